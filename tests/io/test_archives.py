"""A damaged archive gives every byte that can be had from it."""

import gzip
import zlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sleepnet.errors import InputError
from sleepnet.io.files.streams import open_bytes
from sleepnet.io.options import ReadOptions
from sleepnet.recording import Quality

CONTENT = np.random.default_rng(0).integers(48, 58, 300_000, np.uint8).tobytes()
ARCHIVE = gzip.compress(CONTENT)


def unpacked(path, archive, piece_bytes=-1):
    path.write_bytes(archive)
    with open_bytes(path, ReadOptions(), quality := Quality()) as file:
        return b"".join(iter(lambda: file.read(piece_bytes), b"")), quality.faults


@given(st.integers(20, len(ARCHIVE) - 1), st.sampled_from([-1, 1000, 100_000]))
def test_a_cut_off_archive_loses_only_what_was_cut(tmp_path_factory, kept, piece_bytes):
    content, faults = unpacked(tmp_path_factory.getbasetemp() / "cut.gz", ARCHIVE[:kept], piece_bytes)
    assert content == zlib.decompressobj(31).decompress(ARCHIVE[:kept]) and faults == {"cut_off_end": 1}


def test_bytes_after_the_end_lose_nothing(tmp_path):
    assert unpacked(tmp_path / "a.gz", ARCHIVE + b"junk")[0] == CONTENT
    assert unpacked(tmp_path / "a.gz", ARCHIVE + ARCHIVE + bytes(9)) == (2 * CONTENT, {})


def test_a_wrong_checksum_is_refused(tmp_path):
    with pytest.raises(InputError, match="cut off or damaged"):
        unpacked(tmp_path / "a.gz", ARCHIVE[:-8] + bytes(4) + ARCHIVE[-4:])
