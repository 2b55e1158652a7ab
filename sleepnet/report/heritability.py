"""The report of `sleepnet heritability`."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pandas as pd

from sleepnet.downstream.confidence import Z_95
from sleepnet.downstream.genetics import Heritability
from sleepnet.palette import BLUE, GREY, INK, ORANGE
from sleepnet.report.page import Page, counted
from sleepnet.report.style import shortened
from sleepnet.report.variants import FORMATS, add_alignment, draw_intervals, headed, name_rows

_MOST_PANELS, _MOST_PAIRS, _MOST_ANNOTATIONS = 12, 30, 25
_METHODS = {"ldsc": ("LD score regression", BLUE, -0.14), "gnova": ("GNOVA", ORANGE, 0.14)}


def write_heritability_report(result: Heritability, path: Path, source: str = "", simulated: bool = False) -> None:
    """Write the page at `path`, and its figures in the folder `figures` beside it."""
    page = Page("Heritability and genetic correlation", source, simulated)
    page.warn(*result.warnings)
    _add_heritability(page, result.heritability, result.plot_points)
    if len(result.correlations):
        _add_correlations(page, result.correlations)
    if len(result.enrichment):
        _add_enrichment(page, result.enrichment)
    add_alignment(page, result.alignment)
    page.note("Errors are from a jackknife of 200 blocks. For a binary trait, h² is on the observed scale.")
    page.write(path)


def _add_heritability(page: Page, traits: pd.DataFrame, points: pd.DataFrame) -> None:
    top = traits.loc[traits["h2"].idxmax()]
    which = f", the most of {len(traits)} traits" if len(traits) > 1 else ""
    low, high = top["h2"] - Z_95 * top["se"], top["h2"] + Z_95 * top["se"]
    page.summary(
        f"Common variants explain an estimated {100 * top['h2']:.1f} % of the variance of {top['trait']}{which} "
        f"(95 % interval {100 * low:.1f} to {100 * high:.1f} %)."
    )
    page.heading("Heritability")
    caption = "An intercept near 1 says that the inflation comes from many true effects, and not from confounding."
    table = headed(traits, intercept_se="Its SE", mean_chisq="Mean χ²")
    page.table(table, caption, dict.fromkeys(("h²", "SE", "Intercept", "Its SE", "Mean χ²", "Inflation"), ".3f"))
    shown = traits["trait"].head(_MOST_PANELS)
    columns = min(len(shown), 3)
    rows = -(-len(shown) // columns)
    caption = "Variants in groups of about equal size by LD score, and what the estimate implies. Its slope gives h²."
    with page.figure("regression", "Mean chi-square by LD score", caption, 2.7 * rows, 4.5 * min(columns, 2)) as figure:
        for number, trait in enumerate(shown, 1):
            ax, groups = figure.add_subplot(rows, columns, number), points[points["trait"] == trait]
            ax.axhline(1, color=GREY, lw=0.8, ls=":")
            ax.plot(groups["ld_score"], groups["fitted"], color=INK, lw=1)
            ax.scatter(groups["ld_score"], groups["chisq"], 12, BLUE, lw=0, zorder=3)
            ax.set(title=shortened(trait), xlabel="LD score", ylabel="Mean chi-square", xlim=(0, None))


def _add_correlations(page: Page, correlations: pd.DataFrame) -> None:
    table = correlations.assign(pair=correlations["trait_1"] + " with " + correlations["trait_2"])
    found = table.dropna(subset="rg")
    page.heading("Genetic correlation")
    if len(found):
        top = found.sort_values(["method", "p"], ascending=[False, True]).iloc[0]
        page.summary(
            f"The genetic correlation of {top['pair']} is {top['rg']:.2f} by {_METHODS[top['method']][0]} "
            f"(SE {top['se']:.2f}, p = {top['p']:.2g}).{_among(found[found['method'] == top['method']], 'pair')}"
        )
        pairs = pd.Index(found.sort_values("p")["pair"].unique()[:_MOST_PAIRS])
        caption = "With 95 % intervals, from the least p down. Both methods allow for people who are in both studies."
        with page.figure("correlations", "Genetic correlations", caption, 1.1 + 0.32 * len(pairs)) as figure:
            ax = figure.subplots()
            ax.axvline(0, color=GREY, lw=0.8)
            for method, (label, colour, shift) in _METHODS.items():
                rows = found[(found["method"] == method) & found["pair"].isin(pairs)]
                draw_intervals(ax, pairs.get_indexer(rows["pair"]) + shift, rows["rg"], rows["se"], colour, label)
            name_rows(ax, pairs)
            ax.set(xlabel="Genetic correlation", xlim=(min(ax.get_xlim()[0], -1), max(ax.get_xlim()[1], 1)))
            figure.legend(loc="outside lower center", ncols=2)
    table = table.sort_values("p", kind="stable").replace({"method": {key: look[0] for key, look in _METHODS.items()}})
    shown = table[["pair", "method", "rg", "se", "p", "intercept", "variants", "note"]].dropna(axis=1, how="all")
    caption = "The intercept is what shared people add to the product of the two traits' Z scores."
    page.table(headed(shown, rg="Correlation"), caption, FORMATS)


def _add_enrichment(page: Page, enrichment: pd.DataFrame) -> None:
    page.heading("Enrichment")
    tested = enrichment.dropna(subset="p")
    if len(tested):
        top = tested.loc[tested["p"].idxmin()]
        page.summary(
            f"For {top['trait']}, {top['annotation']} holds {top['enrichment']:.2g} times its share of heritability "
            f"(p = {top['p']:.2g}).{_among(tested, 'test')}"
        )
        names = pd.Index(tested.sort_values("p")["annotation"].unique()[:_MOST_ANNOTATIONS])
        traits = list(tested[tested["annotation"].isin(names)].groupby("trait", sort=False))[:_MOST_PANELS]
        columns = min(len(traits), 4)
        rows = -(-len(traits) // columns)
        caption = "An annotation's share of heritability over its share of variants, with 95 % intervals."
        with page.figure("enrichment", "Enrichment by annotation", caption, rows * (1 + 0.22 * len(names))) as figure:
            axes = np.ravel(figure.subplots(rows, columns, sharex=True, sharey=True))
            for ax, (trait, part) in zip(axes, traits, strict=False):
                ax.axvline(1, color=GREY, lw=0.8)
                draw_intervals(ax, names.get_indexer(part["annotation"]), part["enrichment"], part["se"])
                ax.set(title=shortened(trait), xlabel="Enrichment")
            name_rows(axes[0], names)
            for ax in axes[len(traits) :]:
                ax.set_axis_off()
    table = enrichment.sort_values("p", kind="stable").dropna(axis=1, how="all")
    caption = "A coefficient is what being in the annotation adds to a variant's h², given the other annotations."
    page.table(headed(table, share_of_h2="Share of h²", coefficient_se="Its SE"), caption, FORMATS | {"SE": ".3f"})


def _among(tests: pd.DataFrame, noun: str) -> str:
    """What a reader must know of a result that was picked for its p."""
    if len(tests) == 1:
        return ""
    threshold = 0.05 / len(tests)
    passed = (tests["p"] < threshold).sum()
    return f" That is the least p of {counted(len(tests), noun)}, of which {passed:,} met Bonferroni's {threshold:.2g}."
