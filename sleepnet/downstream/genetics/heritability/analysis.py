"""Each trait's heritability and enrichment, and each pair's genetic correlation."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from itertools import combinations, count
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sleepnet.downstream.genetics.heritability import ld_scores, regression
from sleepnet.downstream.genetics.heritability.ld_scores import LdScores, Prefix
from sleepnet.downstream.genetics.heritability.regression import Estimate, Scores, derive
from sleepnet.downstream.genetics.statistics import inflation
from sleepnet.downstream.genetics.summaries.alignment import Tally, Variants, match, orient, too_few
from sleepnet.downstream.genetics.summaries.reading import Sumstats, read_sumstats, trait_names
from sleepnet.errors import InputError, SettingError

_FEWEST_VARIANTS = 10 * regression.BLOCKS
_USUAL_VARIANTS = 200_000
_LEAST_H2_Z = 3  # standard errors above zero, for a ratio with h² beneath it
_USUAL_SHARE_OF_INTERCEPT = 0.2  # of the inflation, at most, in studies without confounding
_BINS, _LEAST_SCORE, _STEPS_AN_E_FOLD = 40, 0.01, 1000
_METHODS = ("ldsc", "gnova")
_CORRELATION_COLUMNS = ["trait_1", "trait_2", "method", "rg", "se", "p", "covariance", "intercept", "variants", "note"]
_ENRICHMENT_COLUMNS = ["trait", "annotation", "share_of_variants", "share_of_h2", "enrichment", "se", "p"]


@dataclass(frozen=True, repr=False)
class Heritability:
    """The tables of `sleepnet heritability`. `plot_points` has each trait's mean chi-square by LD score."""

    heritability: pd.DataFrame
    correlations: pd.DataFrame
    enrichment: pd.DataFrame
    alignment: pd.DataFrame
    plot_points: pd.DataFrame
    warnings: list[str]

    def __repr__(self) -> str:
        tables = (
            self.heritability[["trait", "h2", "se", "intercept", "variants"]],
            self.correlations[["trait_1", "trait_2", "method", "rg", "se", "p"]].dropna(),
            self.enrichment[["trait", "annotation", "enrichment", "se", "p"]].dropna(),
        )
        shown = [
            table.to_string(index=False, max_rows=30, float_format="{:.4g}".format) for table in tables if len(table)
        ]
        return "\n".join(["\n\n".join(shown), *(f"Warning: {warning}" for warning in self.warnings)])


def estimate_heritability(
    sumstats: Sumstats | Sequence[Sumstats] | Mapping[str, Sumstats],
    ld: Prefix | Sequence[Prefix] | None = None,
    *,
    panel: Prefix | None = None,
    annotations: Prefix | Sequence[Prefix] | None = None,
    weights: Prefix | None = None,
    frequencies: Prefix | None = None,
    window_cm: float = 1.0,
    sample_sizes: Mapping[str, float] | float | None = None,
    intercept: float | None = None,
    check_build: bool = True,
    save_scores_as: Path | None = None,
    progress: Callable[[str], None] = lambda message: None,
) -> Heritability:
    """LD score regression of each trait, and the genetic correlation of each pair by that and by GNOVA.

    `sumstats` are files or tables, by name if in a mapping. `sleepnet heritability --help` explains the rest, but for
    `save_scores_as`: a prefix to write the LD scores of `panel` at, which `ld` takes next time.

        estimate_heritability(["sleep.sumstats.gz", "bmi.tsv.gz"], "eur_w_ld_chr").correlations
    """
    if not isinstance(sumstats, Mapping):
        sources = _listed(sumstats)
        sumstats = dict(zip(trait_names(sources, (f"trait_{number}" for number in count(1))), sources, strict=True))
    sizes = sample_sizes if isinstance(sample_sizes, Mapping) else dict.fromkeys(sumstats, sample_sizes)
    sizes = {str(name): size for name, size in sizes.items()}
    if not sumstats or (ld is None) == (panel is None):
        raise SettingError("Give summary statistics, and either ld=PREFIX of LD scores or panel=PREFIX of genotypes.")
    if unknown := sizes.keys() - sumstats.keys():
        raise SettingError(f"sample_sizes names '{unknown.pop()}', and the traits are {', '.join(sumstats)}.")
    numbers = [("window_cm", window_cm), ("intercept", intercept), *(("sample_sizes", n) for n in sizes.values())]
    for name, value in numbers:
        if value is not None and not (isinstance(value, int | float | np.number) and value > 0):
            raise SettingError(f"{name}={value} must be a number above 0.")

    with ThreadPoolExecutor(1) as reader:  # reading takes most of the time, so it keeps one file ahead
        readings = (reader.submit(read_sumstats, source, name) for name, source in sumstats.items())
        reading = next(readings)
        scores = _ld_scores(ld, panel, annotations, frequencies, window_cm, save_scores_as, progress)
        if intercept is not None and len(scores.names) > 1:
            raise SettingError("intercept= cannot be fixed with annotations. Leave it out.")
        if weights is not None:
            scores = ld_scores.with_weights(scores, weights, check_build)
        study = _Study(scores, intercept, check_build)
        for name in sumstats:
            progress(f"Regressing {name}")
            variants, tally = reading.result()
            reading = next(readings, reading)
            study.add_trait(name, variants, tally, sizes.get(name))
    for first, second in combinations(sumstats, 2):
        progress(f"Correlating {first} with {second}")
        study.add_pair(first, second)
    return study.results()


