"""LD scores and their annotations: read from files in LDSC's layout, or computed from a panel."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from sleepnet.downstream.genetics.statistics import write_statistics
from sleepnet.downstream.genetics.summaries.alignment import Tally, Variants, match
from sleepnet.downstream.genetics.summaries.columns import chromosome_numbers, find_layout, read_columns, read_laid_out
from sleepnet.errors import InputError
from sleepnet.io.files.naming import typed_path
from sleepnet.io.files.writing import write_text
from sleepnet.io.tables.reading import column_names, find_column, match_column

_SCORES, _SIZES, _ANNOTATIONS, _FREQUENCIES = ".l2.ldscore", ".l2.M_5_50", ".annot", ".frq"
_OF_THE_VARIANT = ("CHR", "BP", "SNP", "CM")
_AUTOSOMES = range(1, 23)
_COMMON_MAF = 0.05
_LEAST_CM_PER_MB = 0.1  # people have about 1

Prefix = str | Path


@dataclass(frozen=True)
class LdScores:
    """`scores` has a row per variant, in genome order, and a column per annotation.

    `sizes` counts the common variants in each annotation, `overlaps` those in each pair, and `common` all of them.
    """

    variants: Variants
    names: list[str]
    scores: np.ndarray
    sizes: np.ndarray
    overlaps: np.ndarray | None = None
    common: float = np.nan
    overcounting: np.ndarray | None = None
    warnings: list[str] = field(default_factory=list)

    @property
    def base(self) -> list[int]:
        """The annotations that together hold each variant once."""
        whole = [at for at, name in enumerate(self.names) if name.lower() == "base" or self.sizes[at] == self.common]
        return whole[:1] or list(range(len(self.names)))


def read_ld_scores(prefixes: Sequence[Prefix]) -> LdScores:
    """Several prefixes are annotations of the same variants, such as a baseline and tissues."""
    first, *others = sets = [_read_set(prefix) for prefix in prefixes]
    for other in others:
        if not first.variants.table["id"].equals(other.variants.table["id"]):
            cause = f"its variants are not those of {first.variants.source}"
            raise InputError(other.variants.source, cause, "Use LD scores that were computed on the same variants.")
    if not others:
        return first
    names = [name for one in sets for name in one.names]
    scores, sizes = np.hstack([one.scores for one in sets]), np.concatenate([one.sizes for one in sets])
    return replace(first, names=names, scores=scores, sizes=sizes)


def with_weights(ld: LdScores, prefix: Prefix, check_build: bool) -> LdScores:
    """The variants that `prefix` has too, with its scores to weigh them by."""
    weights = _read_set(prefix, sized=False)
    if len(weights.names) > 1:
        raise InputError(prefix, "it has several columns of LD scores", "Give weights= a file with one.")
    rows, kept = match(weights.variants, ld.variants, Tally("", "", 0), check_build)
    if not len(kept):
        raise InputError(
            prefix, f"it shares no variant with {ld.variants.source}", "Use weights made for those scores."
        )
    return replace(ld, variants=ld.variants.rows(kept), scores=ld.scores[kept], overcounting=weights.scores[rows, 0])


def with_overlaps(ld: LdScores, prefixes: Sequence[Prefix], frequencies: Prefix | None) -> LdScores:
    """Count the annotations' common variants from their own files. If that cannot be done, a warning says why."""

    def without(reason: str) -> LdScores:
        return replace(ld, warnings=[*ld.warnings, f"Annotations have coefficients but no enrichment: {reason}"])

    files = [_find(prefix, _ANNOTATIONS) for prefix in prefixes]
    if not all(files):
        return without(f"{prefixes[files.index([])]} has no .annot.gz file. Name it with annotations=.")
    if frequencies is not None:
        files.append(_require(frequencies, _FREQUENCIES))
    if len(set(map(len, files))) > 1:
        raise InputError(prefixes[0], "its .annot and .frq files are not of the same chromosomes", "Give them all.")
    overlaps, sizes, common = np.zeros((len(ld.names),) * 2), np.zeros(len(ld.names)), 0
    for paths in zip(*files, strict=True):
        parts = [_read_annotations(path).to_numpy() for path in paths[: len(prefixes)]]
        counted = np.ones(len(parts[0]), bool)
        if frequencies is not None:
            column = find_column(column_names(paths[-1]), ["MAF", "FRQ"], paths[-1])
            counted = _is_common(read_columns(paths[-1], [], [column])[column].to_numpy())
        if {len(part) for part in parts} != {len(counted)} or sum(part.shape[1] for part in parts) != len(sizes):
            cause = "its rows or columns are not those of the other annotations, frequencies and LD scores"
            raise InputError(paths[0], cause, "Use the files that the LD scores were computed from.")
        values = np.hstack(parts)[counted]
        overlaps, sizes, common = overlaps + values.T @ values, sizes + values.sum(axis=0), common + len(values)
    if not np.allclose(sizes, ld.sizes, rtol=0.005, atol=1 + common / 10_000):
        return without("their variants are not the common ones that .l2.M_5_50 counts. Give frequencies=, to tell.")
    return replace(ld, overlaps=overlaps, sizes=sizes, common=common)


