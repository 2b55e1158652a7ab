"""Days with no person in them: a drawer, the post, and the handling before wear begins and after it ends."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from sleepnet.masks import lasting, mostly, share_beside, share_within, span_mask
from sleepnet.preprocessing.wear.signs import Signs
from sleepnet.recording import runs

_LONGEST_NIGHT_MIN = 16 * 60
_LONGEST_QUIET_MIN = 18 * 60
_SHORTEST_ABSENCE_MIN = 360
_LONGEST_HANDLING_MIN = 180
_LONGEST_STILL_SLEEP_MIN = 180
_SETBACK_MIN = 120
_UNTURNED_DEGREES = 5.0


def long_absences(signs: Signs, per_min: float) -> np.ndarray:
    """One long pause after another, for longer than any night."""
    if signs.posture_degrees is None:  # counts miss small movements, and may lie on a noisy floor
        pauses = lasting(signs.restful, 60 * per_min)
    else:
        pauses = lasting(signs.still, 20 * per_min) | (signs.still & signs.audible)
    weight = np.select([pauses, _shaken_but_not_turned(signs), signs.restful], [1, 0, -1], -2)
    absent, handled = np.zeros_like(pauses), mostly(~signs.restful, 7 * per_min, 0.5)
    for chain in _chains(runs(pauses), np.r_[0, np.cumsum(weight)] / per_min):
        if chain[-1, 1] - chain[0, 0] < _LONGEST_NIGHT_MIN * per_min:
            continue
        # A chain can run on into a night. So it ends where the device was handled, or lay too long for sleep.
        may_end = share_beside(handled, chain, max(round(15 * per_min), 1)) > 0
        may_end |= np.diff(chain) > _LONGEST_STILL_SLEEP_MIN * per_min
        if may_end.any(axis=0).all():
            absent[chain[may_end[:, 0], 0][0] : chain[may_end[:, 1], 1][-1]] = True
    return lasting(absent, _SHORTEST_ABSENCE_MIN * per_min)


def _chains(pauses: np.ndarray, score_min: np.ndarray) -> Iterator[np.ndarray]:
    """Groups of pauses over which the running score climbs, each ending at its peak before a long setback."""
    first = peak = 0
    for at, (start, stop) in enumerate(pauses):
        if score_min[start] < max(score_min[pauses[first, 0]], score_min[pauses[peak, 1]] - _SETBACK_MIN):
            yield pauses[first : peak + 1]
            first = peak = at
        elif score_min[stop] > score_min[pauses[peak, 1]]:
            peak = at
    if len(pauses):
        yield pauses[first : peak + 1]


def _shaken_but_not_turned(signs: Signs) -> np.ndarray:
    """As in a vehicle, for up to three hours at a time."""
    if signs.posture_degrees is None:
        return np.zeros_like(signs.still)
    steps = np.diff(signs.posture_degrees, axis=0, prepend=signs.posture_degrees[:1])
    shaken = ~signs.restful & (np.linalg.norm(steps, axis=1) < _UNTURNED_DEGREES)
    return np.asarray(shaken & ~lasting(~signs.restful, 2 * _LONGEST_HANDLING_MIN))


def nobody_for_a_day(signs: Signs, unworn: np.ndarray, per_min: float) -> np.ndarray:
    """Most of a day with neither a half hour of waking nor a breath."""
    person = mostly(~signs.restful, 30 * per_min, 0.5) | signs.breathing
    return lasting(~person & ~unworn, _LONGEST_QUIET_MIN * per_min)


def handling(signs: Signs, off: np.ndarray, missing: np.ndarray, per_min: float) -> np.ndarray:
    """Brief movement between long absences, or beyond the outermost: being set up, delivered or read out."""
    absent = lasting(off, _SHORTEST_ABSENCE_MIN * per_min)
    spans = runs(~absent)
    moved = ~(off | missing | lasting(signs.still, 60 * per_min))
    brief = share_within(moved, spans) * np.diff(spans)[:, 0] < _LONGEST_HANDLING_MIN * per_min
    beside_days_away = (share_beside(absent, spans, round(_LONGEST_NIGHT_MIN * per_min)) == 1).any(axis=1)
    return span_mask(spans[brief & beside_days_away], len(off))
