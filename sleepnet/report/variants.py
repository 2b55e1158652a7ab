"""What the genetic reports share: intervals, QQ plots and the count of variants left out."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from sleepnet.downstream.confidence import Z_95
from sleepnet.palette import BLUE, GREY, PALE_GREY
from sleepnet.report.page import Page
from sleepnet.report.style import shortened

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from numpy.typing import ArrayLike

FORMATS = {"p": ".2g", "Q's p": ".2g", "FDR": ".2g"}
_HEADINGS = {"se": "SE", "p": "p", "z": "Z", "h2": "h²", "n": "People", "fdr": "FDR", "q": "Q", "q_p": "Q's p"}


def headed(table: pd.DataFrame, **headings: str) -> pd.DataFrame:
    """The table under headings for people."""
    return table.rename(columns=lambda name: (_HEADINGS | headings).get(name, name.replace("_", " ").capitalize()))


def add_alignment(page: Page, alignment: pd.DataFrame) -> None:
    page.heading("The variants that were used")
    page.table(headed(alignment), "Each step leaves out variants, and alignment.csv has every row.", max_rows=30)


def draw_intervals(
    ax: Axes, rows: ArrayLike, values: ArrayLike, errors: ArrayLike, colour: str = BLUE, label: str = ""
) -> None:
    """Estimates with their 95 % intervals, one on each of `rows`."""
    reach = Z_95 * np.asarray(errors)
    ax.errorbar(values, rows, xerr=reach, fmt="o", color=colour, lw=1, ms=3.5, label=label)


def name_rows(ax: Axes, names: Iterable[str], size: float = 9) -> None:
    """Label rows 0, 1, ... from the top down."""
    labels = [shortened(str(name), 44) for name in names]
    ax.set_yticks(range(len(labels)), labels, size=size)
    ax.set_ylim(len(labels) - 0.4, -0.6)
    ax.tick_params(axis="y", length=0)


def draw_qq(ax: Axes, expected: ArrayLike, observed: ArrayLike, tests: int) -> None:
    """Values of -log10 p, over the range that no association would give."""
    from scipy.special import betaincinv

    ranks = np.geomspace(1, tests, 100)
    line = -np.log10(ranks / (tests + 1))
    low, high = (-np.log10(betaincinv(ranks, tests + 1 - ranks, share)) for share in (0.975, 0.025))
    ax.fill_between(line, low, high, color=PALE_GREY, lw=0)
    ax.plot(line, line, color=GREY, lw=0.8)
    ax.scatter(expected, observed, 7, BLUE, lw=0, zorder=3)
    ax.set(xlabel="Expected −log10 p", xlim=(0, None))
