"""The one builder of reports: a self-contained page of text, tiles, tables and figures."""

from __future__ import annotations

import base64
import numbers
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple
from urllib.parse import quote

import numpy as np
import pandas as pd

from sleepnet import __version__
from sleepnet.io.files.writing import atomic, jsonable, write_text
from sleepnet.report.old_figures import remove_figures_of
from sleepnet.report.style import WIDTH_IN, finish, styled, to_pdf, to_svg

if TYPE_CHECKING:
    from jinja2 import Template
    from matplotlib.figure import Figure

NO_VALUE = "–"
_TEMPLATES = Path(__file__).parent / "templates"
_STARTS_AS_NUMBER = re.compile(r"[-+−<>≤≥]? ?\d[\d.,:]*(e[-+]\d+)?($|[ %/])")


class Tile(NamedTuple):
    """A key figure, such as `Tile("Sleep", "7 h 12 min", "mean of 6 nights")`."""

    label: str
    value: str
    note: str = ""


class Link(NamedTuple):
    """A table cell that leads to a file, by its path from the page."""

    text: str
    path: str


class Page:
    """A report. Blocks appear in the order they are added, after the summary and the warnings.

    Every string is shown as text, never as markup.

        page = Page("Hazards", "cohort.csv")
        page.summary("Short sleepers died sooner.")
        page.heading("By group")
        with page.figure("hazards", "Hazard ratios by group", height_in=3) as figure:
            figure.subplots().plot(groups, ratios)
        page.table(ratios_table, formats={"hr": ".2f"})
        page.write(out / "report.html")
    """

    def __init__(self, title: str, subtitle: str = "", simulated: bool = False) -> None:
        self.title, self.subtitle, self.simulated = title, subtitle, simulated
        self._summary: list[str] = []
        self._warnings: list[str] = []
        self._blocks: list[dict[str, Any]] = []
        self._figures: dict[str, tuple[Figure, str]] = {}

    def summary(self, text: str) -> None:
        """Add a paragraph to the plain summary that opens the page."""
        self._summary.append(text)

    def warn(self, *warnings: str) -> None:
        """Add reasons for doubt. They stand before every result, whenever they are added."""
        self._warnings += warnings

    def tiles(self, tiles: Iterable[Tile]) -> None:
        self._add("tiles", tiles=[Tile(*tile) for tile in tiles])

    def heading(self, text: str) -> None:
        self._add("heading", text=text)

    def subheading(self, text: str) -> None:
        self._add("subheading", text=text)

    def text(self, text: str) -> None:
        self._add("text", text=text)

    def note(self, text: str) -> None:
        """Add small print, such as a method or a limit."""
        self._add("note", text=text)

    def bullets(self, items: Iterable[str]) -> None:
        self._add("bullets", lines=list(items))

    def facts(self, facts: Mapping[str, Any]) -> None:
        """Add names with their values, such as a device's details or a run's settings."""
        self._add("facts", facts=[(name, format_cell(value)) for name, value in facts.items()])

    def table(
        self, table: pd.DataFrame, caption: str = "", formats: Mapping[str, str] | None = None, max_rows: int = 60
    ) -> None:
        """Add a table's first `max_rows` rows, without its index. `formats` maps columns to specs such as `.2f`."""
        columns = [
            [_cell(value, (formats or {}).get(name)) for value in column]
            for name, column in table.head(max_rows).items()
        ]
        self._add(
            "table",
            caption=caption,
            header=[str(name) for name in table.columns],
            numeric=[_is_numeric([text for text, _ in column]) for column in columns],
            rows=list(zip(*columns, strict=True)),
            left_out=max(len(table) - max_rows, 0),
        )

    @contextmanager
    def figure(
        self, name: str, alt: str, caption: str = "", height_in: float = 3.4, width_in: float = WIDTH_IN
    ) -> Iterator[Figure]:
        """Yield an empty figure in our style, with constrained layout, and add what is drawn on it.

        `name` is the stem of its file, and `alt` describes it for readers who cannot see it.
        """
        from matplotlib.figure import Figure

        with styled():
            figure = Figure((width_in, height_in), layout="constrained")
            yield figure
            finish(figure, self.simulated)
            svg = to_svg(figure)
        stem = re.sub(r"[^\w-]+", "_", name)[:80].strip("_") or "figure"
        if stem.lower() in map(str.lower, self._figures):
            stem = f"{stem}_{len(self._figures) + 1}"
        self._figures[stem] = figure, svg
        content = base64.b64encode(svg.encode()).decode()
        self._add("figure", stem=stem, alt=alt, caption=caption, content=content, share=min(width_in / WIDTH_IN, 1))

    def corrections(self, nights: Mapping[str, Any]) -> None:
        """Let readers correct the actogram that was just added. `nights` is from `corrections.editable_nights`."""
        self._add("corrections", corrections=jsonable(nights))

    def write(self, path: Path, save_figures: bool = True) -> None:
        """Write the page, and each figure as SVG and PDF in the folder `figures` beside it.

        The figures of a page that this one replaces go with it.
        """
        html = _template().render(
            page=self, summary=self._summary, warnings=self._warnings, blocks=self._blocks, version=__version__
        )
        if save_figures:
            remove_figures_of(path)
        write_text(html, path)
        for stem, (figure, svg) in self._figures.items() if save_figures else ():
            write_text(svg, path.parent / "figures" / f"{stem}.svg")
            with styled(), atomic(path.parent / "figures" / f"{stem}.pdf") as draft:
                draft.write_bytes(to_pdf(figure))

    def _add(self, kind: str, **content: Any) -> None:
        self._blocks.append({"kind": kind, **content})


