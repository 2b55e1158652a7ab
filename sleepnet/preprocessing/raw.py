"""From raw samples to a Recording: repair, resample, calibrate, clip, and find non-wear."""

from __future__ import annotations

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from sleepnet.io.recordings.sources import RawSource, Readings
from sleepnet.preprocessing.calibration import apply_calibration, fit_calibration
from sleepnet.preprocessing.clock import localise
from sleepnet.preprocessing.options import CleanOptions
from sleepnet.preprocessing.repair import Run, sound_runs
from sleepnet.preprocessing.resampling import Resampler
from sleepnet.preprocessing.seconds import moving_seconds, second_statistics
from sleepnet.preprocessing.timeline import Epochs, Timeline
from sleepnet.preprocessing.wear.decision import check_rule, decide_wear
from sleepnet.recording import EPOCH_S, Calibration, Recording
from sleepnet.scratch import keep_freed_memory

LOWEST_RATE_HZ = 10


def clean_raw(source: RawSource, options: CleanOptions, max_days: float) -> Recording:
    check_rule(options.non_wear, True, source.name)
    temperature, light = _EpochMeans(), _EpochMeans()

    def runs_by_chunk() -> Iterator[list[Run]]:
        for chunk in source.chunks:
            temperature.add(chunk.temperature_c)
            light.add(chunk.light)
            yield list(sound_runs(chunk, source))

    epochs = _resample(runs_by_chunk(), source, max_days)
    seconds = second_statistics(epochs.xyz_g)
    calibration = fit_calibration(seconds, epochs.missing) if options.calibrate else Calibration(skipped="switched off")
    source.quality.calibration = calibration
    enmo_mg = apply_calibration(calibration, epochs.xyz_g, seconds, epochs.missing)
    recording = Recording(
        name=source.name,
        start=localise(epochs.first * EPOCH_S, source, options.timezone, options.device_timezone),
        epoch_s=EPOCH_S,
        activity=np.where(epochs.missing, np.nan, moving_seconds(seconds)),
        activity_unit="moving_s",
        missing=epochs.missing,
        non_wear=np.zeros_like(epochs.missing),
        idle=epochs.idle,
        device=source.device,
        quality=source.quality,
        xyz_g=epochs.xyz_g,
        seconds=seconds,
        enmo_mg=enmo_mg,
        light=light.over(epochs),
        temperature_c=temperature.over(epochs),
    )
    decide_wear(recording, options.non_wear)
    return recording


def _resample(runs_by_chunk: Iterator[list[Run]], source: RawSource, max_days: float) -> Epochs:
    """A second thread resamples each chunk while this one decodes the next."""
    timeline, resampler = Timeline(source, max_days), Resampler(source.device.rate_hz)

    def lay(runs: list[Run]) -> None:
        for time_s, xyz_g in runs:
            timeline.count_samples(time_s)
            for ticks in resampler.push(time_s, xyz_g):
                timeline.write(*ticks)

    keep_freed_memory()
    with ThreadPoolExecutor(1) as aside:
        laying = aside.submit(lay, [])
        for runs in runs_by_chunk:
            laying.result()
            laying = aside.submit(lay, runs)
        laying.result()
    for ticks in resampler.flush():
        timeline.write(*ticks)
    return timeline.finish()


class _EpochMeans:
    """A slow channel's sums by epoch, so that its readings need not be kept."""

    def __init__(self) -> None:
        self._parts: list[np.ndarray] = []

    def add(self, readings: Readings | None) -> None:
        if readings is None:
            return
        time_s, values = readings.time_s, readings.values
        if not (known := np.isfinite(time_s) & np.isfinite(values)).all():
            time_s, values = time_s[known], values[known]
        if len(time_s):
            epoch = np.floor(time_s / EPOCH_S)
            edges = np.concatenate([[0], np.flatnonzero(epoch[1:] != epoch[:-1]) + 1, [len(epoch)]])
            sums = np.add.reduceat(values, edges[:-1], dtype=np.float64)
            self._parts.append(np.array([epoch[edges[:-1]], sums, edges[1:] - edges[:-1]]))

    def over(self, epochs: Epochs) -> np.ndarray | None:
        if not self._parts:
            return None
        parts, length = np.hstack(self._parts), len(epochs.missing)
        epoch, sums, counts = parts[:, (parts[0] >= epochs.first) & (parts[0] < epochs.first + length)]
        sums, counts = (np.bincount(epoch.astype(np.int64) - epochs.first, part, length) for part in (sums, counts))
        return (sums / np.where(counts > 0, counts, np.nan)).astype(np.float32)
