"""Axivity AX3 and AX6 `.cwa` files, after Open Movement's description of the format (`cwa.h`).

A 1024-byte header is followed by 512-byte blocks. Each block stamps one of its samples with the
clock's time. The sensor runs a little off its nominal rate, so samples are timed from those stamps.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sleepnet.compiled import compiled
from sleepnet.errors import InputError
from sleepnet.io.files.streams import first_bytes, is_gzipped, open_bytes
from sleepnet.io.options import ReadOptions
from sleepnet.io.recordings.binary.pieces import DOWNLOAD_AGAIN, check_blank_run
from sleepnet.io.recordings.lengths import check_stored_length
from sleepnet.io.recordings.signatures import BytesFormat
from sleepnet.io.recordings.sources import Chunk, RawSource, Readings
from sleepnet.recording import Device, Quality

_HEADER_BYTES = 1024
_PAYLOAD_AT, _PAYLOAD_BYTES = 30, 480
_BLOCKS_PER_CHUNK = 4096  # large enough that Python's share is small, and small enough that its memory is reused
_AX6 = 0x64
_LIGHT_STEPS_A_DECADE = 341  # on an AX3. The load resistor of an AX6 is a tenth as large
BLOCK = np.dtype([
    ("marker", "S4"), ("fraction", "<u2"), ("session", "<u4"), ("sequence", "<u4"),
    ("stamp", "<u4"), ("light_and_scale", "<u2"), ("temperature", "<u2"), ("events", "u1"), ("battery", "u1"),
    ("rate_code", "u1"), ("layout", "u1"), ("stamped_sample", "<i2"), ("count", "<u2"),
    ("payload", f"V{_PAYLOAD_BYTES}"), ("checksum", "<u2"),
])  # fmt: skip
_HEAD = np.dtype(BLOCK.descr[:-2])
MARKER = b"AX\xfc\x01"  # with the length of the rest
PACKED = 0x30
_SAMPLE_BYTES = np.zeros(256, np.int64)  # by layout: the number of axes, then the bytes of each
_SAMPLE_BYTES[[PACKED, 0x32, 0x62, 0x92]] = 4, 6, 12, 18


class _Blocks(NamedTuple):
    """`shorts` has a row for each whole block. `heads` copies their starts, which are quicker read together."""

    shorts: np.ndarray
    heads: np.ndarray
    clock_s: np.ndarray

    def only(self, rows: slice | np.ndarray) -> _Blocks:
        return _Blocks(*(part[rows] for part in self))


def is_cwa(head: bytes) -> bool:
    return head[:4] == b"MD\xfc\x03"


def open_cwa(path: Path, options: ReadOptions) -> RawSource:
    header = first_bytes(path, _HEADER_BYTES + BLOCK.itemsize)
    if len(header) < _HEADER_BYTES + BLOCK.itemsize:
        raise InputError(path, "the file is cut off before its first samples", DOWNLOAD_AGAIN)
    first = next(_sound_blocks(path, options, Quality()), None)
    if first is None:
        raise InputError(path, "every block of samples is damaged", DOWNLOAD_AGAIN)
    block = first.heads[0]  # unlike the header, it has a checksum
    rate_hz = float(_rate_hz(block["rate_code"]))
    check_stored_length(path, MARKER, block["count"] / rate_hz, options)
    low, high = (int.from_bytes(header[at : at + 2], "little") for at in (5, 11))
    serial = low if high == 0xFFFF else high << 16 | low
    is_ax6 = header[4] == _AX6
    device = Device("Axivity AX6" if is_ax6 else "Axivity AX3", rate_hz, str(serial))
    quality = Quality()
    chunks = _chunks(path, options, quality, _LIGHT_STEPS_A_DECADE / (10 if is_ax6 else 1))
    return RawSource(name=str(path), device=device, quality=quality, chunks=chunks)


def _chunks(path: Path, options: ReadOptions, quality: Quality, light_steps: float) -> Iterator[Chunk]:
    # A block ends where the next begins, so the last of each batch waits for the following batch.
    waiting, _ = _find_blocks(b"")
    waiting_start_s, pace = np.empty(0), 1.0
    for batch in _sound_blocks(path, options, quality):
        heads = np.frombuffer(waiting.heads.tobytes() + batch.heads.tobytes(), _HEAD)  # quicker than by fields
        start_s, step_s, pace = _sample_times(heads, np.append(waiting.clock_s, batch.clock_s), waiting_start_s, pace)
        if len(heads) > 1:
            yield _decode([waiting.shorts, batch.shorts[:-1]], heads[:-1], start_s[:-1], step_s[:-1], light_steps)
        waiting, waiting_start_s = batch.only(slice(-1, None)), start_s[-1:]
    yield _decode([waiting.shorts], waiting.heads, waiting_start_s, step_s[-1:], light_steps)


def _sound_blocks(path: Path, options: ReadOptions, quality: Quality) -> Iterator[_Blocks]:
    """Batches of blocks, without those that are damaged."""
    size, is_archive = BLOCK.itemsize, is_gzipped(path)
    rest, skipped_bytes = b"", 0  # both since the last sound block
    with open_bytes(path, options, quality) as file:
        file.read(_HEADER_BYTES)
        while fresh := file.read(_BLOCKS_PER_CHUNK * size - len(rest)):
            content = rest + fresh
            blocks, starts = _find_blocks(content)
            if len(starts):
                gaps_bytes = np.diff(starts, prepend=-size - skipped_bytes) - size
                quality.count("bad_blocks", np.maximum(np.round(gaps_bytes[gaps_bytes > 0] / size), 1).sum())
                skipped_bytes, content = 0, content[starts[-1] + size :]
                yield blocks
            rest = content[1 - size :]
            skipped_bytes += len(content) - len(rest)
            check_blank_run(path, skipped_bytes * is_archive, options.max_unpacked_gb)
    damaged, part_bytes = divmod(skipped_bytes + len(rest), size)
    quality.count("bad_blocks", damaged)
    if part_bytes:
        quality.faults["cut_off_end"] = 1


def _find_blocks(content: bytes) -> tuple[_Blocks, np.ndarray]:
    """The sound blocks, and where they start. After bytes were lost or gained, only their markers tell."""
    size, every_byte = BLOCK.itemsize, np.frombuffer(content, np.uint8)
    blocks, sound = _checked(every_byte[: len(content) // size * size].reshape(-1, size))
    if sound.all():
        return blocks, np.arange(len(sound)) * size
    starts = np.array([found.start() for found in re.finditer(MARKER, content[: len(MARKER) - size])], np.int64)
    blocks, sound = _checked(sliding_window_view(every_byte, size)[starts])
    return blocks.only(sound), starts[sound]


def _checked(raw: np.ndarray) -> tuple[_Blocks, np.ndarray]:
    """Rows of bytes as blocks, and which of them are sound."""
    shorts, heads, sums = raw.view("<i2"), np.empty(len(raw), _HEAD), np.empty(len(raw), np.int16)
    _copy_heads_and_sum(shorts, heads.view("<i2").reshape(-1, _PAYLOAD_AT // 2), sums)
    clock_s, used_bytes = _clock_s(heads["stamp"]), heads["count"] * _SAMPLE_BYTES.take(heads["layout"])
    is_whole = (heads["marker"].view("<u4") == int.from_bytes(MARKER, "little")) & (sums == 0)
    is_possible = (used_bytes > 0) & (used_bytes <= _PAYLOAD_BYTES) & np.isfinite(clock_s)
    return _Blocks(shorts, heads, clock_s), is_whole & is_possible


def _rate_hz(code: np.ndarray) -> np.ndarray:
    return 3200 / (0x8000 >> (code & 15).astype(np.int64))


def _clock_s(stamp: np.ndarray) -> np.ndarray:
    """Seconds since 1970 from the bits YYYYYYMM MMDDDDDh hhhhmmmm mmssssss; NaN if they are no date."""
    stamp = stamp.copy()  # gathered once from the heads
    day, hour, minute, second = stamp >> 17 & 31, stamp >> 12 & 31, stamp >> 6 & 63, stamp & 63
    real = (day >= 1) & (hour < 24) & (minute < 60) & (second < 60)
    into_month_s = (day - 1) * 86400 + hour * 3600 + minute * 60 + second
    return np.where(real, _month_starts_s().take(stamp >> 22) + into_month_s, np.nan)


@cache
def _month_starts_s() -> np.ndarray:
    """By the bits of year and month."""
    starts_s = np.full((64, 16), np.nan)
    starts_s[:, 1:13] = np.arange("2000-01", "2064-01", dtype="M8[M]").astype("M8[s]").astype(np.int64).reshape(64, 12)
    return starts_s.ravel()


def _sample_times(
    heads: np.ndarray, clock_s: np.ndarray, known_start_s: np.ndarray, pace: float
) -> tuple[np.ndarray, np.ndarray, float]:
    """The time of each block's first sample, the step between its samples, and the pace.

    The pace is true over nominal time. The one given stands where the blocks are too few to measure it.
    """
    rate_hz, count = _rate_hz(heads["rate_code"]), heads["count"].astype(np.int64)
    fraction_s = np.where(heads["fraction"] & 0x8000, (heads["fraction"] & 0x7FFF) / 0x8000, 0)
    stamp_s = clock_s + fraction_s
    # For older readers, the firmware moves the stamped sample back to the whole second. Undo that.
    stamped = heads["stamped_sample"] + np.floor(fraction_s * np.floor(rate_hz))

    elapsed_s = np.diff(stamp_s)
    nominal_s = (count[:-1] + np.diff(stamped)) / rate_hz[:-1]
    unbroken = np.abs(elapsed_s - nominal_s) <= 0.1 * nominal_s + 3 / rate_hz[:-1]
    measured_s = nominal_s[unbroken].sum()
    if measured_s > 2:
        pace = elapsed_s[unbroken].sum() / measured_s
    step_s = pace / rate_hz

    start_s = stamp_s - stamped * step_s
    start_s[: len(known_start_s)] = known_start_s
    step_s[:-1] = np.where(unbroken, np.diff(start_s) / count[:-1], step_s[:-1])
    return start_s, step_s, pace


def _decode(
    parts: list[np.ndarray], heads: np.ndarray, start_s: np.ndarray, step_s: np.ndarray, light_steps: float
) -> Chunk:
    """`parts` hold the blocks of `heads`, in turn."""
    count, layout = heads["count"].astype(np.int64), heads["layout"].astype(np.int64)
    # Only an AX6 varies its scale; an AX3 always counts 256 steps to 1 g.
    g_per_step = 1 / (256 << (heads["light_and_scale"] >> 13)).astype(np.float32)
    edges, first = np.append(0, count.cumsum()), 0
    time_s, axes_g = np.empty(edges[-1]), np.empty((3, edges[-1]), np.float32)
    for shorts in parts:
        _unpack(shorts, layout[first:], edges[first:], g_per_step[first:], axes_g)
        first += len(shorts)
    _spread_times(start_s, step_s, edges, time_s)
    temperature_c = (heads["temperature"] & 0x3FF) * (75 / 256) - 50
    light_lux = _lux_by_step(light_steps).take(heads["light_and_scale"] & 0x3FF)
    return Chunk(time_s, axes_g.T, Readings(start_s, temperature_c), Readings(start_s, light_lux))


@cache
def _lux_by_step(steps_a_decade: float) -> np.ndarray:
    return 10 ** (np.arange(0x400) / steps_a_decade)


@compiled
def _copy_heads_and_sum(shorts: np.ndarray, heads: np.ndarray, sums: np.ndarray) -> None:
    for block in range(len(shorts)):
        total = np.int16(0)
        for short in range(shorts.shape[1]):
            total = np.int16(total + shorts[block, short])
        sums[block] = total
        for short in range(_PAYLOAD_AT // 2):
            heads[block, short] = shorts[block, short]


@compiled
def _unpack(shorts: np.ndarray, layout: np.ndarray, edges: np.ndarray, g_per_step: np.ndarray, out: np.ndarray) -> None:
    for block in range(len(shorts)):
        first, stop = edges[block], edges[block + 1]
        x, y, z = out[0, first:stop], out[1, first:stop], out[2, first:stop]
        payload, scale = shorts[block, _PAYLOAD_AT // 2 :], g_per_step[block]
        if layout[block] == PACKED:  # eezzzzzz zzzzyyyy yyyyyyxx xxxxxxxx: signed values and their shift
            for sample in range(len(x)):
                word = np.int32(payload[2 * sample + 1] << 16 | payload[2 * sample] & 0xFFFF)
                step_g = np.float32(np.int32(1 << (word >> 30 & 3))) * scale
                x[sample] = np.float32(np.int32(word << 22) >> 22) * step_g
                y[sample] = np.float32(np.int32(word << 12) >> 22) * step_g
                z[sample] = np.float32(np.int32(word << 2) >> 22) * step_g
        else:
            axes = layout[block] >> 4
            after_gyroscope = 3 if axes > 3 else 0
            for sample in range(len(x)):
                at = sample * axes + after_gyroscope
                x[sample], y[sample], z[sample] = payload[at] * scale, payload[at + 1] * scale, payload[at + 2] * scale


@compiled
def _spread_times(start_s: np.ndarray, step_s: np.ndarray, edges: np.ndarray, out: np.ndarray) -> None:
    for block in range(len(start_s)):
        times, start, step = out[edges[block] : edges[block + 1]], start_s[block], step_s[block]
        for sample in range(len(times)):
            times[sample] = start + np.int32(sample) * step


FORMAT = BytesFormat("Axivity", ("cwa",), is_cwa, open_cwa)
