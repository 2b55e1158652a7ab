"""Axes that are stuck, or that read what no wrist can give."""

from __future__ import annotations

import numpy as np

from sleepnet.masks import lasting, share_within, span_mask
from sleepnet.preprocessing.wear.published import hardly_moving
from sleepnet.recording import EPOCH_S, Recording, runs

_SHORTEST_EPOCHS = 10
_RESTING_G = (0.6, 1.4)  # gravity, as an uncalibrated sensor may read it
_HIGHEST_MEAN_G = 2.0
_STUCK_SD_G = 0.0005
_MOVING_SD_G = 0.05
_FEWEST_MOVING_EPOCHS = 4


def faulty_axes(recording: Recording) -> np.ndarray:
    """Five minutes or more in which gravity is far from 1 g, or one axis is frozen while the other two move."""
    assert recording.seconds is not None
    average = np.full(EPOCH_S, 1 / EPOCH_S, np.float32)
    size_g, sd_g = np.linalg.norm(recording.seconds.mean_g @ average, axis=1), recording.seconds.sd_g @ average
    # An arm that turns within an epoch has a mean of well under 1 g.
    wrong_at_rest = hardly_moving(recording) & ((size_g < _RESTING_G[0]) | (size_g > _RESTING_G[1]))
    faulty = lasting((wrong_at_rest | (size_g > _HIGHEST_MEAN_G)) & ~recording.missing, _SHORTEST_EPOCHS)
    for axis in range(3):
        frozen = runs(lasting((sd_g[:, axis] < _STUCK_SD_G) & ~recording.missing, _SHORTEST_EPOCHS))
        others_move = (sd_g[:, axis - 1] > _MOVING_SD_G) & (sd_g[:, axis - 2] > _MOVING_SD_G)
        moving_epochs = share_within(others_move, frozen) * (frozen[:, 1] - frozen[:, 0])
        faulty |= span_mask(frozen[moving_epochs.round() >= _FEWEST_MOVING_EPOCHS], len(faulty))
    return faulty
