"""The published rules of non-wear, by Yuan, van Hees and Choi, none of which may erase a still sleeper."""

from __future__ import annotations

import numpy as np
import pandas as pd

from sleepnet.masks import lasting
from sleepnet.preprocessing.minutes import by_minute, movement
from sleepnet.preprocessing.seconds import STILL_SD_G, pooled, still_windows
from sleepnet.preprocessing.wear.stillness import beyond_sleep, choi_periods, spare_sleepers
from sleepnet.recording import EPOCH_S, Recording

_EPOCHS_PER_MIN = 60 // EPOCH_S
_NON_WEAR_MIN = 60
_RANGE_G = 0.05
_RESTFUL_MOVING_S = 1


def yuan_non_wear(recording: Recording) -> np.ndarray:
    """More than 60 minutes in which every 10 s has a deviation under 13 mg on all axes."""
    assert recording.seconds is not None
    still = still_windows(recording.seconds)[1].all(axis=1) & ~recording.missing
    return spare_sleepers(lasting(still, _NON_WEAR_MIN * _EPOCHS_PER_MIN + 1), hardly_moving(recording), recording)


def van_hees_non_wear(recording: Recording) -> np.ndarray:
    """Every hour in which two axes have a deviation under 13 mg, or two a range under 50 mg."""
    assert recording.seconds is not None and recording.xyz_g is not None
    width = _NON_WEAR_MIN * _EPOCHS_PER_MIN

    def hourly(values: np.ndarray) -> pd.api.typing.Rolling:
        return pd.DataFrame(np.where(recording.missing[:, None], np.nan, values)).rolling(width)

    mean_g, sd_g = (values[..., 0] for values in pooled(recording.seconds, EPOCH_S))
    steady = hourly(sd_g**2).mean() + hourly(mean_g).var(ddof=0) < STILL_SD_G**2
    narrow = hourly(recording.xyz_g.max(axis=2)).max() - hourly(recording.xyz_g.min(axis=2)).min() < _RANGE_G
    hour_ends = ((steady.sum(axis=1) >= 2) | (narrow.sum(axis=1) >= 2)).to_numpy()
    still = np.convolve(hour_ends, np.ones(width))[width - 1 :] > 0
    return spare_sleepers(still, hardly_moving(recording), recording)


def choi_non_wear(recording: Recording) -> np.ndarray:
    """90 minutes or more of zeros, with at most some lone spikes."""
    minutes = by_minute(recording, movement(recording))
    zero = minutes.activity == 0
    periods = choi_periods(zero, minutes.length_s)[minutes.of_epoch] & ~recording.missing
    return beyond_sleep(periods, zero[minutes.of_epoch], zero[minutes.of_epoch], recording)


def hardly_moving(recording: Recording) -> np.ndarray:
    """The epochs of a raw recording with at most a second of movement."""
    return np.asarray(recording.activity <= _RESTFUL_MOVING_S)