def _ld_scores(
    ld: Prefix | Sequence[Prefix] | None,
    panel: Prefix | None,
    annotations: Prefix | Sequence[Prefix] | None,
    frequencies: Prefix | None,
    window_cm: float,
    save_as: Path | None,
    progress: Callable[[str], None],
) -> LdScores:
    if panel is not None:
        progress(f"Computing the LD scores of {panel}")
        return ld_scores.compute_ld_scores(panel, _listed(annotations), window_cm, save_as)
    progress("Reading the LD scores")
    scores = ld_scores.read_ld_scores(_listed(ld))
    if len(scores.names) > 1:
        return ld_scores.with_overlaps(scores, _listed(annotations or ld), frequencies)
    if annotations:
        raise SettingError(f"{ld} has one column of LD scores. Give panel= to compute them for the annotations.")
    return scores


@dataclass
class _Study:
    ld: LdScores
    intercept: float | None
    check_build: bool
    traits: dict[str, pd.DataFrame] = field(default_factory=dict)  # indexed by their rows in `ld`
    h2: dict[str, Estimate] = field(default_factory=dict)
    rows: list[dict[str, Any]] = field(default_factory=list)
    pairs: list[dict[str, Any]] = field(default_factory=list)
    enrichments: list[pd.DataFrame] = field(default_factory=list)
    points: list[pd.DataFrame] = field(default_factory=list)
    tallies: list[Tally] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def add_trait(self, name: str, variants: Variants, tally: Tally, sample_size: float | None) -> None:
        table = self.traits[name] = self._with_scores(name, variants, tally, sample_size)
        if len(self.ld.names) > 1:  # with many slopes, there is no first step to set strong effects aside
            most = max(80, table["n"].max() / 1000)
            weak = table["z"].to_numpy() ** 2 < most
            table = table.iloc[tally.keep(weak, f"with a chi-square over {most:g}")]
        rows, z, n = table.index.to_numpy(), table["z"].to_numpy(), table["n"].to_numpy()
        scores = self._scores(rows)
        if len(self.ld.names) == 1:
            h2, intercept = regression.heritability(z, n, scores, self.intercept, two_steps=True)
        else:
            h2, intercept = self._partition(name, rows, z, n, scores)
        self.h2[name] = h2
        self.rows.append(
            {"trait": name, "h2": float(h2.value), "se": float(h2.se), "intercept": float(intercept.value)}
            | {"intercept_se": float(intercept.se), "mean_chisq": np.mean(z**2), "inflation": inflation(table["z"])}
            | {"variants": len(z), "n": round(n.mean())}
        )
        fitted = intercept.value + h2.value * n * scores.total / scores.variants
        self.points.append(_group_means(ld_score=scores.total, chisq=z**2, fitted=fitted).assign(trait=name))
        confounded = 1.02 + _USUAL_SHARE_OF_INTERCEPT * max(np.mean(z**2) - 1, 0)
        if h2.value - 2 * h2.se > 1 or h2.value + 3 * h2.se < 0:
            self.warnings.append(f"{name} has an impossible h². Check its N, and that the LD scores fit its ancestry.")
        elif intercept.value - 2 * intercept.se > confounded:
            self.warnings.append(
                f"{name} has an intercept of {intercept.value:.2f}: ancestry or relatives inflate its tests, or the LD "
                "scores are of another population."
            )

    def add_pair(self, first: str, second: str) -> None:
        one, other = self.traits[first], self.traits[second]
        tally = Tally(f"{first} with {second}", f"of {first}", len(one))
        self.tallies.append(tally)
        places = other.index.get_indexer(one.index)
        shared = tally.keep(places >= 0, f"not in {second}")
        one, other = one.iloc[shared], other.iloc[places[shared]]
        signs = orient(one, other, tally, "drop")
        usable = signs != 0
        pair = {"trait_1": first, "trait_2": second, "variants": tally.remaining}
        if weak := [name for name in (first, second) if _near_zero(self.h2[name])]:
            found = {method: {"note": _too_near_zero(" and ".join(weak))} for method in _METHODS}
        elif tally.remaining < _FEWEST_VARIANTS:
            found = {method: {"note": f"too few variants in common ({tally})"} for method in _METHODS}
        else:
            z = [one["z"].to_numpy()[usable], (other["z"].to_numpy() * signs)[usable]]
            n = [table["n"].to_numpy()[usable] for table in (one, other)]
            found = _correlate([first, second], z, n, self._scores(one.index.to_numpy()[usable]), self.intercept)
        self.pairs += [pair | {"method": method} | row for method, row in found.items()]

    def results(self) -> Heritability:
        if few := [f"{row['trait']} ({row['variants']:,})" for row in self.rows if row["variants"] < _USUAL_VARIANTS]:
            self.warnings.append(f"About a million variants are usual, and there are far fewer for {', '.join(few)}.")
        pairs = pd.DataFrame(self.pairs, columns=_CORRELATION_COLUMNS)
        for note, refused in pairs.groupby("note", sort=False):
            names = (refused["trait_1"] + " with " + refused["trait_2"]).unique()
            which = names[0] if len(names) == 1 else f"{len(names)} pairs"
            method = "" if refused["method"].nunique() > 1 else f" by {refused['method'].iloc[0].upper()}"
            self.warnings.append(f"There is no genetic correlation{method} for {which}: {note}.")
        for row in pairs[pairs["rg"].abs() > 1.2].itertuples():
            self.warnings.append(f"{row.trait_1} with {row.trait_2} by {row.method.upper()} is far outside -1 to 1.")
        if len(self.ld.base) > 1 and self.ld.sizes.sum() != self.ld.common:
            self.warnings.append("No annotation holds every variant. Unless they do so between them, h² is wrong.")
        return Heritability(
            heritability=pd.DataFrame(self.rows),
            correlations=pairs,
            enrichment=pd.concat(self.enrichments or [pd.DataFrame(columns=_ENRICHMENT_COLUMNS)], ignore_index=True),
            alignment=pd.concat([tally.table() for tally in self.tallies], ignore_index=True),
            plot_points=pd.concat(self.points, ignore_index=True),
            warnings=self.ld.warnings + self.warnings,
        )

    def _with_scores(self, name: str, variants: Variants, tally: Tally, sample_size: float | None) -> pd.DataFrame:
        self.tallies.append(tally)
        rows, in_ld = match(variants, self.ld.variants, tally, self.check_build)
        table = variants.table.filter(["effect_allele", "other_allele", "z", "n"]).iloc[rows].set_axis(in_ld)
        if "n" not in table:
            if sample_size is None:
                remedy = f"Add a column N, or give it with 'sample_sizes={{{name}:50000}}'."
                raise InputError(variants.source, "no column gives the number of people", remedy)
            table = table.assign(n=float(sample_size))
        elif sample_size is not None:
            self.warnings.append(f"{name} has its own N, which was used in place of sample_sizes.")
        if table["n"].hasnans:
            table = table.iloc[tally.keep(table["n"].notna().to_numpy(), "without an N")]
        if len(table) < _FEWEST_VARIANTS:
            raise too_few(variants, self.ld.variants, tally, f"the regression needs {_FEWEST_VARIANTS:,}")
        if (strength := table["z"].abs()).median() > 3.5 or strength.min() > 1:
            cause = "it holds only variants with strong tests"
            raise InputError(variants.source, cause, "Give the statistics of all variants, not of a selection.")
        return table

    def _scores(self, rows: np.ndarray) -> Scores:
        total = sum(self.ld.scores[rows, column] for column in self.ld.base) + np.zeros(len(rows))
        overcounting = total if self.ld.overcounting is None else self.ld.overcounting[rows]
        return Scores(total, overcounting, self.ld.sizes[self.ld.base].sum())

    def _partition(self, name: str, rows: np.ndarray, z: np.ndarray, n: np.ndarray, base: Scores) -> regression.Line:
        ld, by_annotation = self.ld, self.ld.scores[rows]
        summed = Scores(by_annotation.sum(axis=1), base.overcounting, ld.sizes.sum())
        try:
            slopes, intercept = regression.partitioned(z, n, by_annotation, summed)
        except np.linalg.LinAlgError as error:
            cause = "an annotation is empty, or is a sum of others"
            raise InputError(ld.variants.source, cause, "Leave that annotation out.") from error
        h2 = derive(lambda slope: slope @ ld.sizes, slopes)
        columns: dict[str, Any] = {"trait": name, "annotation": ld.names}
        if _near_zero(h2):
            self.warnings.append(f"There is no enrichment for {name}: {_too_near_zero(name)}.")
        elif ld.overlaps is not None:
            columns |= regression.enrichment(slopes, ld.overlaps, ld.sizes, ld.common)
        table = pd.DataFrame(columns).reindex(columns=_ENRICHMENT_COLUMNS)
        self.enrichments.append(table.assign(coefficient=slopes.value, coefficient_se=slopes.se))
        return regression.Line(h2, intercept)


