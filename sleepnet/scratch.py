"""Large arrays that need not fill the memory: those of a long recording lie in a temporary file.

They are ordinary arrays to whoever reads them. The system fetches each part as it is touched, and `let_go` hands
the memory back.
"""

from __future__ import annotations

import math
import mmap
import tempfile
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

MOST_IN_MEMORY_BYTES = 480_000_000  # 15 days at 30 Hz
_BLOCK_BYTES = 36_000_000  # so large that the allocator takes it from the system, and gives it back


class _ScratchFile(mmap.mmap):
    """Told apart from other people's mapped files, which might lose changes by `let_go`."""


def reserved_zeros(row_shape: tuple[int, ...]) -> np.ndarray:
    """As many rows of float32 zeros as may lie in memory. The system provides only those that are written."""
    with suppress(MemoryError):  # a limit such as `ulimit -v` counts the others too
        return np.zeros((MOST_IN_MEMORY_BYTES // (4 * math.prod(row_shape)), *row_shape), np.float32)
    return np.zeros((0, *row_shape), np.float32)


def scratch_zeros(shape: tuple[int, ...], held_bytes: int = 0) -> np.ndarray:
    """Float32 zeros. They are in a file if, with the `held_bytes` beside them, they would take too much memory."""
    size_bytes = 4 * math.prod(shape)
    if held_bytes + size_bytes > MOST_IN_MEMORY_BYTES:
        with suppress(OSError), tempfile.TemporaryFile() as file:  # with no room there, the memory must do
            zeros = memoryview(bytes(1 << 21))
            for first in range(0, size_bytes, len(zeros)):  # a disk that filled up under a mapping would crash us
                file.write(zeros[: size_bytes - first])
            file.flush()
            return np.ndarray(shape, np.float32, _ScratchFile(file.fileno(), size_bytes))
    return np.zeros(shape, np.float32)


def let_go(array: np.ndarray) -> None:
    """Free the memory of an array that lies in a file. Its values stay. Windows does this by itself."""
    owner: object = array
    while isinstance(owner, np.ndarray):
        owner = owner.base
    if isinstance(owner, _ScratchFile) and hasattr(mmap, "MADV_DONTNEED"):
        owner.madvise(mmap.MADV_DONTNEED)


def in_blocks(array: np.ndarray) -> Iterator[slice]:
    """Slices that cover the rows, for a pass that holds one block in memory at a time."""
    rows = max(_BLOCK_BYTES // max(array[:1].nbytes, 1), 1)
    for first in range(0, len(array), rows):
        yield slice(first, first + rows)
        let_go(array)


def keep_freed_memory() -> None:
    """Have the arrays of one chunk reused for the next. glibc keeps twice the largest block that it has seen freed."""
    np.empty(30_000_000, np.uint8)


class Spool:
    """Keeps copies of small float32 arrays in large blocks. A block is freed with the last copy in it."""

    def __init__(self) -> None:
        self._room = np.empty(0, np.float32)

    def keep(self, array: np.ndarray, held_bytes: int) -> np.ndarray:
        """`held_bytes` is all that the caller has so far, here or elsewhere."""
        if array.size > len(self._room):
            # Each block in a file keeps that file open, so their number must grow slowly.
            self._room = scratch_zeros((max(_BLOCK_BYTES, array.nbytes, held_bytes // 8) // 4,), held_bytes)
        kept, self._room = self._room[: array.size].reshape(array.shape), self._room[array.size :]
        kept[:] = array
        let_go(kept)
        return kept
