"""The one place where wear is decided: by a published rule, or from all the evidence."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from sleepnet.errors import InputError
from sleepnet.masks import bridged, lasting, mostly, share_beside, share_within, span_mask
from sleepnet.preprocessing.wear.absence import handling, long_absences, nobody_for_a_day
from sleepnet.preprocessing.wear.axes import faulty_axes
from sleepnet.preprocessing.wear.published import choi_non_wear, van_hees_non_wear, yuan_non_wear
from sleepnet.preprocessing.wear.signs import Signs, read_signs
from sleepnet.preprocessing.wear.stillness import are_cold, beyond_sleep, choi_periods, restful_sides
from sleepnet.recording import Recording, runs

_RAW_RULES = {"yuan": yuan_non_wear, "vanhees": van_hees_non_wear}

_ONE_POSTURE_MIN, _ONE_POSTURE_DEGREES = 180, 5.0
_OBJECTS_REST_SHARE, _OBJECTS_BREATH_SHARE = 0.8, 0.1
_BREATHLESS_MIN, _BREATHLESS_COVER, _MOVED_ABOUT_MIN = 240, 0.9, 10
_RAISED_FLOOR_MIN = 45
_LEAST_HEARD_S, _LEAST_HEARD_SHARE = 3600, 0.6
_NIGHT_MIN, _NIGHTS_REST_SHARE, _BESIDE_NIGHT_MIN = 180, 0.75, 150
_LONGEST_FLAT_SLEEP_MIN = 100


class _Activity(NamedTuple):
    """Movement in over `share` of the `reach_min` to one side of a stillness."""

    reach_min: float
    share: float


class _Limits(NamedTuple):
    period_min: float  # of Choi's rule
    brief_min: float
    for_long: _Activity


_HANDLED, _NEARBY = _Activity(10, 0.2), _Activity(15, 0.5)
_WITH_POSTURE = _Limits(period_min=60, brief_min=25, for_long=_Activity(60, 0.6))
_IN_COUNTS = _Limits(period_min=90, brief_min=30, for_long=_Activity(60, 0.8))  # which miss small movements


def check_rule(rule: str, is_raw: bool, name: str) -> None:
    """Refuse a published rule that cannot read this kind of file, before the work of cleaning it."""
    if rule == "choi" and is_raw:
        raise InputError(name, "Choi's non-wear rule is for counts", "Set non_wear=auto, yuan or vanhees.")
    if rule in _RAW_RULES and not is_raw:
        cause = f"it holds epoch summaries, and non_wear={rule} needs raw x, y and z"
        raise InputError(name, cause, "Set non_wear=auto, non_wear=choi or non_wear=none.")


def decide_wear(recording: Recording, rule: str, marked_off: np.ndarray | None = None) -> None:
    """Set the recording's `non_wear` and `still`. `marked_off` is the device's own verdict, which `auto` follows."""
    signs = read_signs(recording)
    recording.still = signs.restful if signs.posture_degrees is None else signs.still
    if rule == "auto":
        recording.non_wear = _from_evidence(recording, signs, marked_off) & ~recording.missing
    elif rule != "none":
        recording.non_wear = _RAW_RULES.get(rule, choi_non_wear)(recording)


def _from_evidence(recording: Recording, signs: Signs, marked_off: np.ndarray | None) -> np.ndarray:
    per_min = 60 / recording.epoch_s
    periods = choi_periods(signs.still, recording.epoch_s, _limits(signs).period_min)
    off = beyond_sleep(periods, signs.still, signs.restful, recording)
    off |= _one_posture(signs, per_min) | long_absences(signs, per_min)
    off |= lasting(signs.raised_floor, _RAISED_FLOOR_MIN * per_min)
    if marked_off is not None:
        off |= marked_off
    if recording.seconds is not None and (faulty := faulty_axes(recording)).any():
        recording.quality.flags.append("faulty_axis")
        recording.quality.notes.append(
            f"An axis is stuck or reads the impossible for {faulty.sum() / per_min:.0f} minutes, taken as non-wear."
        )
        off |= faulty
    breathless_hours = _breathless_hours(signs, per_min)
    shows_breath = _shows_breath(signs, off | breathless_hours, recording)
    off |= _taken_off_briefly(signs, shows_breath, off, recording) | (breathless_hours & shows_breath)
    off |= nobody_for_a_day(signs, off | recording.missing, per_min)
    return np.asarray(off | handling(signs, off, recording.missing, per_min))


def _limits(signs: Signs) -> _Limits:
    return _IN_COUNTS if signs.posture_degrees is None else _WITH_POSTURE


def _one_posture(signs: Signs, per_min: float) -> np.ndarray:
    """Three hours at rest within 5°, however often jolted. No sleeper lies so long without turning or breathing."""
    if signs.posture_degrees is None:
        return np.zeros_like(signs.still)
    width = round(_ONE_POSTURE_MIN * per_min)
    posture = pd.DataFrame(signs.posture_degrees).rolling(width)
    stops = 1 + np.flatnonzero((posture.max() - posture.min() < _ONE_POSTURE_DEGREES).all(axis=1))
    spans = np.column_stack([stops - width, stops])
    is_object = share_within(signs.restful, spans) > _OBJECTS_REST_SHARE
    is_object &= share_within(signs.breathing, spans) < _OBJECTS_BREATH_SHARE
    return span_mask(spans[is_object], len(signs.still))


def _breathless_hours(signs: Signs, per_min: float) -> np.ndarray:
    """Hours of one stillness after another without a breath, as of a device that is moved about on a nightstand."""
    breathless = signs.still & signs.audible
    spans = runs(lasting(bridged(breathless, _MOVED_ABOUT_MIN * per_min), _BREATHLESS_MIN * per_min))
    return span_mask(spans[share_within(breathless, spans) >= _BREATHLESS_COVER], len(breathless))


def _shows_breath(signs: Signs, in_doubt: np.ndarray, recording: Recording) -> bool:
    """Whether this sensor on this person mostly shows a sleeper's breathing, so that its absence tells."""
    holds = runs(signs.audible & ~in_doubt)
    heard = signs.breathing[span_mask(holds[restful_sides(holds, signs.restful, recording) == 2], len(recording))]
    return bool(heard.sum() * recording.epoch_s >= _LEAST_HEARD_S and heard.mean() >= _LEAST_HEARD_SHARE)


