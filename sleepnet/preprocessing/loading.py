"""From a file or a DataFrame to a clean Recording with its quality flags."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import pandas as pd

from sleepnet.errors import InputError
from sleepnet.io.options import ReadOptions
from sleepnet.io.recordings.devices.peaks import PeakSource
from sleepnet.io.recordings.formats import open_source
from sleepnet.io.recordings.sources import EpochSource, RawSource
from sleepnet.preprocessing.clock import crosses_clock_change, follow_journey
from sleepnet.preprocessing.counts import clean_counts
from sleepnet.preprocessing.options import CleanOptions
from sleepnet.preprocessing.peaks import clean_peaks
from sleepnet.preprocessing.raw import LOWEST_RATE_HZ, clean_raw
from sleepnet.recording import Recording

_HIGHEST_MEAN_ENMO_MG = 200
_LARGEST_CALIBRATION_ERROR_MG = 10
_RATE_TOLERANCE = 0.95
_HIGHEST_RATE_HZ = 10_000  # an Axivity's fastest is 3,200


def load_recording(
    source: str | Path | pd.DataFrame, reading: ReadOptions | None = None, cleaning: CleanOptions | None = None
) -> Recording:
    reading, cleaning = reading or ReadOptions(), cleaning or CleanOptions()
    return clean_source(open_source(source, reading, cleaning.clock_zone), reading, cleaning)


def clean_source(opened: RawSource | EpochSource, reading: ReadOptions, cleaning: CleanOptions) -> Recording:
    if isinstance(opened, PeakSource):
        recording = clean_peaks(opened, cleaning, reading.max_days)
    elif isinstance(opened, EpochSource):
        recording = clean_counts(opened, cleaning, reading.max_days)
    elif opened.device.rate_hz < LOWEST_RATE_HZ * _RATE_TOLERANCE:
        raise InputError(
            opened.name,
            f"its x, y and z come at {opened.device.rate_hz:.3g} Hz, and raw data needs at least {LOWEST_RATE_HZ} Hz",
            "Export the raw samples instead, or give a table of time and counts or ENMO with model=hmm.",
        )
    elif opened.device.rate_hz > _HIGHEST_RATE_HZ:
        cause = f"its x, y and z come at {opened.device.rate_hz:,.0f} Hz, which no wrist sensor records"
        raise InputError(opened.name, cause, "Check the unit of its times, or the rate that you gave.")
    elif cleaning.preprocessing == "actipy":
        from sleepnet.preprocessing.with_actipy import through_actipy

        prepared, calibration = through_actipy(opened, cleaning.calibrate)
        recording = clean_raw(prepared, replace(cleaning, calibrate=False), reading.max_days)
        recording.device, recording.quality.calibration = opened.device, calibration
    else:
        recording = clean_raw(opened, cleaning, reading.max_days)
    recording = follow_journey(recording, opened, cleaning.timezone, cleaning.device_timezone)
    recording.quality.flags += [flag for flag in _flags(recording) if flag not in recording.quality.flags]
    return recording


def _flags(recording: Recording) -> list[str]:
    calibration = recording.quality.calibration
    enmo_mg = None if recording.enmo_mg is None else recording.enmo_mg[recording.worn]
    raised = {
        "high_mean_acceleration": enmo_mg is not None and len(enmo_mg) and enmo_mg.mean() > _HIGHEST_MEAN_ENMO_MG,
        "not_calibrated": calibration and calibration.skipped,
        "poor_calibration": calibration and (calibration.error_after_mg or 0) > _LARGEST_CALIBRATION_ERROR_MG,
        "clock_change": crosses_clock_change(recording.time),
    }
    return [flag for flag, is_raised in raised.items() if is_raised]
