"""Reasons to doubt a night: figures that few people have, and signal that could be read in two ways."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from sleepnet.inference.time_in_bed import LONGEST_WAKING_MIN, TimeInBed
from sleepnet.masks import lasting
from sleepnet.recording import Recording

_LONGEST_IN_BED_H = 18
_LONG_SLEEP_H, _SHORT_SLEEP_H, _LONG_DAY_OF_SLEEP_H = 12, 3, 15
_LOW_EFFICIENCY_PCT = 50
_MOST_UNSTAGED_SHARE = 0.2
_MOST_REM_RATIO = 0.5
_FARTHEST_FROM_USUAL_H, _FEWEST_NIGHTS = 6, 4
_MOTIONLESS_MIN, _MOTIONLESS_SHARE = 30, 0.9
_EDGE_MIN = 10
_NEARBY_SLEEP_MIN = 60


def impossibility(night: Mapping[str, Any], max_sleep_h: float) -> str | None:
    """Why nobody can have had this row of `nights.csv`, if that is so."""
    if night["tst_min"] > max_sleep_h * 60:
        return f"{night['tst_min'] / 60:.1f} h of sleep is over the {max_sleep_h:g} h that a night can hold"
    if night["tib_min"] > max(_LONGEST_IN_BED_H, max_sleep_h) * 60:
        return f"{night['tib_min'] / 60:.1f} h in bed is no one night"
    return None


def unlikely_figures(night: Mapping[str, Any]) -> Iterator[str]:
    sleep_h, day_h = night["tst_min"] / 60, (night["total_sleep_min"] or 0) / 60
    if sleep_h > _LONG_SLEEP_H:
        yield f"over {_LONG_SLEEP_H} h of sleep"
    elif day_h > _LONG_DAY_OF_SLEEP_H:
        yield f"over {_LONG_DAY_OF_SLEEP_H} h of sleep with the naps"
    elif sleep_h < _SHORT_SLEEP_H:
        yield f"under {_SHORT_SLEEP_H} h of sleep"
    if night["unstaged_min"] > _MOST_UNSTAGED_SHARE * night["tib_min"]:
        yield f"{night['unstaged_min']:.0f} min in bed are unworn or missing"
    elif night["efficiency_pct"] < _LOW_EFFICIENCY_PCT:
        yield "awake for over half of the time in bed"
    if night.get("rem_ratio", 0) > _MOST_REM_RATIO:
        yield "over half of the sleep is REM"


def detection_doubts(bed: TimeInBed, recording: Recording) -> dict[pd.Timestamp, tuple[str, ...]]:
    """What the signal leaves open about each detected night."""
    hours_away = _hours_from_usual(bed, recording)
    doubts = {}
    for date, night in bed.nights.items():
        reasons = [*_perhaps_unworn(night, recording), *_perhaps_longer(night, bed, recording)]
        if hours_away.get(date, 0) > _FARTHEST_FROM_USUAL_H:
            reasons.append(f"it lies {hours_away[date]:.0f} h from this person's usual time of sleep")
        if reasons:
            doubts[date] = tuple(reasons)
    return doubts


def _perhaps_unworn(night: slice, recording: Recording) -> Iterator[str]:
    if recording.still is None:
        return
    per_min = 60 / recording.epoch_s
    still, edge = (recording.still & recording.worn)[night], max(round(_EDGE_MIN * per_min), 1)
    if lasting(still, _MOTIONLESS_MIN * per_min).mean() > _MOTIONLESS_SHARE:
        yield "it hardly stirs, so the device may have been off the wrist"
        return
    edge_min = 40 if recording.activity_unit == "moving_s" or recording.angle_degrees is not None else 75
    long_still = lasting(still, edge_min * per_min)
    for verb, part in (("begins", long_still[:edge]), ("ends", long_still[-edge:])):
        if part.any():
            yield f"it {verb} with over {edge_min} min of stillness, which may be an unworn device"


def _perhaps_longer(night: slice, bed: TimeInBed, recording: Recording) -> Iterator[str]:
    per_min = 60 / recording.epoch_s
    edge = max(round(_EDGE_MIN * per_min), 1)
    for verb, first in (("begins", night.start - edge), ("ends", night.stop)):
        if not 0 <= first <= len(recording) - edge:
            yield f"it {verb} with the recording"
        elif not recording.worn[first : first + edge].all():
            yield f"it {verb} beside unworn or missing time"
    for nap in bed.windows:
        apart_min = max(nap.start - night.stop, night.start - nap.stop) / per_min
        if 0 < apart_min <= LONGEST_WAKING_MIN and (nap_min := (nap.stop - nap.start) / per_min) >= _NEARBY_SLEEP_MIN:
            yield f"a rest of {nap_min:.0f} min, {apart_min:.0f} min away, was not joined to it"


def _hours_from_usual(bed: TimeInBed, recording: Recording) -> dict[pd.Timestamp, float]:
    """How far each night's midpoint is, round the clock, from the mean of all, in which long nights count most."""
    if len(bed.nights) < _FEWEST_NIGHTS:
        return {}
    spans = np.array([(night.start, night.stop) for night in bed.nights.values()])
    turns = np.exp(2j * np.pi * spans.mean(axis=1) * recording.epoch_s / 86400)
    usual = turns @ np.diff(spans)[:, 0]
    return dict(zip(bed.nights, np.abs(np.angle(turns * usual.conjugate())) * 12 / np.pi, strict=True))
