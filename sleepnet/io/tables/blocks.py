"""A table's text in blocks of whole rows, so that a file of any size is parsed in bounded memory."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterator

import pyarrow as pa
from pyarrow import csv as arrow_csv

from sleepnet.errors import InputError
from sleepnet.io.tables.cells import BLANKS
from sleepnet.io.tables.code_pages import decode_leniently
from sleepnet.io.tables.layout import SPACES, Layout, split_rows, trimmed
from sleepnet.recording import Quality

BLOCK_BYTES = 1 << 23
_THREAD_BYTES = 1 << 20
_LONGEST_ROW_BYTES = 1 << 25


def read_blocks(layout: Layout, quality: Quality | None) -> Iterator[memoryview]:
    """The data rows. Every block ends a line, but for a last line that has no end: that is a block of its own."""
    with layout.head.text.open(quality) as stream:
        stream.read(layout.start_byte)
        rest = b""
        while fresh := stream.read(BLOCK_BYTES):
            content = rest + fresh
            end = _end_of_rows(content)
            if len(content) >= BLOCK_BYTES and content.isspace():
                raise InputError(layout.head.text.name, "its rows give way to empty lines", "Export it again.")
            if end:
                yield memoryview(content)[:end]
            elif len(content) > _LONGEST_ROW_BYTES:
                raise InputError(layout.head.text.name, "its rows give way to a line without end", "Export it again.")
            rest = content[end:]
        if rest:
            yield memoryview(rest)


def _end_of_rows(content: bytes) -> int:
    end = content.rfind(b"\n") + 1
    end = content.rfind(b"\r", end, -1) + 1 or end  # a last byte may be half of a Windows line end
    if b'"' in content and content.count(b'"', 0, end) % 2:  # perhaps within a cell of several lines
        start = content.rfind(b"\n", 0, content.rfind(b'"', 0, end)) + 1
        return start if len(content) - start < _THREAD_BYTES and start else end
    return end


def arrow_reader(content: memoryview | bytearray) -> pa.BufferReader:
    """Reads a copy: Python aborts if one of Arrow's threads lets go of Python's memory while it exits."""
    copy = pa.allocate_buffer(len(content))
    pa.FixedSizeBufferWriter(copy).write(content)
    return pa.BufferReader(copy)


def parse_typed(block: memoryview, layout: Layout, types: dict[str, pa.DataType]) -> pa.Table | None:
    """The fast way, on every core. None unless all rows are equally wide and their cells of these types."""
    delimiter = layout.head.delimiter
    first_line = bytes(block[: 1 << 12]).splitlines()[0]
    spare = first_line.count(delimiter.encode()) + 1 - len(layout.names)
    trailing = spare > 0 and first_line.endswith(delimiter.encode() * spare)
    if delimiter == SPACES and (first_line.startswith(b" ") or b"  " in first_line):
        return None
    names = layout.names + [f"\0{number}" for number in range(spare * trailing)]
    as_text = all(kind in (pa.string(), pa.large_string()) for kind in types.values())
    try:
        return arrow_csv.read_csv(
            arrow_reader(block),
            arrow_csv.ReadOptions(column_names=names, block_size=max(_THREAD_BYTES, 500 * len(names))),
            arrow_csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False, newlines_in_values=as_text),
            arrow_csv.ConvertOptions(
                column_types=types, include_columns=list(types), null_values=BLANKS, decimal_point=layout.decimal or "."
            ),
        )
    except pa.ArrowInvalid:
        return None


def parse_cells(block: memoryview, layout: Layout, names: list[str], first_row: int) -> pa.Table:
    """The named columns as text, with a row for every line, empty or not."""
    content = bytes(block)
    header = layout.head.lines[layout.first_row - 1] if layout.has_header else b"\0"
    plain = names and not any(mark in content for mark in (header, b"\n# ", b"```", b' "'))
    cells = parse_typed(block, layout, dict.fromkeys(names, pa.string())) if plain else None
    cells = _parse_ragged(content, layout, names, first_row) if cells is None else cells
    if content.count(b'"') % 2 and len(cells) < len(lines := content.splitlines()):
        raise _open_quotation(layout, first_row + next(at for at, line in enumerate(lines) if line.count(b'"') % 2))
    return cells


def _open_quotation(layout: Layout, row: int) -> InputError:
    return InputError(layout.head.text.name, f"row {row} opens a quotation that never ends", "Correct that row.")


def _parse_ragged(content: bytes, layout: Layout, names: list[str], first_row: int) -> pa.Table:
    """The tolerant way: short rows are filled with blanks, and comments and repeated headers are emptied."""
    source, width = layout.head.text.name, len(layout.names)
    header = layout.head.rows[layout.first_row - 1] if layout.has_header else None
    lines = io.StringIO(decode_leniently(content.replace(b"\0", b"")), newline=None)
    positions = [layout.names.index(name) for name in names]
    rows: list[list[str]] = []
    try:
        for row in map(trimmed, split_rows(lines, layout.head.delimiter)):
            if row == header or (row and row[0].startswith(("# ", "```"))):
                row = []
            if len(row) > width:
                cause = f"row {first_row + len(rows)} has {len(row)} cells, and the table has {width} columns"
                raise InputError(source, cause, "Correct that row; a cell that holds the delimiter needs quotes.")
            rows.append([row[at] if at < len(row) else "" for at in positions])
    except csv.Error as error:
        raise _open_quotation(layout, first_row + len(rows)) from error
    return pa.table({name: pa.array([row[at] for row in rows], pa.string()) for at, name in enumerate(names)})