def _taken_off_briefly(signs: Signs, shows_breath: bool, off: np.ndarray, recording: Recording) -> np.ndarray:
    """Shorter stillness, where something else speaks against sleep too. It would otherwise join a night."""
    per_min = 60 / recording.epoch_s
    spans = runs(lasting(signs.still, _limits(signs).brief_min * per_min))
    minutes = (spans[:, 1] - spans[:, 0]) / per_min
    moving = ~signs.restful & ~recording.missing
    handled, active_nearby, active_for_long = (
        share_beside(moving | off, spans, max(round(reach_min * per_min), 1)) > share
        for reach_min, share in (_HANDLED, _NEARBY, _limits(signs).for_long)
    )
    amid_activity = active_nearby.all(axis=1) & active_for_long.any(axis=1)
    if signs.posture_degrees is None:  # in counts a nap can be all zeros, so only a night's neighbours are doubted
        night = mostly(signs.restful & ~off, _NIGHT_MIN * per_min, _NIGHTS_REST_SHARE)
        amid_activity &= (share_beside(night, spans, round(_BESIDE_NIGHT_MIN * per_min)) > 0).sum(axis=1) == 1
    # Nobody takes a device off or puts it on with one turn of the arm, which is all that a sleeper's stillness needs.
    put_down = handled.all(axis=1) & active_nearby.any(axis=1)
    like_a_table = share_within(signs.flat | (signs.audible & shows_breath), spans) > 0.5
    as_on_a_table = like_a_table & (put_down | (minutes > _LONGEST_FLAT_SLEEP_MIN))
    cold = are_cold(spans, moving & ~off, recording)
    return span_mask(spans[amid_activity | as_on_a_table | cold], len(off))
