"""Long stillness, and how to tell it from a still sleeper."""

from __future__ import annotations

import numpy as np
import pandas as pd

from sleepnet.masks import bridged, lasting, share_beside, share_within, span_mask
from sleepnet.recording import Recording, runs

_SURROUNDINGS_MIN = 30
_RESTFUL_SHARE = 0.7
# The longest stillness that is taken for sleep, with rest on neither side of it, on one, and on both.
_LONGEST_STILL_SLEEP_MIN = np.array([0, 100, 180])
_SLEEPERS_SPIKES = 3
_COOLING_C = 4.0


def choi_periods(
    zero: np.ndarray, epoch_s: float = 60, period_min: float = 90, window_min: float = 30, spike_min: float = 2
) -> np.ndarray:
    """Stretches of `period_min` or more in which counts are `zero` (Choi et al. 2011).

    They may hold spikes of up to `spike_min`, each with `window_min` of zeros on both sides.
    """
    windows = lasting(zero, window_min * 60 / epoch_s)
    return lasting(zero | bridged(windows, spike_min * 60 / epoch_s), period_min * 60 / epoch_s)


def restful_sides(spans: np.ndarray, restful: np.ndarray, recording: Recording) -> np.ndarray:
    """On how many sides of each span the neighbouring half hour is mostly `restful`."""
    reach = max(_SURROUNDINGS_MIN * 60 // recording.epoch_s, 1)
    return np.asarray((share_beside(restful, spans, reach) >= _RESTFUL_SHARE).sum(axis=1))


def spare_sleepers(still: np.ndarray, restful: np.ndarray, recording: Recording) -> np.ndarray:
    """`still` without the stretches that are likelier sleep: amid rest, not too long, and not cold."""
    spans = runs(still)
    minutes = (spans[:, 1] - spans[:, 0]) * recording.epoch_s / 60
    too_long = minutes > _LONGEST_STILL_SLEEP_MIN[restful_sides(spans, restful, recording)]
    return span_mask(spans[too_long | are_cold(spans, ~still, recording)], len(still))


def beyond_sleep(periods: np.ndarray, still: np.ndarray, restful: np.ndarray, recording: Recording) -> np.ndarray:
    """Those of Choi's `periods` that are unlikely to be sleep.

    His rule was made for waking hours. It takes a sleeper who turns once an hour for a device that is knocked, so a
    period beside rest, or with several spikes, stands only if an unbroken part of it is too long for sleep.
    """
    spans = runs(periods)
    has_long_part = share_within(spare_sleepers(periods & still, restful, recording), spans) > 0
    spikes = np.array([len(runs(~still[start:stop])) for start, stop in spans])
    like_sleep = (restful_sides(spans, restful, recording) > 0) | (spikes >= _SLEEPERS_SPIKES)
    return span_mask(spans[has_long_part | ~like_sleep], len(periods))


def are_cold(spans: np.ndarray, worn: np.ndarray, recording: Recording) -> np.ndarray:
    """Which spans are 4 °C colder than the device usually is while `worn`."""
    if recording.temperature_c is None:
        return np.zeros(len(spans), bool)
    usual_c = pd.Series(recording.temperature_c[worn & ~recording.missing]).median()
    cold = recording.temperature_c < usual_c - _COOLING_C
    return share_within(cold, spans) > share_within(np.isfinite(recording.temperature_c), spans) / 2
