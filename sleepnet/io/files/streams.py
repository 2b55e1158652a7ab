"""Opening a file's bytes, gzipped or not, within the limit on unpacked size."""

from __future__ import annotations

import gzip
import io
import math
import zlib
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO

from zlib_ng import gzip_ng, zlib_ng

from sleepnet.errors import InputError
from sleepnet.io.options import ReadOptions
from sleepnet.recording import Quality

_GZIP_MARK = b"\x1f\x8b"
_WHOLE_SHARE_OF_LIMIT = 1 / 64


def open_bytes(path: Path, options: ReadOptions, quality: Quality | None = None) -> BinaryIO:
    """The file's content. A damaged archive ends early and counts as `cut_off_end` in `quality`.

    Without `quality` there is nowhere to report the loss, so the damage is an error.
    """
    if is_gzipped(path):
        return io.BufferedReader(_Unpacker(path, options.max_unpacked_gb, quality), 1 << 16)
    return path.open("rb")


def read_whole(path: Path, options: ReadOptions) -> bytearray:
    """The content of a format that cannot be streamed. An archive gets a lower limit, as it must fit in memory."""
    content, limit_gb = bytearray(), options.max_unpacked_gb * _WHOLE_SHARE_OF_LIMIT if is_gzipped(path) else math.inf
    with open_bytes(path, options) as file:
        while block := file.read(1 << 20):
            content += block
            check_unpacked_size(path, len(content), limit_gb)
    return content


def is_gzipped(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(2) == _GZIP_MARK


def first_bytes(path: Path, count: int = 4096) -> bytes:
    """The start of the content, by which formats are recognised."""
    if not path.is_file():
        cause = "this is a folder, not a file" if path.is_dir() else "there is no such file"
        raise InputError(path, cause, "Check the path.")
    with open_bytes(path, ReadOptions(), Quality()) as file:
        head = file.read(count)
    if not head:
        cause = "the archive is empty or damaged" if path.stat().st_size else "the file is empty"
        raise InputError(path, cause, "Copy or download it again.")
    return head


def check_unpacked_size(source: object, size_bytes: int, limit_gb: float) -> None:
    if size_bytes > limit_gb * 1e9:
        cause = f"the archive unpacks to more than the limit of {limit_gb:g} GB"
        raise InputError(source, cause, "If it is really that large, raise max_unpacked_gb.")


class _Unpacker(io.RawIOBase):
    def __init__(self, path: Path, limit_gb: float, quality: Quality | None) -> None:
        self._path, self._limit_gb, self._quality = path, limit_gb, quality
        self._archive: gzip.GzipFile = gzip_ng.GzipNGFile(path)
        self._damaged, self._unpacked_bytes = False, 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        try:
            size = 0 if self._damaged else self._unpack_into(buffer)
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            # A failed checksum means that what was already read may be wrong.
            if self._quality is None or "CRC" in str(error):
                cause = "the archive is cut off or damaged"
                raise InputError(self._path, cause, "Copy or download it again.") from error
            self._quality.faults["cut_off_end"] = 1
            self._damaged, size = True, 0
        self._unpacked_bytes += size
        check_unpacked_size(self._path, self._unpacked_bytes, self._limit_gb)
        return size

    def _unpack_into(self, buffer: Any) -> int:
        """zlib-ng is three times as fast, but drops the last piece before a fault. Python's own reader fetches that."""
        if isinstance(self._archive, gzip_ng.GzipNGFile):
            with suppress(EOFError, zlib_ng.error, gzip_ng.BadGzipFile):  # type: ignore[arg-type]
                return self._archive.readinto1(buffer)
            self._archive.close()
            self._archive = gzip.GzipFile(self._path)
            self._archive.seek(self._unpacked_bytes)
        return self._archive.readinto1(buffer)

    def close(self) -> None:
        self._archive.close()
        super().close()
