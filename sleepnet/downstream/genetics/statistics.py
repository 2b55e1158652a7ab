"""One trait's associations: reading PLINK's, finding loci and inflation, and writing summary statistics."""

from __future__ import annotations

import gzip
from collections.abc import Sequence
from pathlib import Path
from statistics import NormalDist

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv

from sleepnet.errors import InputError
from sleepnet.io.files.writing import atomic

GLM_COLUMNS = "cols=chrom,pos,ax,a1freq,nobs,beta,se,tz,p"
_ON_ONE_STRAND = ("AC", "AG", "CA", "CT", "GA", "GT", "TC", "TG")
_NAMES = {"#CHROM": "CHR", "POS": "BP", "ID": "SNP", "AX": "A2", "A1_FREQ": "FRQ", "OBS_CT": "N"}
_TEXT = ("#CHROM", "ID", "A1", "AX")
_CHROMOSOMES = [*map(str, range(1, 23)), "X", "XY"]
_NULL_MEDIAN_CHISQ = NormalDist().inv_cdf(0.75) ** 2
_EVERY_POINT_ABOVE = 3  # -log10 p


def read_associations(files: Sequence[Path], scale: float) -> pd.DataFrame:
    """PLINK's results in genome order, with effects multiplied by `scale`. A test that failed has no `Z`."""
    parts = [_read_tests(file) for file in files]
    table = pa.concat_tables(parts).to_pandas(types_mapper={pa.string(): pd.StringDtype("pyarrow")}.get)
    table = table.rename(columns=_NAMES)
    table["CHR"] = pd.Categorical(table["CHR"].replace({"PAR1": "XY", "PAR2": "XY"}), _CHROMOSOMES, ordered=True)
    unnamed = table[table["SNP"] == "."].astype(str)
    table.loc[unnamed.index, "SNP"] = unnamed["CHR"].str.cat(unnamed[["BP", "A2", "A1"]], sep=":")
    # From the logarithm, since a strong p is too small for a float.
    z = z_of_log_p(-table["LOG10_P"] * np.log(10)) * np.sign(table["BETA"])
    table = table.assign(BETA=table["BETA"] * scale, SE=table["SE"] * scale, Z=z, P=10 ** -table["LOG10_P"])
    columns = ["CHR", "BP", "SNP", "A1", "A2", "FRQ", "N", "BETA", "SE", "Z", "P", "LOG10_P"]
    return table[columns].sort_values(["CHR", "BP"], kind="stable", ignore_index=True)


def _read_tests(file: Path) -> pa.Table:
    with file.open(encoding="utf-8") as lines:  # the name changed in April 2023
        header = lines.readline().replace("NEG_LOG10_P", "LOG10_P").split()
    types = dict.fromkeys(_TEXT, pa.string()) | dict.fromkeys(("A1_FREQ", "BETA", "SE", "LOG10_P"), pa.float64())
    needed = [*types, "POS", "OBS_CT"]
    if missing := [name for name in needed if name not in header]:
        raise InputError(file, f"this version of PLINK wrote no column {', '.join(missing)}", "Use another version.")
    return csv.read_csv(
        file,
        csv.ReadOptions(column_names=header, skip_rows=1),
        csv.ParseOptions(delimiter="\t", quote_char=False),
        csv.ConvertOptions(column_types=types, include_columns=needed),
    )


def for_ldsc(associations: pd.DataFrame) -> pd.DataFrame:
    """LDSC's columns, for single-base variants whose strand shows in their alleles. Its --rg raises on any other."""
    usable = (associations["A1"] + associations["A2"]).str.upper().isin(_ON_ONE_STRAND)
    return associations.loc[usable, ["SNP", "A1", "A2", "Z", "N"]]


def z_of_log_p(log_p: pd.Series) -> pd.Series:
    """The size of Z that a two-sided p implies, from its natural logarithm."""
    from scipy.special import ndtri_exp

    return -ndtri_exp(log_p - np.log(2))


def inflation(z: pd.Series) -> float:
    """The genomic inflation factor: the median chi-square over the median that no association would give."""
    return float((z**2).median() / _NULL_MEDIAN_CHISQ)


def find_loci(associations: pd.DataFrame, threshold: float, strict_threshold: float, gap_kb: float) -> pd.DataFrame:
    """A row for each run of variants under `threshold` with no gap over `gap_kb`, described by its lead variant."""
    hits = associations[associations["P"] < threshold]
    locus = ((hits["CHR"] != hits["CHR"].shift()) | (hits["BP"].diff() > 1000 * gap_kb)).cumsum()
    runs = hits.groupby(locus)
    leads = hits.loc[runs["LOG10_P"].idxmax()].set_axis(locus.unique())
    loci = pd.DataFrame(
        {
            "chromosome": leads["CHR"].astype(str),
            "start": runs["BP"].min(),
            "end": runs["BP"].max(),
            "variants": runs.size(),
            "lead": leads["SNP"].astype(object),
            "position": leads["BP"],
            "effect_allele": leads["A1"].astype(object),
            "other_allele": leads["A2"].astype(object),
            "frequency": leads["FRQ"],
            **{name.lower(): leads[name] for name in ("N", "BETA", "SE", "P", "LOG10_P")},
            "strict": leads["P"] < strict_threshold,
        }
    )
    return loci.sort_values("log10_p", ascending=False, ignore_index=True)


def plot_points(associations: pd.DataFrame) -> pd.DataFrame:
    """`CHR`, `BP`, `LOG10_P` and its `expected` value, without the weak points that a plot would hide behind others."""
    points = associations[["CHR", "BP", "LOG10_P"]]
    rank = points["LOG10_P"].rank(ascending=False, method="first")
    cells = (points["CHR"].cat.codes.astype(np.int64) * 1000 + points["BP"] // 2_000_000) * 1000
    cells += (points["LOG10_P"].clip(upper=_EVERY_POINT_ABOVE) * 20).astype(np.int64)
    shown = (points["LOG10_P"] > _EVERY_POINT_ABOVE) | ~cells.duplicated()
    return points.assign(expected=-np.log10(rank / (len(points) + 1)))[shown]


def write_statistics(table: pd.DataFrame, path: Path) -> None:
    """Tab-separated and gzipped. Single precision holds all six digits that PLINK gives, but not a tiny `P`."""
    singles = [name for name in ("FRQ", "BETA", "SE", "Z", "LOG10_P") if name in table]
    content = pa.Table.from_pandas(table.astype(dict.fromkeys(singles, np.float32)), preserve_index=False)
    with atomic(path) as draft, draft.open("wb") as raw, gzip.GzipFile("", "wb", 3, raw, mtime=0) as file:
        file.write("\t".join(table.columns).encode() + b"\n")
        csv.write_csv(content, file, csv.WriteOptions(include_header=False, delimiter="\t", quoting_style="none"))