def _correlate(
    names: list[str], z: list[np.ndarray], n: list[np.ndarray], scores: Scores, intercept: float | None
) -> dict[str, dict[str, Any]]:
    """A row for each method. Both take what shared people add from the intercept of the regression."""
    alone = [regression.heritability(*trait, scores, intercept, two_steps=False) for trait in zip(z, n, strict=True)]
    slope, shared = regression.covariance(z, n, scores, alone)
    moments = [regression.moment(one**2, size, scores) for one, size in zip(z, n, strict=True)]
    methods = {
        "ldsc": (slope, [line.slope for line in alone]),
        "gnova": (regression.moment(z[0] * z[1], np.sqrt(n[0] * n[1]), scores, shared), moments),
    }
    rows: dict[str, dict[str, Any]] = {}
    for method, (covariance, h2) in methods.items():
        if weak := [name for name, one in zip(names, h2, strict=True) if one.without_block.min() <= 0]:
            rows[method] = {"note": _too_near_zero(" and ".join(weak))}
            continue
        rg = derive(lambda both, first, second: both / np.sqrt(first * second), covariance, *h2)
        figures = {"rg": rg.value, "se": rg.se, "p": rg.p, "covariance": covariance.value, "intercept": shared.value}
        rows[method] = {name: float(value) for name, value in figures.items()}
    return rows


def _group_means(ld_score: np.ndarray, **others: np.ndarray) -> pd.DataFrame:
    """In groups of about equal size by LD score. Counting fine steps of its logarithm is quicker than sorting."""
    steps = (np.log(ld_score.clip(min=_LEAST_SCORE) / _LEAST_SCORE) * _STEPS_AN_E_FOLD).astype(int)
    counts = np.bincount(steps)
    groups = (counts.cumsum() - counts) * _BINS // len(steps)
    sums = {name: np.bincount(steps, values) for name, values in {"ld_score": ld_score, **others}.items()}
    table = pd.DataFrame(sums | {"variants": counts})[counts > 0].groupby(groups[counts > 0]).sum()
    return table[list(sums)].div(table["variants"], axis=0)


def _near_zero(h2: Estimate) -> bool:
    return not h2.value > _LEAST_H2_Z * h2.se


def _too_near_zero(name: str) -> str:
    return f"the heritability of {name} is too near zero"


def _listed(given: Any) -> list[Any]:
    if given is None:
        return []
    return list(given) if isinstance(given, list | tuple) else [given]
