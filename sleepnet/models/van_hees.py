"""Van Hees et al. 2015: sleep is five minutes or more in which the arm's angle changes by at most 5 degrees."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from sleepnet.hypnogram import CLASSES
from sleepnet.masks import lasting
from sleepnet.models.interface import ModelInfo
from sleepnet.recording import EPOCH_S, RATE_HZ, Recording

_STEP_S = 5
_LARGEST_CHANGE_DEGREES = 5
_SHORTEST_BOUT_S = 300
_CONTEXT_EPOCHS = _SHORTEST_BOUT_S // EPOCH_S


class VanHeesRule:
    info = ModelInfo("vanhees", CLASSES[2], "raw", hash="vanhees-1", takes_angle=True)

    def probabilities(self, recording: Recording, windows: Sequence[slice]) -> np.ndarray:
        """Sleep has probability 1 or 0. A bout may run on beyond a window, but not through unworn time."""
        asleep, worn = np.full(len(recording), np.nan), recording.worn
        for window in windows:
            start, stop, _ = window.indices(len(recording))
            first = max(start - _CONTEXT_EPOCHS, 0)
            around = slice(first, stop + _CONTEXT_EPOCHS)
            asleep[window] = _inactive(_angles_degrees(recording, around), worn[around])[start - first : stop - first]
        return np.column_stack([1 - asleep, asleep])


def _angles_degrees(recording: Recording, epochs: slice) -> np.ndarray:
    """The z axis's angle to the horizontal, of shape (epochs, steps)."""
    if recording.xyz_g is None:
        assert recording.angle_degrees is not None
        return recording.angle_degrees[epochs]
    steps = recording.xyz_g[epochs].reshape(-1, 3, EPOCH_S // _STEP_S, _STEP_S * RATE_HZ)
    x, y, z = np.sort(steps, axis=3)[..., steps.shape[3] // 2].transpose(1, 0, 2)
    return np.asarray(np.degrees(np.arctan2(z, np.hypot(x, y))))


def _inactive(angles_degrees: np.ndarray, worn: np.ndarray) -> np.ndarray:
    """The epochs that lie mostly in a bout of sustained inactivity."""
    angle, per_epoch = angles_degrees.ravel(), angles_degrees.shape[1]
    steady = np.abs(np.diff(angle, prepend=angle[:1])) <= _LARGEST_CHANGE_DEGREES
    inactive = lasting(steady & worn.repeat(per_epoch), _CONTEXT_EPOCHS * per_epoch)
    return inactive.reshape(-1, per_epoch).mean(axis=1) > 0.5