def prepare_drawing() -> None:
    """The imports and the template take a second, which a command can spend on another thread."""
    for module in ("figure", "style", "backends.backend_svg", "backends.backend_pdf"):
        import_module(f"matplotlib.{module}")
    _template()


@cache
def _template() -> Template:
    from jinja2 import Environment, FileSystemLoader, StrictUndefined

    loader = FileSystemLoader(_TEMPLATES)
    environment = Environment(loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    return environment.get_template("page.html")


def format_cell(value: Any, spec: str | None = None) -> str:
    """A value as a page shows it: a dash for none, yes or no, and numbers to about three digits."""
    if isinstance(value, list | tuple):
        return ", ".join(format_cell(item, spec) for item in value)
    if value is None or (not isinstance(value, str | dict) and pd.isna(value)):
        return NO_VALUE
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if spec and not isinstance(value, str):
        return format(value, spec)
    if isinstance(value, numbers.Integral):
        return f"{int(value):,}"
    if isinstance(value, numbers.Real):
        return f"{value:,.0f}" if abs(float(value)) >= 999.5 else f"{value:.3g}"
    if isinstance(value, pd.Timestamp):
        return f"{value:%Y-%m-%d %H:%M}".removesuffix(" 00:00")
    return str(value)


def clock_text(hours: float) -> str:
    """Hours since midnight, as a clock shows them."""
    return NO_VALUE if pd.isna(hours) else "{:02}:{:02}".format(*divmod(round(hours * 60) % 1440, 60))


def p_text(p: float) -> str:
    return "<0.001" if p < 0.001 else format_cell(p, ".3f")


def counted(count: int, noun: str, plural: str = "") -> str:
    """Such as `1 night` or `1,200 people`."""
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def _cell(value: Any, spec: str | None) -> tuple[str, str]:
    if isinstance(value, Link):
        return value.text, quote(value.path, errors="surrogateescape")
    return format_cell(value, spec), ""


def _is_numeric(texts: list[str]) -> bool:
    filled = [text for text in texts if text not in ("", NO_VALUE)]
    return sum(len(text) < 32 and bool(_STARTS_AS_NUMBER.match(text)) for text in filled) >= 0.7 * len(filled)
