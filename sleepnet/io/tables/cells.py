"""What a table's cells mean: blanks, names and numbers as people and spreadsheets spell them."""

from __future__ import annotations

import json
import re
import unicodedata
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from sleepnet.errors import InputError

BLANKS = ("", "NA", "N/A", "n/a", "na", "#N/A", "#NA", "<NA>", "NaN", "nan", "NAN", "-nan", "NaT", "NULL", "null", ".")
FIRST_ROW = "first_row"  # in `attrs`: the row of the file in which the data starts
EMPTY_ROWS = "empty_rows"  # in `attrs`: the positions left out, as one text because pandas copies `attrs` often
SHEET = "sheet"  # in `attrs`: the name of the sheet, where a workbook has several with data
GUESSED_LETTERS = "guessed_letters"  # in `attrs`: the columns that rest on a guessed code page, one a line
STACKED = "stacked"  # in `attrs`: the length and `attrs` of each sheet that was stacked, as JSON
SKIPPED = "skipped"  # in `attrs`: a sentence for each sheet of data that was not read, one a line
_PADDING = " \t\r\n\xa0\u202f\ufeff\u200b\x1a\0"
_GROUPED = r"[-+]?[1-9]\d{{0,2}}(?:\{mark}\d{{3}})+"
_WITH_A_MARK = re.compile(r"[-+−]?\d*([.,])\d+(?:[eE][-+]?\d+)?")
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"


def name_key(name: object) -> str:
    """A name without its case, accents, spaces and underscores."""
    return re.sub(r"[\s_\u0300-\u036f\ufeff\u200b]", "", unicodedata.normalize("NFKD", str(name)).casefold())


def is_blank(cell: str) -> bool:
    return cell in BLANKS