def compute_ld_scores(
    prefix: Prefix, annotations: Sequence[Prefix], window_cm: float, save_as: Path | None
) -> LdScores:
    """Of the panel's common autosomal variants. Annotations have a row for each variant of the panel, in its order."""
    from sleepnet.downstream.genetics.panel import open_panel, sum_squared_correlations

    panel = open_panel(prefix)
    table = panel.variants.table
    marks = pd.concat([pd.DataFrame(index=table.index), *(_annotations_of(table, one) for one in annotations)], axis=1)
    if not (marks == 1).all().any() and not (marks.sum(axis=1) == 1).all():
        marks.insert(0, "base", np.float32(1), allow_duplicates=True)
    order = np.lexsort([table["position"], table["chromosome"]])
    order = order[(table["chromosome"].isin(_AUTOSOMES) & _is_common(panel.frequencies())).to_numpy()[order]]
    if not len(order):
        raise InputError(
            prefix, "it has no common variant on chromosomes 1 to 22", "Give a panel such as 1000 Genomes."
        )
    panel, marks = panel.rows(order), marks.iloc[order]
    table, values = panel.variants.table, marks.to_numpy(np.float32)
    scores, warnings = np.zeros(values.shape), []
    for rows in table.groupby("chromosome").indices.values():
        cm, mb = np.maximum.accumulate(table["cm"].to_numpy()[rows]), table["position"].to_numpy()[rows] / 1e6
        if not np.ptp(cm) >= _LEAST_CM_PER_MB * np.ptp(mb):
            cm, warnings = mb, [f"{prefix} has no map in centimorgans, so a million bases were taken for one."]
        scores[rows] = sum_squared_correlations(panel.rows(rows), cm, window_cm, values[rows])
    exact = values.astype(float)
    variants = Variants(str(prefix), table[["id", "chromosome", "position"]])
    ld = LdScores(variants, list(marks), scores, exact.sum(axis=0), exact.T @ exact, len(table), warnings=warnings)
    if save_as is not None:
        _write(ld, marks, save_as)
    return ld


def _write(ld: LdScores, marks: pd.DataFrame, prefix: Path) -> None:
    table = ld.variants.table
    places = {"CHR": table["chromosome"].astype(int), "SNP": table["id"], "BP": table["position"].astype(int)}
    scores = {f"{name}L2": column.round(4) for name, column in zip(ld.names, ld.scores.T, strict=True)}
    write_statistics(pd.DataFrame(places | scores), Path(f"{prefix}{_SCORES}.gz"))
    write_text("\t".join(f"{size:.10g}" for size in ld.sizes) + "\n", Path(f"{prefix}{_SIZES}"))
    if len(ld.names) > 1:
        write_statistics(marks, Path(f"{prefix}{_ANNOTATIONS}.gz"))


