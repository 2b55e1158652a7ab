"""What a signal shows of a person, in the same terms for raw files, arm angles, peaks and counts."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sleepnet.masks import bridged, lasting, span_mask
from sleepnet.preprocessing.minutes import by_minute, movement
from sleepnet.preprocessing.wear.floors import on_noisy_floor, on_steady_floor
from sleepnet.preprocessing.wear.published import hardly_moving
from sleepnet.recording import EPOCH_S, RATE_HZ, Recording, Seconds, runs

_SHIFT_DEGREES = 0.3
_JOLT_EPOCHS = 4
_STIR_DEGREES = 3.0
_FLAT_DEGREES = 8.0
_SHORTEST_HOLD_EPOCHS = 20
_BREATHS_PER_EPOCH = slice(4, 14)  # 8 to 26 a minute
_BREATH_OVER_NOISE = 2.5
_ZERO_AT_REST_SHARE = 0.1
_SILENT_G = 0.001


@dataclass(frozen=True)
class Signs:
    """Masks of epochs.

    `still` is as motionless as an object: one posture but for jolts, or counts on their floor. `restful` has little
    or no movement. `posture_degrees` has a column for each direction in which the signal shows posture. Where the
    sensor is `audible`, it is fine enough that it could show `breathing`. `flat` is face up or down, as on a table.
    `raised_floor` is a steady count above zero, on a device that reads zero on its resting wearer.
    """

    still: np.ndarray
    restful: np.ndarray
    breathing: np.ndarray
    audible: np.ndarray
    flat: np.ndarray
    raised_floor: np.ndarray
    posture_degrees: np.ndarray | None = None


def read_signs(recording: Recording) -> Signs:
    if recording.seconds is not None:
        return _signs_in_axes(recording, recording.seconds)
    never = np.zeros(len(recording), bool)
    if recording.angle_degrees is not None:
        angles = recording.angle_degrees
        change = np.abs(np.diff(angles.ravel(), prepend=angles[0, 0])).reshape(angles.shape)
        restful = np.asarray((change < _STIR_DEGREES).all(axis=1))
        posture = _without_jolts(angles.mean(axis=1, keepdims=True))
        flat = np.abs(posture[:, 0]) > 90 - _FLAT_DEGREES
        return Signs(_held(posture, restful), restful, never, never, flat, never, posture)
    if recording.peaks_g is not None:
        peaks_g = np.where(recording.missing[:, None], np.nan, recording.peaks_g.mean(axis=2))
        posture, restful = _without_jolts(np.degrees(peaks_g)), hardly_moving(recording)
        return Signs(_held(posture, restful), restful, never, never, never, never, posture)
    return _signs_in_counts(recording)


def _signs_in_counts(recording: Recording) -> Signs:
    minutes = by_minute(recording, movement(recording))
    zero = minutes.activity == 0
    if recording.activity_unit == "mg":  # at rest it has a level for each posture, which `movement` has made zero
        restful, steady = zero, np.zeros_like(zero)
    else:
        steady = on_steady_floor(minutes)
        restful = zero | steady | on_noisy_floor(minutes)
    raised_floor = steady & (zero.sum() > _ZERO_AT_REST_SHARE * (~steady).sum())
    still, restful, raised_floor = (mask[minutes.of_epoch] for mask in (zero | steady, restful, raised_floor))
    never = np.zeros_like(still)
    return Signs(still & ~recording.missing, restful, never, never, never, raised_floor)


def _signs_in_axes(recording: Recording, seconds: Seconds) -> Signs:
    gravity_g = np.where(recording.missing[:, None], np.nan, seconds.mean_g @ np.full(EPOCH_S, 1 / EPOCH_S, "f4"))
    posture, restful = _without_jolts(np.degrees(gravity_g)), hardly_moving(recording)
    held = _held(posture, restful)
    holds = runs(lasting(held, _SHORTEST_HOLD_EPOCHS))
    listened = np.array([_listen(seconds, start + np.flatnonzero(restful[start:stop])) for start, stop in holds], bool)
    audible, breathing = (span_mask(holds[found], len(held)) for found in listened.reshape(-1, 2).T)
    flat = np.hypot(posture[:, 0], posture[:, 1]) < _FLAT_DEGREES
    return Signs(held & ~breathing, restful, breathing, audible, flat, np.zeros_like(held), posture)


def _without_jolts(posture_degrees: np.ndarray) -> np.ndarray:
    """A running median of five epochs: a knocked device falls back to where it lay."""
    padded = np.pad(posture_degrees, ((2, 2), (0, 0)), mode="edge")
    median = np.sort(sliding_window_view(padded, 5, axis=0), axis=2)[..., 2]
    return np.where(np.isnan(posture_degrees), np.nan, median)


def _held(posture_degrees: np.ndarray, restful: np.ndarray) -> np.ndarray:
    """Epochs between lasting shifts of posture, however small, with no more movement than a jolt."""
    step_degrees = np.linalg.norm(np.diff(posture_degrees, axis=0, prepend=posture_degrees[:1]), axis=1)
    return np.asarray((step_degrees < _SHIFT_DEGREES) & bridged(restful, _JOLT_EPOCHS))


def _listen(seconds: Seconds, epochs: np.ndarray) -> tuple[bool, bool]:
    """Whether the sensor has noise in these epochs, and whether one rate of breathing stands out from it."""
    if len(epochs) < _SHORTEST_HOLD_EPOCHS / 2:
        return False, False
    epochs = epochs[:: 1 + len(epochs) // 240]  # a drawer's days need not all be heard
    noise_g = np.median(np.linalg.norm(seconds.sd_g[epochs], axis=1))
    if noise_g < _SILENT_G:
        return False, False
    spectra = np.fft.rfft(seconds.mean_g[epochs], axis=2)
    power = np.median((np.abs(spectra) ** 2).sum(axis=1), axis=0)
    noise_power = max(np.median(power[1:]), noise_g**2 * EPOCH_S / RATE_HZ / 2)
    return True, bool(power[_BREATHS_PER_EPOCH].max() > _BREATH_OVER_NOISE * noise_power)
