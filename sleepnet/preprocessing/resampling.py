"""Low-pass filtering and resampling to 30 Hz in one step, with a windowed sinc.

Each 30 Hz tick is located among the samples by their times, so drift in the sensor's rate is followed.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from sleepnet.compiled import compiled
from sleepnet.preprocessing.repair import GAP_S
from sleepnet.recording import RATE_HZ

_PHASES = 128
_REACH_STEP = 8  # the numbers that a processor multiplies at once
_KAISER_BETA = 5.0
# Tables round times to the millisecond. A tick this near a sample, in samples, takes the sample's place.
_SNAP = 0.025

Ticks = tuple[int, np.ndarray]  # the first tick since 1970, and values of shape (3, ticks)


class Resampler:
    """Takes runs of samples in order, and gives the ticks that they settle."""

    def __init__(self, rate_hz: float) -> None:
        self._filters = _filter_bank(rate_hz)
        self._reach = self._filters.shape[1] // 2
        self._seam = 2 * self._reach + 2  # the samples that are kept of one run for the next
        self._step_s = 1 / rate_hz
        self._tail: tuple[np.ndarray, np.ndarray] | None = None
        self._next_tick = 0

    def push(self, time_s: np.ndarray, xyz_g: np.ndarray) -> Iterator[Ticks]:
        if self._tail is not None and not 0 < time_s[0] - self._tail[0][-1] <= GAP_S:
            yield from self.flush()
        if self._tail is None:
            self._tail = self._padding(time_s[0], xyz_g[0], np.arange(-self._reach, 0))
            self._next_tick = math.ceil(time_s[0] * RATE_HZ - 0.5)
        # Only the start is joined to the run before, which spares a copy of the rest.
        yield from self._advance(*self._after_tail(time_s[: self._seam], xyz_g[: self._seam]))
        if len(time_s) > self._seam:
            yield from self._advance(time_s, xyz_g)

    def flush(self) -> Iterator[Ticks]:
        """End the present stretch of unbroken samples."""
        if self._tail is not None:
            last_s, last_g = self._tail[0][-1], self._tail[1][-1]
            padding = self._padding(last_s, last_g, np.arange(1, self._reach + 3))
            yield from self._advance(*self._after_tail(*padding), end_s=last_s + self._step_s - 0.5 / RATE_HZ)
            self._tail = None

    def _padding(self, edge_s: float, edge_g: np.ndarray, steps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return edge_s + steps * self._step_s, np.tile(edge_g, (len(steps), 1))

    def _after_tail(self, time_s: np.ndarray, xyz_g: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        assert self._tail is not None
        return np.concatenate([self._tail[0], time_s]), np.concatenate([self._tail[1], xyz_g])

    def _advance(self, time_s: np.ndarray, xyz_g: np.ndarray, end_s: float = math.inf) -> Iterator[Ticks]:
        settled_s = min(time_s[-self._reach - 1], end_s)
        first, stop = self._next_tick, math.ceil(settled_s * RATE_HZ)
        self._tail = time_s[-self._seam :], xyz_g[-self._seam :]
        if stop > first and len(time_s) >= 2 * self._reach:
            self._next_tick = stop
            starts, phases = np.empty((2, stop - first), np.uint32)
            _locate(time_s, self._reach, first, starts, phases)
            x, y, z = map(np.ascontiguousarray, xyz_g.T)
            ticks = np.empty((3, stop - first), np.float32)
            _interpolate(x, y, z, self._filters, (0,) * (self._reach // _REACH_STEP), starts, phases, ticks)
            yield first, ticks


def _filter_bank(rate_hz: float) -> np.ndarray:
    """A row of taps for each position between two samples. The cut-off is 15 Hz, or half a lower rate."""
    samples_per_tick = max(rate_hz / RATE_HZ, 1)
    reach = _REACH_STEP * math.ceil(samples_per_tick / 2)
    position = np.linspace(0, 1, _PHASES + 1)
    position = np.where(np.abs(position - position.round()) < _SNAP, position.round(), position)
    distance = np.arange(1 - reach, reach + 1) - position[:, None]
    taps = np.sinc(distance / samples_per_tick) * np.i0(_KAISER_BETA * np.sqrt(1 - (distance / reach) ** 2))
    return (taps / taps.sum(axis=1, keepdims=True)).astype(np.float32)


@compiled
def _locate(time_s: np.ndarray, reach: int, first: int, starts: np.ndarray, phases: np.ndarray) -> None:
    """For each tick, the first sample under its filter, and the filter's row."""
    # Unsigned indexes, here and below, spare numba its check for negative ones, which would stop loops vectorising.
    after, last = np.uint64(reach), np.uint64(len(time_s) - reach)
    for tick in range(len(starts)):
        tick_s = (first + tick) / RATE_HZ
        while after < last and time_s[after] <= tick_s:
            after += np.uint64(1)
        before_s, after_s = time_s[after - np.uint64(1)], time_s[after]
        position = min(max((tick_s - before_s) / (after_s - before_s), 0.0), 1.0)
        starts[tick], phases[tick] = after - np.uint64(reach), np.int32(position * _PHASES + 0.5)


@compiled
def _interpolate(
    x: np.ndarray,
    y: np.ndarray,
    z: np.ndarray,
    filters: np.ndarray,
    reach_steps: tuple[int, ...],
    starts: np.ndarray,
    phases: np.ndarray,
    out: np.ndarray,
) -> None:
    """Only the length of `reach_steps` counts. The compiler knows it, and so writes the inner loop out in full."""
    for tick in range(len(starts)):
        start, phase = np.uint64(starts[tick]), phases[tick]
        x_g = y_g = z_g = np.float32(0)
        for tap in range(np.uint64(2 * _REACH_STEP * len(reach_steps))):
            weight = filters[phase, tap]
            x_g += weight * x[start + tap]
            y_g += weight * y[start + tap]
            z_g += weight * z[start + tap]
        out[0, tick], out[1, tick], out[2, tick] = x_g, y_g, z_g
