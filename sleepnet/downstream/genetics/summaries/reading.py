"""The one reader of summary statistics: ours, LDSC's, PLINK's, the GWAS Catalog's, the Neale lab's and their like."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from sleepnet.downstream.genetics.statistics import z_of_log_p
from sleepnet.downstream.genetics.summaries.alignment import Tally, Variants
from sleepnet.downstream.genetics.summaries.columns import (
    allele_column,
    chromosome_numbers,
    read_columns,
    text_column,
    typed,
)
from sleepnet.errors import InputError
from sleepnet.io.files.naming import typed_path
from sleepnet.io.tables.reading import column_names

Sumstats: TypeAlias = str | Path | pd.DataFrame

# Each role's spellings in order of preference, in lower case and without signs.
_TEXTS = {
    "id": "hmrsid rsid rsids snp snpid markername markerid id variantid marker",
    "variant": "variant",
    "chromosome": "chr chrom chromosome hmchrom",
    "effect_allele": "effectallele a1 ea allele1 testedallele",
    "other_allele": "otherallele a2 nea noneffectallele oa allele0 a0 allele2 ax omitted",
    "ref": "ref",
    "alt": "alt alt1",
    "minor_allele": "minorallele",
    "test": "test",
}
_NUMBERS = {
    "position": "bp pos position basepairlocation hmpos genpos",
    "z": "z zscore zstat",
    "beta": "beta b effect logor logodds",
    "ratio": "or oddsratio hazardratio",
    "se": "se standarderror stderr logorse sebeta",
    "statistic": "tstat stat torzstat",
    "p": "p pvalue pval pboltlmm pboltlmminf",
    "log10_p": "log10p neglog10p neglog10pvalue mlogp",
    "frequency": "frq eaf effectallelefrequency a1freq freq1 freq1hapmap freq afallele2 afalt",
    "minor_frequency": "minoraf",
    "n": "n obsct nmiss ncompletesamples samplesize ntotal totalsamplesize",
    "cases": "ncase ncases ncas",
    "controls": "ncontrol ncontrols ncon nctrl",
}
_EXPECTED = [name for spellings in (_TEXTS | _NUMBERS).values() for name in spellings.split()]
_BESIDE_Z = ("beta", "ratio", "statistic", "p", "log10_p")
_OF_AN_ALLELE = ("effect_allele", "other_allele", "z", "beta", "ratio", "statistic", "frequency")
_PLACE = r"^(?:chr)?(?P<chromosome>\w+?)[:_](?P<position>\d+)(?:[:_](?P<ref>[A-Za-z]+)[:_](?P<alt>[A-Za-z]+))?"
_SUFFIXES = re.compile(r"(\.(b?gz|sumstats|[tc]sv|txt|h|parquet|xlsx?|ods|glm|assoc|linear|logistic|hybrid))+$", re.I)
_LAYOUTS = "Give summary statistics in the layout of `sleepnet gwas`, LDSC, PLINK, the GWAS Catalog or the Neale lab."


def read_sumstats(given: Sumstats, name: str) -> tuple[Variants, Tally]:
    """The variants that have a test, with `z` for their effect allele, and the count of the other rows."""
    if isinstance(given, pd.DataFrame):
        source, header = name, [column for column in given if isinstance(column, str)]
    else:
        path = typed_path(given)
        source, header = str(given), column_names(path, expected=_EXPECTED)
    roles = _find_roles(header, source)
    texts, numeric = ([roles[role] for role in kind if role in roles] for kind in (_TEXTS, _NUMBERS))
    raw = (
        typed(given, texts, numeric, source) if isinstance(given, pd.DataFrame) else read_columns(path, texts, numeric)
    )
    raw = pd.DataFrame({role: raw[column] for role, column in roles.items()}, copy=False)
    if "test" in raw and (additive := raw["test"].isin(["ADD"])).any():  # PLINK's other rows are of covariates
        raw = raw[additive].reset_index(drop=True)

    table = pd.DataFrame(_identity(raw, source) | _effects(raw, source), copy=False)
    tally = Tally(name, "in the file", len(table))
    tested = np.isfinite(table["z"]) & table["effect_allele"].notna()
    if not tested.any():
        raise InputError(source, "no row has an allele and a test", _LAYOUTS)
    variants = Variants(source, table)
    return variants if tested.all() else variants.rows(tally.keep(tested.to_numpy(), "without a test")), tally


def trait_names(sources: Sequence[Sumstats], unnamed: Iterable[str]) -> list[str]:
    """Files' names without their suffixes, with the folder's where two are alike. Tables take theirs from `unnamed`."""
    paths = [Path(name if isinstance(one, pd.DataFrame) else one) for one, name in zip(sources, unnamed, strict=False)]
    stems = [_SUFFIXES.sub("", path.name) or path.name for path in paths]
    for longer in (lambda path, stem: f"{path.absolute().parent.name}/{stem}", lambda path, stem: str(path)):
        stems = [longer(path, stem) if stems.count(stem) > 1 else stem for path, stem in zip(paths, stems, strict=True)]
    if repeated := next((stem for stem in stems if stems.count(stem) > 1), None):
        raise InputError(repeated, "it was given twice", "Give each trait once.")
    return stems


def places_in_ids(ids: pd.Series) -> pd.DataFrame:
    """`chromosome`, `position`, `ref` and `alt` of ids such as 1:15791:C:T or chr1_15791_C_T_b38, as text."""
    parts = pc.extract_regex(pa.array(ids), _PLACE)
    return pd.DataFrame({field.name: text_column(pc.struct_field(parts, field.name)) for field in parts.type})


def _find_roles(header: list[str], source: str) -> dict[str, str]:
    columns = {re.sub(r"[^a-z0-9]", "", name.lower()): name for name in reversed(header)}
    roles = {}
    for role, spellings in (_TEXTS | _NUMBERS).items():
        # The Catalog's harmonised effects go with its harmonised alleles, and never with the authors'.
        prefix = "hm" if "hmeffectallele" in columns and role in _OF_AN_ALLELE else ""
        if found := next((columns[prefix + key] for key in spellings.split() if prefix + key in columns), None):
            roles[role] = found
    if "afallele2" in columns and {"effect_allele", "other_allele"} <= roles.keys():  # SAIGE tests its second allele
        roles["effect_allele"], roles["other_allele"] = roles["other_allele"], roles["effect_allele"]
    needs = {
        "variants' ids or positions": [{"id"}, {"variant"}, {"chromosome", "position"}],
        "the effect allele (such as A1)": [{"effect_allele"}, {"alt"}, {"variant"}],
        "a signed test (Z, or BETA or OR with SE or P)": [
            {"z"},
            {"statistic"},
            *({effect, size} for effect in ("beta", "ratio") for size in ("se", "p", "log10_p")),
        ],
    }
    for what, ways in needs.items():
        if not any(way <= roles.keys() for way in ways):
            raise InputError(source, f"no column gives {what}; its columns are {', '.join(header[:20])}", _LAYOUTS)
    return roles


def _identity(raw: pd.DataFrame, source: str) -> dict[str, pd.Series | np.ndarray]:
    """The id, place, alleles and frequency of each variant."""
    ids = next((raw[role] for role in ("id", "variant") if role in raw and raw[role].notna().any()), None)
    spelled = raw.get("variant", ids)
    if spelled is not None and _are_places(spelled):
        # Only the Neale lab's `variant` promises that its last allele is the tested one.
        parts = places_in_ids(spelled).filter(["chromosome", "position", *(("ref", "alt") if "variant" in raw else ())])
        raw = raw.assign(**{role: parts[role] for role in parts if role not in raw})
    columns: dict[str, pd.Series | np.ndarray] = {} if ids is None else {"id": ids}
    if "chromosome" in raw and "position" in raw:
        columns |= {"chromosome": chromosome_numbers(raw["chromosome"]), "position": raw["position"].astype(float)}
    effect = raw.get("effect_allele", raw.get("alt"))
    if effect is None:
        raise InputError(source, "no column gives the effect allele (such as A1)", _LAYOUTS)
    other = raw.get("other_allele")
    if other is None and "ref" in raw:
        other = raw["ref"].mask((raw["ref"] == effect).fillna(False), raw.get("alt"))
    columns["effect_allele"] = allele_column(effect)
    if other is not None:
        columns["other_allele"] = allele_column(other)
    if "frequency" in raw:
        columns["frequency"] = _within(raw["frequency"], 0, 1, "frequency", source)
    elif "minor_frequency" in raw and "minor_allele" in raw:
        is_minor = (raw["minor_allele"] == effect).fillna(False)
        columns["frequency"] = raw["minor_frequency"].where(is_minor, 1 - raw["minor_frequency"])
    return columns


def _are_places(ids: pd.Series) -> bool:
    first = ids.iloc[np.flatnonzero(ids.notna())[:100]]
    return bool(first.str.match(_PLACE).sum() > 0.9 * len(first))


def _effects(raw: pd.DataFrame, source: str) -> dict[str, pd.Series]:
    """`z`, and `beta`, `se` and `n` where the file has them. A ratio becomes its logarithm."""
    absent = pd.Series(np.nan, raw.index)
    given = {role: raw.get(role, absent) for role in _NUMBERS}
    columns = _tests(given, source) if raw.columns.isin(_BESIDE_Z).any() else {"z": given["z"]}
    if (n := given["n"].fillna(given["cases"] + given["controls"])).notna().any():
        columns["n"] = n.where(n > 0)
    return columns


def _tests(given: dict[str, pd.Series], source: str) -> dict[str, pd.Series]:
    with np.errstate(divide="ignore", invalid="ignore"):
        beta = given["beta"].fillna(np.log(given["ratio"].where(given["ratio"] > 0)))
        log_p = np.log(_within(given["p"], 0, 1, "p", source).where(given["p"] > 0))
    se = given["se"].where(given["se"] > 0)
    log_p = (-given["log10_p"].abs() * np.log(10)).fillna(log_p)
    z = given["z"].fillna(beta / se).fillna(given["statistic"])
    _check_effects(beta, z, log_p, source)
    untested = z.isna() & log_p.notna()
    z = z.fillna(z_of_log_p(log_p[untested]) * np.where(beta[untested] < 0, -1, 1)).where(z.notna() | beta.notna())
    return {"z": z} | ({"beta": beta, "se": se.fillna((beta / z).abs())} if beta.notna().any() else {})


def _check_effects(beta: pd.Series, z: pd.Series, log_p: pd.Series, source: str) -> None:
    """Odds ratios are often headed BETA, as in Li and Zhao's Table 2, and would pass for huge effects."""
    remedy = "If its effects are odds ratios, head that column OR. An SE must be that of their logarithm."
    telling = np.flatnonzero(z.notna() & (log_p < np.log(0.5)))[:10_000]
    if len(telling):
        if not 2 / 3 < (ratio := (z.iloc[telling].abs() / z_of_log_p(log_p.iloc[telling])).median()) < 3 / 2:
            cause = f"its effects over their errors are {ratio:.2g} times what its p values imply"
            raise InputError(source, cause, remedy)
    elif beta.count() >= 10 and beta.min() > 0 and 0.9 < beta.median() < 1.1:
        raise InputError(source, "its effects are all positive and lie around 1", remedy)


def _within(values: pd.Series, least: float, most: float, what: str, source: str) -> pd.Series:
    """A few impossible values are codes for none, and many are another quantity."""
    outside = (values < least) | (values > most)
    if outside.sum() > 0.2 * values.count():
        cause = f"its {what} column holds {values[outside].iloc[0]:g}, which is not from {least:g} to {most:g}"
        raise InputError(source, cause, "Correct that column or its heading, or remove it.")
    return values.mask(outside)
