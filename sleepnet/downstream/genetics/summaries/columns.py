"""Columns of tables that have millions of rows. Plain files are parsed straight to their types, which is quicker."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from sleepnet.io.options import ReadOptions
from sleepnet.io.tables.blocks import parse_typed, read_blocks
from sleepnet.io.tables.cells import as_text, numbers, tidy
from sleepnet.io.tables.layout import Layout, best_layout
from sleepnet.io.tables.reading import is_typed_file, read_layout, read_table
from sleepnet.io.tables.text import open_texts
from sleepnet.scratch import keep_freed_memory

_CHROMOSOMES = {str(number): number for number in range(1, 24)} | dict.fromkeys(("X", "XY", "25", "PAR1", "PAR2"), 23)


def read_columns(path: Path, texts: Collection[str], numeric: Collection[str]) -> pd.DataFrame:
    """The named columns as text and as floats."""
    if is_typed_file(path):
        return typed(read_table(path, columns=[*texts, *numeric]), texts, numeric, path)
    return read_laid_out(find_layout(path, [*texts, *numeric]), texts, numeric)


def find_layout(path: Path, expected: Collection[str]) -> Layout:
    return best_layout(open_texts(path, ReadOptions()), expected)


def read_laid_out(layout: Layout, texts: Collection[str], numeric: Collection[str]) -> pd.DataFrame:
    keep_freed_memory()
    parts = []
    for part in plain_blocks(layout, texts, numeric):
        if part is None:
            break
        parts.append(pa.table({name: tidy(part[name]) for name in texts} | {name: part[name] for name in numeric}))
    else:
        if parts:
            table = pa.concat_tables(parts)
            columns = {name: text_column(table[name]) for name in texts}
            return pd.DataFrame(columns | {name: table[name].to_numpy() for name in numeric}, copy=False)
    return typed(read_layout(layout, texts, [*texts, *numeric]), texts, numeric, layout.head.text.name)


def plain_blocks(layout: Layout, texts: Collection[str], numeric: Collection[str]) -> Iterator[pa.Table | None]:
    """The table in parts, with None for a part whose rows are ragged or whose numbers are spelled oddly."""
    types = dict.fromkeys(texts, pa.large_string()) | dict.fromkeys(numeric, pa.float64())
    for block in read_blocks(layout, None):
        yield parse_typed(block, layout, types)


def typed(table: pd.DataFrame, texts: Collection[str], numeric: Collection[str], source: object) -> pd.DataFrame:
    columns = {name: text_column(as_text(table[name])) for name in texts}
    return pd.DataFrame(columns | {name: numbers(table[name], source).to_numpy() for name in numeric})


def text_column(cells: pa.Array | pa.ChunkedArray) -> pd.Series:
    """Text that stays in Arrow's memory, at a fifth of the size of Python's strings."""
    return pd.Series(pd.arrays.ArrowStringArray(cells.cast(pa.large_string())))


def allele_column(cells: pd.Series) -> pd.Series:
    return pc.ascii_upper(pa.array(cells)).dictionary_encode().to_pandas().set_axis(cells.index)


def chromosome_numbers(names: pd.Series) -> np.ndarray:
    """1 to 22, and 23 for X, however they are spelled. Any other is NaN."""
    codes, distinct = pd.factorize(names)
    plain = (str(name).upper().removeprefix("CHR").removesuffix(".0").lstrip("0") for name in distinct)
    return np.array([*(_CHROMOSOMES.get(name, np.nan) for name in plain), np.nan])[codes]
