"""Finding the variants that two tables share, and turning their effects to one allele."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from sleepnet.errors import InputError

_BASES = {"A": 0, "C": 1, "G": 2, "T": 3}  # a base and its complement add up to 3
_UNKNOWN = -1
_MOST_RS_DIGITS = 11
_EVEN_FREQUENCY = 0.08  # this near to one half, a frequency does not tell the strand
_ENOUGH_BY_ID = 0.9
_BEYOND_CHANCE = 0.1  # positions of two builds coincide for under 1 % of variants
_FEWEST_TO_SHOW_STRAND = 20

Palindromes = Literal["drop", "by_frequency", "as_the_others"]


@dataclass(frozen=True)
class Variants:
    """A row per variant. Of `id`, `chromosome`, `position`, `effect_allele`, `other_allele`, `frequency`, `z`, `beta`,
    `se` and `n`, the table has those that its source gives."""

    source: str
    table: pd.DataFrame

    @property
    def has_rs_ids(self) -> bool:
        return "id" in self.table and 2 * self.table["id"].str.startswith("rs").sum() > len(self.table)

    @cached_property
    def rs_numbers(self) -> np.ndarray:
        """Of ids such as rs123, and `_UNKNOWN` for any other. Numbers are matched far quicker than text."""
        text = pa.array(self.table["id"])
        digits = pc.binary_replace_slice(text, 0, 2, "")
        is_number = pc.and_(pc.ascii_is_decimal(digits), pc.less_equal(pc.binary_length(digits), _MOST_RS_DIGITS))
        is_rs = pc.and_(pc.starts_with(text, "rs"), is_number).fill_null(False)
        numbers, is_all = np.full(len(text), _UNKNOWN), pc.all(is_rs).as_py()
        numbers[np.asarray(is_rs)] = (digits if is_all else digits.filter(is_rs)).cast(pa.int64())
        return numbers

    def rows(self, chosen: np.ndarray) -> Variants:
        is_all = np.array_equal(chosen, np.arange(len(self.table)))
        table = self.table.copy(deep=False) if is_all else self.table.iloc[chosen]
        table.index = pd.RangeIndex(len(table))
        return Variants(self.source, table)


@dataclass
class Tally:
    """How many variants an analysis began with, and how many each step left out."""

    analysis: str
    start: str
    remaining: int
    left_out: dict[str, int] = field(default_factory=dict)

    def keep(self, kept: np.ndarray, reason: str) -> np.ndarray:
        """Count those not `kept`, which has an entry for each variant that remains. Returns the places of the rest."""
        places = np.flatnonzero(kept)
        self.drop(len(kept) - len(places), reason)
        return places

    def drop(self, count: int, reason: str) -> None:
        if count:
            self.left_out[reason] = self.left_out.get(reason, 0) + int(count)
            self.remaining -= int(count)

    def table(self) -> pd.DataFrame:
        counts = np.array([0, *self.left_out.values()])
        steps = {"analysis": self.analysis, "step": [self.start, *self.left_out], "left_out": counts}
        return pd.DataFrame(steps).assign(remaining=self.remaining + counts.sum() - counts.cumsum())

    def __str__(self) -> str:
        reasons = "; ".join(f"{count:,} {reason}" for reason, count in self.left_out.items())
        return f"left out: {reasons}" if reasons else "none was left out"


def match(first: Variants, second: Variants, tally: Tally, check_build: bool) -> tuple[np.ndarray, np.ndarray]:
    """The rows in each table of the variants that both have once, in the order of `second`. `tally` counts `first`.

    Variants are matched by id, or by position where that finds more.
    """
    one, other = first.table, second.table
    fewest = min(len(one), len(other))
    found = np.zeros(0, int), np.zeros(0, int), 0
    if "id" in one and "id" in other:
        found = _shared(_id_keys(first, second), len(one))
    if "position" in one and "position" in other:
        places = [(table["chromosome"] * 2.0**32 + table["position"]).to_numpy() for table in (one, other)]
        apart = np.abs(places[0][found[0]] - places[1][found[1]])
        if (apart > 0).sum() > (apart == 0).sum():
            if check_build:
                example = one["id"].iloc[found[0][apart > 0][0]]
                cause = (
                    f"it is in another genome build than {second.source}: {(apart > 0).sum():,} of {len(apart):,} "
                    f"variants, such as {example}, have another position there"
                )
                remedy = "Use files of one build. If the ids are rs numbers, check_build=false matches on them alone."
                raise InputError(first.source, cause, remedy)
        elif len(found[0]) < _ENOUGH_BY_ID * fewest:
            by_position = _shared(pd.factorize(np.concatenate(places))[0], len(one))
            if len(by_position[0]) > max(len(found[0]), _BEYOND_CHANCE * fewest):
                found = by_position
    rows, other_rows, repeated = found
    tally.drop(repeated, "listed more than once")
    tally.drop(len(one) - repeated - len(rows), f"not in {_short(second.source)}")
    return rows, other_rows


def named_by(variants: Variants, reference: Variants, tally: Tally, check_build: bool) -> Variants:
    """The variants that `reference` has too, under its ids."""
    rows, other_rows = match(variants, reference, tally, check_build)
    if not len(rows):
        raise too_few(variants, reference, tally, "they are to get its ids")
    return Variants(variants.source, variants.rows(rows).table.assign(id=reference.rows(other_rows).table["id"]))


def too_few(first: Variants, second: Variants, tally: Tally, need: str) -> InputError:
    """The error for tables that share too little, with the likeliest cause."""
    one, other = first.table, second.table
    cause = f"too few variants in common with {second.source}: {tally.remaining:,}, and {need} ({tally})"
    remedy = "Give both for the same chromosomes, with all their variants and not a selection."
    if tally.remaining < _BEYOND_CHANCE * min(len(one), len(other)) and not (first.has_rs_ids and second.has_rs_ids):
        if "position" in one and "position" in other:
            remedy = "Few positions agree, so it may be in another genome build. Use one build, or rs numbers as ids."
        else:
            ids = [name for table in (one, other) if "id" in table for name in table["id"].dropna().head(1)]
            remedy = f"Both need positions, or ids of one kind (these are like {' and '.join(ids)})."
    return InputError(first.source, cause, remedy)


def orient(first: pd.DataFrame, second: pd.DataFrame, tally: Tally, palindromes: Palindromes) -> np.ndarray:
    """For matched rows, 1 or -1 to turn the effects of `second` to the effect allele of `first`, or 0 if unknown.

    An A/T or C/G variant reads the same on both strands. `by_frequency` takes the rarer allele to be the same in both
    tables. `as_the_others` takes it to be on the same strand, if the other variants are.
    """
    a1, a2, b1, b2 = (_codes(table, name) for table in (first, second) for name in ("effect_allele", "other_allele"))

    def sign_on_strand(c1: np.ndarray, c2: np.ndarray) -> np.ndarray:
        a2_absent, c2_absent = a2 == _UNKNOWN, c2 == _UNKNOWN  # PLINK 1.9 names the effect allele only
        same = (a1 == c1) & ((a2 == c2) | a2_absent | c2_absent)
        swapped = ((a1 == c2) | c2_absent) & ((a2 == c1) | a2_absent) & ~(a2_absent & c2_absent)
        return np.select([(a1 == _UNKNOWN) | (c1 == _UNKNOWN), same, swapped], [0, 1, -1], 0)

    direct = sign_on_strand(b1, b2)
    signs = np.where(direct != 0, direct, sign_on_strand(_complement(b1), _complement(b2)))
    tally.keep(signs != 0, "with other alleles")
    ambiguous = (signs != 0) & ((a1 == _complement(a2)) | (b1 == _complement(b2)))
    usable = np.zeros(len(signs), bool)
    if palindromes == "by_frequency" and "frequency" in first and "frequency" in second:
        leans = [table["frequency"].to_numpy() - 0.5 for table in (first, second)]
        usable = (np.abs(leans[0]) > _EVEN_FREQUENCY) & (np.abs(leans[1]) > _EVEN_FREQUENCY)
        signs = np.where(ambiguous, np.where(leans[0] * leans[1] > 0, 1, -1), signs)
    elif palindromes == "as_the_others":
        telling = direct[(signs != 0) & ~ambiguous]
        usable[:] = len(telling) >= _FEWEST_TO_SHOW_STRAND and (telling == 0).mean() < 0.01
    tally.drop((ambiguous & ~usable).sum(), "A/T or C/G, whose strand is unknown")
    return np.where(ambiguous & ~usable, 0, signs)


def _id_keys(*both: Variants) -> np.ndarray:
    """A number from 0 up for each distinct id of the tables in turn, or `_UNKNOWN` for none."""
    keys = np.concatenate([variants.rs_numbers for variants in both])
    if (is_other := keys == _UNKNOWN).any():
        codes = pd.factorize(pd.concat([side.table["id"][side.rs_numbers == _UNKNOWN] for side in both]))[0]
        keys[is_other] = np.where(codes == _UNKNOWN, _UNKNOWN, 10**_MOST_RS_DIGITS + codes)
    return keys


def _shared(keys: np.ndarray, split: int) -> tuple[np.ndarray, np.ndarray, int]:
    """Rows before and after `split` with a key that each side has once, and how many before it have a repeated one."""
    keys, rows = _sorted_with_rows(keys)
    is_first = rows < split  # within a run of one key, these come first
    meets = np.flatnonzero((keys[:-1] == keys[1:]) & is_first[:-1] & ~is_first[1:] & (keys[1:] != _UNKNOWN))
    begins_run = np.concatenate([[True], keys[:-1] != keys[1:], [True]])
    is_pair = begins_run[meets] & begins_run[meets + 2]
    pairs, repeats = meets[is_pair], meets[~is_pair]
    row_of = np.full(len(keys) - split, _UNKNOWN)
    row_of[rows[pairs + 1] - split] = rows[pairs]
    other_rows = np.flatnonzero(row_of != _UNKNOWN)
    return row_of[other_rows], other_rows, int((repeats + 1 - keys.searchsorted(keys[repeats])).sum())


def _sorted_with_rows(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A stable sort. With each row's number in its key's lowest bits, it is several times quicker than `argsort`."""
    bits = len(keys).bit_length()
    if keys.max(initial=0) >> (63 - bits):
        rows = keys.argsort(kind="stable")
        return keys[rows], rows
    packed = keys << bits
    packed |= np.arange(len(keys))
    packed.sort()
    rows = packed & (1 << bits) - 1
    packed >>= bits
    return packed, rows


def _codes(table: pd.DataFrame, column: str) -> np.ndarray:
    """Alleles as numbers that are the same in every table."""
    if column not in table:
        return np.full(len(table), _UNKNOWN)
    alleles = table[column].cat
    known = [_BASES.get(name, abs(hash(name)) // 2 + len(_BASES)) for name in alleles.categories]
    return np.array([*known, _UNKNOWN], np.int64)[alleles.codes]


def _complement(codes: np.ndarray) -> np.ndarray:
    """The base on the other strand. What is no single base gets a code that no allele has."""
    return np.where((codes >= 0) & (codes < len(_BASES)), 3 - codes, np.where(codes == _UNKNOWN, _UNKNOWN, -2))


def _short(source: str) -> str:
    return source.replace("\\", "/").rstrip("/").rpartition("/")[2]
