"""The compact SleepNet's answers without torch, which takes longer to import than a week takes to stage.

It follows `compact.py` layer by layer, under the same weights' names, and the tests hold the two together.
All members go through a layer at once: they are the first axis of every array, and epochs are the last.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sleepnet.compiled import compiled
from sleepnet.models.interface import ModelInfo
from sleepnet.models.networks.context import window_context
from sleepnet.models.networks.movement import MEASURES, movement, outline
from sleepnet.models.networks.peak_context import peak_context
from sleepnet.models.windows import each_window, is_raw, join_windows
from sleepnet.recording import EPOCH_S, Recording

FIRMNESS = 100


@dataclass(frozen=True)
class NumpyCompactSleepNet:
    info: ModelInfo
    config: Mapping[str, Any]
    weights: Mapping[str, np.ndarray]

    def probabilities(self, recording: Recording, windows: Sequence[slice]) -> np.ndarray:
        staged = [self.stage_window(window) for window in each_window(recording, windows)]
        return join_windows(recording, windows, staged, len(self.info.classes))

    def stage_window(self, window: np.ndarray) -> np.ndarray:
        """Probabilities of shape (epochs, classes), from one whole window of raw signal or of peaks."""
        if not len(window):
            return np.empty((0, len(self.info.classes)), np.float32)
        sizes, context = fixed_inputs(window, self.config.get("peaks", False))
        moves = sizes.any(axis=(1, 2))  # one still epoch, put first, stands in for all that do not move
        distinct, rows = np.concatenate([np.zeros_like(sizes[:1]), sizes[moves]]), moves.cumsum() * moves
        chances = _softmax(self._votes(distinct, rows, context).mean(0).T + self.weights["logit_offsets"])
        if self.config["firm_nrem"]:
            nrem = chances[:, 1:4]
            nrem[:] = nrem.sum(1, keepdims=True) * _softmax(FIRMNESS * np.log(nrem.clip(min=1e-30)))
        return chances

    @cached_property
    def _layers(self) -> dict[str, np.ndarray]:
        """The members' weights stacked, such as `head.0.1.bias`, `head.1.1.bias` and so on under `head.1.bias`."""
        of_first = (name.split(".", 2) for name in self.weights if name.split(".")[1:2] == ["0"])
        return {
            f"{part}.{rest}": np.stack([self.weights[f"{part}.{at}.{rest}"] for at in range(self.config["members"])])
            for part, _, rest in of_first
        }

    def _votes(self, distinct: np.ndarray, rows: np.ndarray, context: np.ndarray) -> np.ndarray:
        features = self._encode(distinct.T[None])
        shared = np.broadcast_to(context.T.copy(), (len(features), *context.T.shape))
        inputs = np.hstack([(features - features[..., :1]).take(rows, axis=2), shared])
        states = [self._run_lstm(direction, inputs) for direction in ("l0", "l0_reverse")]
        return self._dense("head.3", self._dense("head.1", np.hstack([*states, inputs])).clip(min=0))

    def _encode(self, sizes: np.ndarray) -> np.ndarray:
        steps = self._add_residual("encoder.1", self._convolve("encoder.0", sizes, stride=2))
        steps = self._add_residual("encoder.3", self._convolve("encoder.2", steps, stride=3, padding=0)).clip(min=0)
        return np.hstack([steps.mean(1), steps.max(1)])

    def _add_residual(self, name: str, steps: np.ndarray) -> np.ndarray:
        return steps + self._convolve(f"{name}.3", self._convolve(f"{name}.1", steps.clip(min=0)).clip(min=0))

    def _convolve(self, name: str, steps: np.ndarray, stride: int = 1, padding: int = 1) -> np.ndarray:
        """Over (members, steps, channels, epochs). The steps under a kernel then form a matrix as they lie."""
        kernels, bias = self._layers[f"{name}.weight"], self._layers[f"{name}.bias"]
        kernels = kernels.transpose(0, 1, 3, 2).reshape(*bias.shape, -1)
        members, length, channels, epochs = steps.shape
        padded = np.zeros((members, length + 2 * padding, channels, epochs), np.float32)
        padded[:, padding : padding + length] = steps
        patches = sliding_window_view(padded.reshape(members, -1, epochs), kernels.shape[2], axis=1)
        return kernels[:, None] @ patches[:, :: stride * channels].mT + bias[:, None, :, None]

    def _dense(self, name: str, inputs: np.ndarray) -> np.ndarray:
        return self._layers[f"{name}.weight"] @ inputs + self._layers[f"{name}.bias"][..., None]

    def _run_lstm(self, direction: str, inputs: np.ndarray) -> np.ndarray:
        step = -1 if direction.endswith("_reverse") else 1
        of_inputs, of_state, input_bias, state_bias = (
            self._layers[f"lstm.{part}_{direction}"] for part in ("weight_ih", "weight_hh", "bias_ih", "bias_hh")
        )
        gates = (inputs.mT @ of_inputs.mT)[:, ::step] + (input_bias + state_bias)[:, None]
        return np.stack(list(map(_lstm_states, gates, of_state.mT.copy())))[:, ::step].mT


def fixed_inputs(window: np.ndarray, peaks: bool) -> tuple[np.ndarray, np.ndarray]:
    """The encoder's input and the context. To the encoder, a window of peaks is one in which nothing moves."""
    if not is_raw(window):
        return np.zeros((len(window), MEASURES, EPOCH_S), np.float32), peak_context(window)
    signal = movement(np.asarray(window, np.float32))
    return signal[:, :MEASURES].copy(), peak_context(window) if peaks else window_context(outline(signal))


def _softmax(logits: np.ndarray) -> np.ndarray:
    odds = np.exp(logits - logits.max(1, keepdims=True))
    return odds / odds.sum(1, keepdims=True)


@compiled
def _lstm_states(gates: np.ndarray, of_state: np.ndarray) -> np.ndarray:
    """`gates` holds what the inputs add to torch's four gates, in its order: admit, keep, propose and show."""
    units, one, two = len(of_state), np.float32(1), np.float32(2)
    states, cell = np.zeros((len(gates) + 1, units), np.float32), np.zeros(units, np.float32)
    for epoch in range(len(gates)):
        gate = gates[epoch]
        for unit in range(units):
            state = states[epoch, unit]
            for entry in range(len(gate)):
                gate[entry] += state * of_state[unit, entry]
        for unit in range(units):  # tanh is written through exp, which is several times quicker
            admit, keep = one / (one + np.exp(-gate[unit])), one / (one + np.exp(-gate[units + unit]))
            cell[unit] = keep * cell[unit] + admit * (two / (one + np.exp(-two * gate[2 * units + unit])) - one)
            show = one / (one + np.exp(-gate[3 * units + unit]))
            states[epoch + 1, unit] = show * (two / (one + np.exp(-two * cell[unit])) - one)
    return states[1:]
