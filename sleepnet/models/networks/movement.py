"""The compact network's fixed front end: how the wrist moves in each second, whichever way the device is turned.

Each measure is the length of a vector, so rotation leaves it alone. Each is zero below a floor that lies
above the noise of wrist sensors and the flicker of coarse ones, so that all devices look alike at rest.
The functions take float32 arrays of NumPy or of torch, and give the same kind back.
"""

from __future__ import annotations

from importlib import import_module
from itertools import pairwise
from types import ModuleType
from typing import Any, TypeVar

import numpy as np

from sleepnet.recording import EPOCH_S, RATE_HZ

Array = TypeVar("Array", bound=Any)

FLOORS_G = {
    "0.5 to 1.5 Hz": 0.033,
    "2 to 4.5 Hz": 0.030,
    "5 to 9.5 Hz": 0.036,
    "along gravity": 0.030,
    "change from the second before": 0.068,
    "distance from the epoch's mean": 0.090,
}
MEASURES = len(FLOORS_G)
OUTLINE_WIDTH = 8
_SHAKING = slice(0, 4)
_BAND_EDGES = (1, 4, 10, 20)  # among a second's cosines, which lie 0.5 Hz apart


def movement(xyz_g: Array) -> Array:
    """From (epochs, 3, 900) to (epochs, 9, 30): the six measures as log(size / floor), then mean x, y and z."""
    xp = _library(xyz_g)
    cosines, floors_g = (
        xp.asarray(constant, dtype=xp.float32, device=xyz_g.device) for constant in (_cosines(), [*FLOORS_G.values()])
    )
    # With the cosines first, every sum adds long rows, which is quicker.
    parts = (cosines.T @ xyz_g.reshape(-1, RATE_HZ).T).reshape(_BAND_EDGES[-1], -1, 3, EPOCH_S)
    mean_g = parts[0]
    up = mean_g / xp.sqrt((mean_g**2).sum(1, keepdims=True)).clip(min=0.1)
    along_gravity: Any = sum(parts[1 : _BAND_EDGES[2], :, axis] * up[:, axis] for axis in range(3))
    squares_g2 = [
        *(xp.square(parts[low:high]).sum(0).sum(1) for low, high in pairwise(_BAND_EDGES)),
        xp.square(along_gravity).sum(0),
        (xp.diff(mean_g, prepend=mean_g[..., :1]) ** 2).sum(1),
        ((mean_g - mean_g.mean(-1, keepdims=True)) ** 2).sum(1),
    ]
    sizes = xp.log((xp.stack(squares_g2, 1) / floors_g[:, None] ** 2).clip(min=1)) / 2
    return xp.concatenate([sizes, mean_g], 1)


def outline(signal: Array) -> Array:
    """Of each epoch of `movement`: its strongest shaking, its seconds of shaking, and gravity at both its ends."""
    xp = _library(signal)
    shaking, gravity_g = xp.amax(signal[:, _SHAKING], 1), signal[:, MEASURES:]
    amounts = xp.stack([xp.amax(shaking, 1), (2 * shaking).clip(max=1).sum(1)], 1)
    return xp.concatenate([amounts, gravity_g[..., :3].mean(-1), gravity_g[..., -3:].mean(-1)], 1)


def _cosines() -> np.ndarray:
    """A cosine transform scaled so that its first part is the mean, and the squares of the rest add to variance."""
    sample, order = np.arange(RATE_HZ), np.arange(_BAND_EDGES[-1])
    scale = np.where(order == 0, 1, np.sqrt(2)) / RATE_HZ
    return np.cos(np.pi * (sample[:, None] + 0.5) * order / RATE_HZ) * scale


def _library(array: object) -> ModuleType:
    return np if isinstance(array, np.ndarray) else import_module("torch")
