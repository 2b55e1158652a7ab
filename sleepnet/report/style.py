"""The look of every figure, and turning one into SVG or PDF. Nothing here touches pyplot."""

from __future__ import annotations

import io
import logging
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import numpy as np

from sleepnet.palette import INK, SERIES, VERMILION

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.patches import Patch

WIDTH_IN = 9.0
MUTED = "#5B6672"
_MOST_VECTOR_POINTS = 3000
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff]")
# A hundredth of a point is finer than any printer, and makes outlines a third shorter.
_POINT = re.compile(r"(\n[ML] -?\d+\.\d\d)\d*( -?\d+\.\d\d)\d* ")
_STYLE: dict[str, Any] = {
    "text.parse_math": False,  # a name with $ in it stays text
    "font.sans-serif": ["Arial", "Liberation Sans", "DejaVu Sans"],
    "figure.dpi": 200,  # of the parts that are rasterised
    "figure.constrained_layout.h_pad": 0.06,
    "figure.constrained_layout.w_pad": 0.07,
    "font.size": 9,
    "text.color": INK,
    "axes.prop_cycle": f"cycler(color={list(SERIES)})",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#AAB2BB",
    "axes.linewidth": 0.7,
    "axes.labelcolor": INK,
    "axes.titlesize": 10,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.axisbelow": True,
    "grid.color": "#E8EBEE",
    "grid.linewidth": 0.7,
    "xtick.color": "#AAB2BB",
    "ytick.color": "#AAB2BB",
    "xtick.labelcolor": MUTED,
    "ytick.labelcolor": MUTED,
    "xtick.major.size": 3,
    "ytick.major.size": 3,
    "lines.linewidth": 1.6,
    "lines.markersize": 4.5,
    "legend.frameon": False,
    "image.cmap": "cividis",
    "svg.fonttype": "none",
    "svg.hashsalt": "sleepnet",
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
}


@contextmanager
def styled() -> Iterator[None]:
    """Our style in place of the user's own, which comes back afterwards."""
    import matplotlib.style

    with matplotlib.rc_context(), warnings.catch_warnings():
        matplotlib.style.use(["default", _STYLE])
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the browser draws the text, in fonts of its own
        yield


def shortened(name: str, most: int = 28) -> str:
    """A user's name for something, cut in the middle so that it leaves room for the axes."""
    return name if len(name) <= most else f"{name[: most // 2]}…{name[1 - most // 2 :]}"


def fill_shapes(ax: Axes, outlines: np.ndarray, **look: Any) -> Patch:
    """Fill outlines of shape (shapes, corners, 2) as one path, which is quick and small however many they are."""
    from matplotlib.patches import PathPatch
    from matplotlib.path import Path

    patch = PathPatch(Path.make_compound_path_from_polys(outlines), linewidth=0, snap=False, **look)
    ax.add_artist(patch)
    return patch


def box_outlines(left: np.ndarray, right: np.ndarray, bottom: np.ndarray | float, height: float) -> np.ndarray:
    low = np.broadcast_to(bottom, left.shape)
    return np.array([[left, low], [right, low], [right, low + height], [left, low + height]]).transpose(2, 0, 1)


def finish(figure: Figure, simulated: bool) -> None:
    """Mark a figure of simulated data, and keep its file small however many points it shows."""
    from matplotlib import ticker
    from matplotlib.layout_engine import ConstrainedLayoutEngine

    for ax in figure.axes:
        for axis in (ax.xaxis, ax.yaxis):
            # Logarithmic labels are written in mathtext, which is switched off.
            if isinstance(axis.get_major_formatter(), ticker.LogFormatterMathtext):
                axis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
            if isinstance(axis.get_minor_formatter(), ticker.LogFormatterMathtext):
                axis.set_minor_formatter(ticker.NullFormatter())
        if sum(np.shape(points.get_offsets())[0] for points in ax.collections) > _MOST_VECTOR_POINTS:
            for points in ax.collections:
                points.set_rasterized(True)
    if simulated:
        # A strip is kept free for the mark, so that it covers nothing.
        width_in, height_in = figure.get_size_inches()
        if isinstance(engine := figure.get_layout_engine(), ConstrainedLayoutEngine):
            engine.set(rect=(0, 0, 1, 1 - 0.16 / height_in))
        corner = 1 - 0.04 / width_in, 1 - 0.03 / height_in
        figure.text(*corner, "SIMULATED DATA", color=VERMILION, size=7.5, weight="bold", ha="right", va="top")


def to_svg(figure: Figure) -> str:
    from matplotlib.backends.backend_svg import FigureCanvasSVG

    text = io.StringIO()
    # `savefig` would draw it twice.
    FigureCanvasSVG(figure).print_svg(text, metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    return _NOT_XML.sub("\ufffd", _POINT.sub(r"\1\2", text.getvalue()))


def to_pdf(figure: Figure) -> bytes:
    logging.getLogger("fontTools").setLevel(logging.WARNING)  # it narrates the embedding of each font
    content = io.BytesIO()
    figure.set_layout_engine(None)  # it keeps the layout of the SVG
    with _fonts_without_layout_rules():
        figure.savefig(content, format="pdf", dpi=300, metadata={"CreationDate": None})
    return content.getvalue()


@contextmanager
def _fonts_without_layout_rules() -> Iterator[None]:
    """A PDF places each letter itself, and cutting these tables down would take most of a small figure's time."""
    from fontTools.subset import Options

    dropped = getattr(Options, "_drop_tables_default", [])  # a private name, as matplotlib has no setting for it
    usual = dropped.copy()
    dropped += ["GDEF", "GPOS", "GSUB", "MATH", "kern"]
    try:
        yield
    finally:
        dropped[:] = usual
