"""Time in bed without labels: windows of rest, and the one in each day that is the night."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
import pandas as pd

from sleepnet.inference.days import Day
from sleepnet.masks import bridged, lasting
from sleepnet.recording import Recording, runs

JOIN_RULES = ("auto", "yuan")
_SHORTEST_REST_MIN = 30
_MERGE_WITHIN_MIN = 60
_LONGEST_BRIDGED_GAP_MIN = 180
LONGEST_WAKING_MIN = 135  # two hours, and the restless minutes around them in which no rest is found
_LONGEST_JOINED_MIN = 14 * 60
_LONG_SLEEP_MIN, _SLEEP_IN_SMALL_HOURS_MIN, _LONGEST_NAP_MIN = 120, 45, 180
_EVENING, _SMALL_HOURS, _MORNING = (17, 23.5), (23.5, 5), (5, 12)
_UP_AND_ABOUT_MIN = 30


@dataclass(frozen=True)
class TimeInBed:
    """Windows of epochs, in order and apart. `nights` picks one for each day's date; the rest are naps.

    `doubts` holds, by date, the reasons to doubt a night that showed while it was being found.
    """

    windows: list[slice]
    nights: dict[pd.Timestamp, slice]
    from_diary: frozenset[pd.Timestamp] = frozenset()
    doubts: dict[pd.Timestamp, tuple[str, ...]] = field(default_factory=dict)


def time_in_bed(resting: np.ndarray, recording: Recording, days: list[Day], join_rests: str = "auto") -> TimeInBed:
    """Join rests of 30 minutes or more that lie within 60 minutes, and choose each day's longest.

    Unless `join_rests` is "yuan", naps stay apart from the night, and a waking of two hours does not end it.
    A gap in the file of up to 3 hours, with rest on both sides, does not end a rest.
    A window belongs whole to the day in which it starts.
    """
    epoch_min = recording.epoch_s / 60
    resting = resting & recording.worn
    for start, stop in runs(recording.missing).tolist():
        amid_rest = start > 0 and stop < len(resting) and resting[start - 1] and resting[stop]
        resting[start:stop] = amid_rest and (stop - start) * epoch_min <= _LONGEST_BRIDGED_GAP_MIN
    rests = lasting(resting, _SHORTEST_REST_MIN / epoch_min)
    windows = windows_of(bridged(rests, _MERGE_WITHIN_MIN / epoch_min))
    if join_rests == "auto":
        parts = [part for window in windows for part in _without_naps(window.start + runs(rests[window]), recording)]
        windows = _whole_nights(parts, recording)
    windows = [part for window in windows for part in _at_most_a_day(window, days, epoch_min)]
    return TimeInBed(windows, longest_by_day(windows, days))


def _without_naps(rests: np.ndarray, recording: Recording) -> list[slice]:
    """Rests within an hour of each other, less short ones that the evening or the morning's activity sets apart."""
    if len(rests) > 1:
        lengths_min = np.diff(rests.ravel()) * recording.epoch_s / 60  # rests and wakings in turn
        for cut, (nap_min, waking_min), hours in (
            (1, lengths_min[:2], _EVENING),
            (len(rests) - 1, lengths_min[::-1][:2], _MORNING),
        ):
            is_short = nap_min < min(_LONG_SLEEP_MIN, 2 * waking_min, lengths_min[::2].sum() / 2)
            if is_short and waking_min >= _UP_AND_ABOUT_MIN and _falls_in(hours, rests[cut - 1, 1], recording):
                return _without_naps(rests[:cut], recording) + _without_naps(rests[cut:], recording)
    return [slice(int(rests[0, 0]), int(rests[-1, 1]))]


def _falls_in(hours: tuple[float, float], epoch: int, recording: Recording) -> bool:
    clock = recording.start + pd.Timedelta(seconds=int(epoch) * recording.epoch_s)
    return bool((clock.hour + clock.minute / 60 - hours[0]) % 24 < (hours[1] - hours[0]) % 24)


def _whole_nights(windows: list[slice], recording: Recording) -> list[slice]:
    joined = windows[:1]
    for window in windows[1:]:
        if _is_one_night(joined[-1], window, recording):
            window = slice(joined.pop().start, window.stop)
        joined.append(window)
    return joined


def _is_one_night(first: slice, second: slice, recording: Recording) -> bool:
    """Whether the time between two rests is a waking within a night. The later the hour, the less a rest is a nap."""
    epoch_min = recording.epoch_s / 60
    first_min, waking_min, second_min = np.diff([first.start, first.stop, second.start, second.stop]) * epoch_min
    if waking_min > LONGEST_WAKING_MIN or first_min + waking_min + second_min > _LONGEST_JOINED_MIN:
        return False
    if recording.non_wear[first.stop : second.start].mean() > 0.5 and min(first_min, second_min) < _LONG_SLEEP_MIN:
        return False
    if _falls_in(_SMALL_HOURS, first.stop, recording):
        return bool(min(first_min, second_min) >= _SLEEP_IN_SMALL_HOURS_MIN)
    is_evening_nap = _falls_in(_EVENING, first.stop, recording) and first_min < min(second_min, _LONGEST_NAP_MIN)
    return bool(min(first_min, second_min) >= _LONG_SLEEP_MIN and not is_evening_nap)


def longest_by_day(windows: Sequence[slice], days: list[Day]) -> dict[pd.Timestamp, slice]:
    """Each day's night: the longest window that starts in it, and the first of equals."""
    nights = {}
    for day in days:
        if own := [window for window in windows if day.epochs.start <= window.start < day.epochs.stop]:
            nights[day.date] = max(own, key=lambda window: window.stop - window.start)
    return nights


def windows_of(mask: np.ndarray) -> list[slice]:
    return [slice(start, stop) for start, stop in runs(mask).tolist()]


def window_mask(windows: Iterable[slice], size: int) -> np.ndarray:
    mask = np.zeros(size, bool)
    for window in windows:
        mask[window] = True
    return mask


def _at_most_a_day(window: slice, days: list[Day], epoch_min: float) -> list[slice]:
    """Rest of over 24 hours is no one night, so it is cut at each noon."""
    if (window.stop - window.start) * epoch_min <= 24 * 60:
        return [window]
    noons = [day.epochs.start for day in days if window.start < day.epochs.start < window.stop]
    return [slice(start, stop) for start, stop in pairwise([window.start, *noons, window.stop])]
