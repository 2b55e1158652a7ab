"""Laying 30 Hz ticks on the clock's half minutes, whatever order and gaps they come with."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from sleepnet.compiled import compiled
from sleepnet.errors import InputError
from sleepnet.io.recordings.lengths import check_length
from sleepnet.io.recordings.sources import RawSource
from sleepnet.preprocessing.stretches import longest_stretch
from sleepnet.recording import EPOCH_S, EPOCH_SAMPLES, RATE_HZ, runs
from sleepnet.scratch import Spool, in_blocks, let_go, reserved_zeros, scratch_zeros

_LEAST_COVER = 0.9
_FEWEST_EPOCH_SAMPLES = 100  # a third of the lowest rate; with fewer, the ticks are mostly interpolation
_LONGEST_IDLE_S = 24 * 3600
_NOTED_OVERLAP_MIN = 10
_EPOCHS_AT_ONCE = 2880


class Epochs(NamedTuple):
    first: int  # counted from 1970 on the device's clock
    xyz_g: np.ndarray
    missing: np.ndarray
    idle: np.ndarray


class Timeline:
    """Collects pieces of ticks until their extent is known. Where two claim one time, the first is kept.

    Pieces that come in order are laid straight into their epochs, as far as the memory for them reaches. Others wait
    in a spool. Spans are rows of (start, stop), in ticks since 1970.
    """

    def __init__(self, source: RawSource, max_days: float) -> None:
        self._source, self._max_days = source, max_days
        self._laid = reserved_zeros((3, EPOCH_SAMPLES))
        self._spool = Spool()
        self._waiting: list[tuple[int, np.ndarray]] = []
        self._spans: list[tuple[int, int]] = []
        self._ticks, self._latest_tick = 0, -math.inf
        self._sample_counts: list[np.ndarray] = []

    def count_samples(self, time_s: np.ndarray) -> None:
        """Note how many of a run's own samples each epoch has, which its ticks do not show."""
        edges = np.arange(int(time_s[0] // EPOCH_S), int(time_s[-1] // EPOCH_S) + 2)
        self._sample_counts.append(np.array([edges[:-1], np.diff(time_s.searchsorted(edges * EPOCH_S))]))

    def write(self, first_tick: int, ticks: np.ndarray) -> None:
        self._ticks += ticks.shape[1]
        check_length(self._source.name, self._ticks / RATE_HZ, self._max_days)
        self._spans.append((first_tick, first_tick + ticks.shape[1]))
        at = first_tick - self._first_laid * EPOCH_SAMPLES
        if first_tick >= self._latest_tick and at + ticks.shape[1] <= len(self._laid) * EPOCH_SAMPLES:
            _place(ticks, self._laid, at)
        else:
            self._waiting.append((first_tick, self._spool.keep(ticks, self._ticks * ticks[:, :1].nbytes)))
        self._latest_tick = max(self._latest_tick, first_tick + ticks.shape[1])

    def finish(self) -> Epochs:
        """Join the pieces. Idle time and brief gaps hold the last reading."""
        source = self._source
        if not self._spans:
            raise InputError(source.name, "it holds no usable samples", "Check the export, or download it again.")
        written = _merged(np.array(self._spans))
        self._note_overlap((self._ticks - int(np.diff(written).sum())) / RATE_HZ)
        touched = _epochs_touched(written)
        touched = touched[longest_stretch(touched * EPOCH_S, source.quality)]
        first, stop = int(touched[0]), int(touched[-1]) + 1
        slept = self._idle_spans(first * EPOCH_S, stop * EPOCH_S)
        stop = math.ceil(slept.max(initial=stop * EPOCH_SAMPLES) / EPOCH_SAMPLES)
        check_length(source.name, (stop - first - 1) * EPOCH_S, self._max_days)

        measured, idle_ticks, covered = (
            _ticks_by_epoch(spans, first, stop) for spans in (written, slept, np.vstack([written, slept]))
        )
        has_values = _measured_or_held(measured > 0, idle_ticks > 0)
        xyz_g, has_holes = self._joined(first, stop), has_values & (measured < EPOCH_SAMPLES)
        for block in in_blocks(xyz_g):
            _fill_holes(xyz_g, block.start + np.flatnonzero(has_holes[block]))

        idle = idle_ticks > EPOCH_SAMPLES / 2
        is_sparse = ~idle & (self._samples_by_epoch(first, stop) < _FEWEST_EPOCH_SAMPLES)
        missing = ~has_values | is_sparse | (covered < _LEAST_COVER * EPOCH_SAMPLES)
        kept = slice(0, None)
        if len(present := np.flatnonzero(~missing)):
            # A recording seldom starts or ends on a half minute, and the part epochs at its ends are no gaps.
            source.quality.count("gaps", len(runs(missing[1:-1])))
            kept = slice(int(present[0]), int(present[-1]) + 1)
        return Epochs(first + kept.start, xyz_g[kept], missing[kept], (idle & ~missing)[kept])

    @property
    def _first_laid(self) -> int:
        return self._spans[0][0] // EPOCH_SAMPLES

    def _joined(self, first: int, stop: int) -> np.ndarray:
        """Each part is freed as it is copied. Where two overlap, the one that came first is copied last."""
        laid, self._laid, self._spool = self._laid, np.empty(0), Spool()
        ahead = self._first_laid - first
        if not ahead and not self._waiting and stop - first <= len(laid):
            return _shortened(laid, stop - first)
        xyz_g = scratch_zeros((stop - first, 3, EPOCH_SAMPLES))
        while self._waiting:
            first_tick, ticks = self._waiting.pop()
            _place(ticks, xyz_g, first_tick - first * EPOCH_SAMPLES)
            let_go(ticks)
            let_go(xyz_g)
        for end in range(min(len(laid), len(xyz_g) - ahead), max(-ahead, 0), -_EPOCHS_AT_ONCE):
            start = max(end - _EPOCHS_AT_ONCE, -ahead, 0)
            is_written = laid[start:end].any(axis=1, keepdims=True)
            np.copyto(xyz_g[ahead + start : ahead + end], laid[start:end], where=is_written)
            laid = _shortened(laid, start)
            let_go(xyz_g)
        return xyz_g

    def _note_overlap(self, overlap_s: float) -> None:
        self._source.quality.count("overlapping_seconds", round(overlap_s))
        if overlap_s / 60 >= _NOTED_OVERLAP_MIN:
            self._source.quality.notes.append(
                f"{overlap_s / 60:.0f} minutes are there twice, and the first were kept. "
                "Check whether its clock was set back, or whether it holds two people."
            )

    def _samples_by_epoch(self, first: int, stop: int) -> np.ndarray:
        epoch, samples = np.hstack(self._sample_counts)
        inside = (epoch >= first) & (epoch < stop)
        return np.bincount(epoch[inside] - first, samples[inside], stop - first)

    def _idle_spans(self, first_s: float, last_s: float) -> np.ndarray:
        """Those of up to a day that begin within the recording."""
        stated_s = np.array(self._source.idle_spans_s, float).reshape(-1, 2)
        start_s, end_s = (spans_s := _merged(stated_s, 0.5 / self._source.device.rate_hz)).T
        too_long = end_s - start_s > _LONGEST_IDLE_S
        self._source.quality.count("idle_gaps_over_a_day", too_long.sum())
        return np.rint(spans_s[~too_long & (first_s <= start_s) & (start_s <= last_s + 1)] * RATE_HZ).astype(np.int64)


def _shortened(xyz_g: np.ndarray, epochs: int) -> np.ndarray:
    """Gives the rest of its memory back, without a copy. No view of it may be in use."""
    xyz_g.resize((epochs, *xyz_g.shape[1:]), refcheck=False)
    return xyz_g


def _merged(spans: np.ndarray, reach: float = 0) -> np.ndarray:
    """In order, with those that overlap or lie within `reach` of each other as one."""
    starts, stops = spans[spans[:, 0].argsort()].T
    stops = np.maximum.accumulate(stops)
    begins = np.ones(len(spans), bool)
    begins[1:] = starts[1:] > stops[:-1] + reach
    return np.column_stack([starts[begins], stops[np.roll(begins, -1)]])


def _epochs_touched(spans: np.ndarray) -> np.ndarray:
    in_epochs = _merged((spans + np.array([0, EPOCH_SAMPLES - 1])) // EPOCH_SAMPLES)
    return np.concatenate([np.arange(first, stop) for first, stop in in_epochs])


def _ticks_by_epoch(spans: np.ndarray, first: int, stop: int) -> np.ndarray:
    """How many of each epoch's ticks lie in any of the spans."""
    edges = np.arange(first, stop + 1) * EPOCH_SAMPLES
    spans = _merged(np.vstack([spans, edges[[0, 0]]]))  # an empty one, so that every edge has a span before it
    latest = spans[:, 0].searchsorted(edges, side="right") - 1  # the last span to begin by each edge
    ticks_before = np.diff(spans).cumsum()[latest] - (spans[latest, 1] - edges).clip(min=0)
    return np.diff(ticks_before)


def _measured_or_held(is_measured: np.ndarray, is_idle: np.ndarray) -> np.ndarray:
    """A reading is held through idle epochs, until one comes that is neither idle nor measured."""
    decided_at = np.maximum.accumulate(np.where(is_measured | ~is_idle, np.arange(len(is_idle)), 0))
    return is_measured[decided_at]


@compiled
def _place(ticks: np.ndarray, xyz_g: np.ndarray, at: int) -> None:
    """`at` counts ticks from the first epoch. What falls outside the epochs is left out."""
    first, stop = max(-at, 0), min(ticks.shape[1], len(xyz_g) * EPOCH_SAMPLES - at)
    while first < stop:
        epoch, low = divmod(at + first, EPOCH_SAMPLES)
        count = min(stop - first, EPOCH_SAMPLES - low)
        for axis in range(3):
            given, placed = ticks[axis, first : first + count], xyz_g[epoch, axis, low : low + count]
            for tick in range(count):
                placed[tick] = given[tick]
        first += count


@compiled
def _fill_holes(xyz_g: np.ndarray, epochs: np.ndarray) -> None:
    """A tick that is zero on all axes was never written. It takes the one before it, or else the epoch's first."""
    for epoch in epochs:
        x, y, z = xyz_g[epoch, 0], xyz_g[epoch, 1], xyz_g[epoch, 2]
        held = (xyz_g[epoch - 1, 0, -1], xyz_g[epoch - 1, 1, -1], xyz_g[epoch - 1, 2, -1])
        if epoch == 0 or held == (0, 0, 0):
            for tick in range(EPOCH_SAMPLES):
                held = (x[tick], y[tick], z[tick])
                if held != (0, 0, 0):
                    break
        for tick in range(EPOCH_SAMPLES):
            if x[tick] or y[tick] or z[tick]:
                held = (x[tick], y[tick], z[tick])
            x[tick], y[tick], z[tick] = held