def is_datum(cell: str) -> bool:
    """Whether a cell is a number or a time, and so no column's name."""
    return bool(re.fullmatch(r"[-+−]?[\d.,]*\d(?:[eE][-+]?\d+)?|.*\d:\d\d.*|\d+([-/.])\w+\1\d+", cell))


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark that most numbers prove, for `1,234` proves nothing."""
    votes = {".": 0, ",": 0}
    for cell in cells:
        number = _WITH_A_MARK.fullmatch(cell)
        if number and not is_grouped(cell, number[1]):
            votes[number[1]] += 1
    return max(votes, key=votes.__getitem__) if any(votes.values()) else None


def is_grouped(cell: str, mark: str) -> bool:
    """Whether `mark` may stand between the thousands of a whole number."""
    return cell[-4:-3] == mark and bool(re.fullmatch(_GROUPED.format(mark=mark), cell))


def as_text(column: pd.Series) -> pa.Array:
    """Any column as trimmed text, with nulls for its blanks."""
    try:
        cells = pa.array(column, pa.string(), from_pandas=True)
    except (pa.ArrowException, TypeError):
        cells = pa.array(column.astype(str).to_numpy(object), pa.string(), mask=column.isna().to_numpy())
    return tidy(cells)


def tidy(cells: pa.Array | pa.ChunkedArray, blanks: Iterable[str] = BLANKS) -> pa.Array:
    cells = cells.combine_chunks() if isinstance(cells, pa.ChunkedArray) else cells
    # Signed, the bytes of every kind of padding lie at or under a space. Most columns have none.
    if np.frombuffer(cells.buffers()[2] or b"", np.int8).min(initial=127) <= ord(" "):
        cells = pc.utf8_trim(cells, _PADDING)
    is_blank = pc.is_in(cells, pa.array(list(blanks)))
    return pc.if_else(is_blank, None, cells) if is_blank.true_count else cells


def to_numbers(cells: pa.Array, decimal: str | None = None) -> pa.Array | None:
    """Tidy text as integers or floats, or None if any cell is neither."""
    if decimal != "," and (plain := _cast(cells)) is not None:
        return plain
    return _cast(_respelled(cells, decimal))


def _cast(cells: pa.Array) -> pa.Array | None:
    for kind in (pa.int64(), pa.float64()):
        try:
            cells[:50].cast(kind)  # a failing cast is slow, as it goes through every cell
            if kind == pa.int64() and pc.any(pc.starts_with(cells, "0x", ignore_case=True)).as_py():
                return None
            return cells.cast(kind)
        except pa.ArrowInvalid:
            continue
    return None


def _respelled(cells: pa.Array, decimal: str | None) -> pa.Array:
    """Numbers with a plain minus, a decimal point and no marks between thousands."""
    cells = pc.replace_substring(cells, "−", "-")
    for mark in " \xa0\u202f'’":
        if pc.any(pc.match_substring(cells, mark)).as_py():
            grouped = pc.match_substring_regex(cells, rf"^[-+]?\d{{1,3}}(?:{mark}\d{{3}})+(?:[.,]\d+)?$")
            cells = pc.if_else(grouped, pc.replace_substring(cells, mark, ""), cells)
    marked = cells.filter(pc.match_substring_regex(cells, "[.,]"))
    decimal = decimal_mark(marked[:200].to_pylist()) or decimal or _mark_after_groups(marked)
    if decimal is None:
        return cells
    group = "." if decimal == "," else ","
    grouped = pc.match_substring_regex(cells, rf"^{_GROUPED.format(mark=group)}(?:\{decimal}\d+)?$")
    return pc.replace_substring(pc.if_else(grouped, pc.replace_substring(cells, group, ""), cells), decimal, ".")


def _mark_after_groups(cells: pa.Array) -> str | None:
    for decimal, pattern in ((".", r",\d{3}[.,]\d"), (",", r"\.\d{3}[.,]\d")):
        if pc.any(pc.match_substring_regex(cells, pattern)).as_py():
            return decimal
    return None


def numbers(column: pd.Series, source: object, decimal: str | None = None) -> pd.Series:
    """A column as floats, with NaN for blanks. Any other text is an error that names its row."""
    if column.dtype.kind in "biuf":
        return column.astype(float)
    cells = as_text(column)
    if (values := to_numbers(cells, decimal)) is not None:
        return pd.Series(values.to_numpy(zero_copy_only=False), column.index, float, column.name)
    is_number = pc.match_substring_regex(_respelled(cells, decimal), rf"^(?:{_NUMBER}|(?i:[-+]?inf))$")
    position = int(np.argmin(is_number.fill_null(True).to_numpy(zero_copy_only=False)))
    if is_grouped(cells[position].as_py() or "", ","):
        remedy = "Save the table with decimal points and no marks between thousands."
        raise bad_cell(column, position, source, "whose comma may mark decimals or thousands", remedy)
    raise bad_cell(column, position, source, "which is not a number")


def check_cells(bad: np.ndarray | pd.Series, column: pd.Series, source: object, *fault_and_remedy: str) -> None:
    """Raise `bad_cell` for the first cell that is `bad`, if any is."""
    if bad.any():
        raise bad_cell(column, int(np.argmax(bad)), source, *fault_and_remedy)


def bad_cell(
    column: pd.Series, position: int, source: object, fault: str, remedy: str = "Correct that cell, or empty it."
) -> InputError:
    """The error for one cell."""
    label = column.index[position]
    [row] = row_names(column.attrs, np.array([label if isinstance(label, int | np.integer) else position]))
    where = row if column.name is None else f"{row} of column '{column.name}'"
    return InputError(source, f"{where} holds {str(column.iloc[position])[:60]!r}, {fault}", remedy)


def row_names(attrs: Mapping[Any, Any], positions: np.ndarray) -> list[str]:
    """Rows of a table, numbered as an editor or a spreadsheet shows them where its `attrs` tell."""
    if STACKED in attrs:
        names = [name for size, own in json.loads(attrs[STACKED]) for name in row_names(own, np.arange(size))]
        return [names[position] for position in positions]
    if FIRST_ROW not in attrs:
        return [f"data row {position + 1}" for position in positions]
    empty = np.array(attrs.get(EMPTY_ROWS, "").split(), int)
    rows = attrs[FIRST_ROW] + positions + np.searchsorted(empty - np.arange(len(empty)), positions, side="right")
    sheet = f" in sheet '{attrs[SHEET]}'" if SHEET in attrs else ""
    return [f"row {row}{sheet}" for row in rows]