def _read_set(prefix: Prefix, sized: bool = True) -> LdScores:
    files = _require(prefix, _SCORES)
    layouts = [find_layout(file, _OF_THE_VARIANT) for file in files]
    header = layouts[0].names
    chromosome, position, id_ = (find_column(header, name, files[0]) for name in ("CHR", "BP", "SNP"))
    columns = [name for name in header if re.search(r"L2(_\d+)?$", name)] or [find_column(header, "L2", files[0])]
    for file, layout in zip(files, layouts, strict=True):
        if layout.names != header:
            raise InputError(file, f"its columns are not those of {files[0].name}", "Download the LD scores again.")
    parts = [read_laid_out(layout, [id_, chromosome], [position, *columns]) for layout in layouts]
    table = pd.concat(parts) if len(parts) > 1 else parts[0]
    places = {"chromosome": chromosome_numbers(table[chromosome]), "position": table[position].to_numpy()}
    scores = table[columns].to_numpy()
    order = np.lexsort([places["position"], places["chromosome"]])
    order = order[np.isfinite(scores).all(axis=1)[order]]
    variants = Variants(str(prefix), pd.DataFrame({"id": table[id_].array, **places}, copy=False)).rows(order)
    names = [re.sub(r"_?L2(_\d+)?$", "", name) or Path(prefix).name.strip(".") for name in columns]
    sizes = sum((_read_sizes(file, len(names)) for file in files if sized), np.zeros(len(names)))
    warnings = []
    if 1 < len(files) < len(_AUTOSOMES):
        warnings.append(f"{prefix} has LD scores for {len(files)} of 22 chromosomes, and h² is of those alone.")
    return LdScores(variants, names, scores[order], sizes, warnings=warnings)


def _read_sizes(scores: Path, count: int) -> np.ndarray:
    path = scores.with_name(scores.name.rpartition(_SCORES)[0] + _SIZES)
    remedy = "It comes with the LD scores, and counts the common variants in each of their columns."
    if not path.is_file():
        raise InputError(path, "there is no such file", remedy)
    words = path.read_text(encoding="utf-8-sig", errors="replace").split()
    if len(words) != count or not all(re.fullmatch(r"-?\d+\.?\d*(e[-+]?\d+)?", word) for word in words):
        raise InputError(path, f"it does not hold a number for each of {count} columns", remedy)
    return np.array(words, float)


def _read_annotations(path: Path) -> pd.DataFrame:
    names = [name for name in column_names(path) if not match_column([name], _OF_THE_VARIANT)]
    marks = read_columns(path, [], names)
    if marks.empty or marks.isna().any(axis=None):
        raise InputError(path, "it has no annotation, or an empty cell", "Give a 0 or 1 for every variant.")
    return marks


def _annotations_of(variants: pd.DataFrame, prefix: Prefix) -> pd.DataFrame:
    files = _require(prefix, _ANNOTATIONS)
    marks = pd.concat([_read_annotations(file).astype(np.float32) for file in files], ignore_index=True)
    remedy = "Annotations need a row for each variant of the panel's .bim, in its order."
    if len(marks) != len(variants):
        raise InputError(prefix, f"it has {len(marks):,} rows, and the panel {len(variants):,} variants", remedy)
    if id_ := match_column(column_names(files[0]), "SNP"):
        ids = pd.concat([read_columns(file, [id_], [])[id_] for file in files], ignore_index=True)
        if (ids != variants["id"]).any():
            raise InputError(prefix, "its variants are not the panel's, or are in another order", remedy)
    return marks


def _is_common(frequencies: np.ndarray) -> np.ndarray:
    return np.minimum(frequencies, 1 - frequencies) >= _COMMON_MAF - 1e-7


def _find(prefix: Prefix, suffix: str) -> list[Path]:
    """The one file at a prefix, or one for each chromosome, whose number ends the prefix or stands for `{chr}`."""
    given = typed_path(prefix)
    stem = re.sub(rf"{re.escape(suffix)}(\.gz)?$", "", str(given))
    if given.is_file() and suffix == _ANNOTATIONS:
        return [given]
    patterns = [stem.replace("@", "{chr}"), stem + "{chr}", stem + ".{chr}", str(Path(stem, "{chr}"))]
    for pattern in patterns:
        stems = dict.fromkeys(pattern.replace("{chr}", str(number)) for number in _AUTOSOMES)
        for ending in (f"{suffix}.gz", suffix):
            if found := [Path(one + ending) for one in stems if Path(one + ending).is_file()]:
                return found
    return []


def _require(prefix: Prefix, suffix: str) -> list[Path]:
    if found := _find(prefix, suffix):
        return found
    remedy = "Give the files' name without that suffix, and without the chromosome's number if there are several."
    raise InputError(prefix, f"no {suffix}.gz file has this prefix", remedy)
