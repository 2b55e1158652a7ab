"""The ResNet's inference on a CPU, in float32, with 3.6 times fewer multiplications.

Winograd's F(10, 5) (Lavin and Gray 2016) gives 10 outputs of a width-5 convolution from 14 products
instead of 50. Signals are kept as (samples, epochs, channels), so that each product is one matrix
multiplication, and each transform a sum of long rows. Batch norm, ReLU, circular padding and the
residual sum happen inside the transforms.
"""

from __future__ import annotations

import math
import threading
from typing import Any

import numpy as np
import torch
from torch import nn

from sleepnet.compiled import compiled
from sleepnet.models.networks.resnet import WIDTH, FirstFilters

_TILE = 10  # a longer one would lose too many digits
_PRODUCTS = _TILE + WIDTH - 1
# Each point is followed by its negative, so that the two share their sums of even and of odd terms.
_POINTS = np.outer(np.tan(np.pi * np.arange(0.5, _PRODUCTS / 2) / _PRODUCTS), [1, -1]).ravel()
# Enough rows to keep a multiplication efficient, and few enough for its operands to stay in cache.
_TILES_AT_ONCE = 300
_BLOCK = 256  # of a row's values, which a transform works on in the nearest cache


def _powers(terms: int) -> np.ndarray:
    """The matrix that evaluates a polynomial of so many terms at each point."""
    return np.vander(_POINTS, terms, increasing=True)


_FILTER_TRANSFORM = _powers(WIDTH).astype(np.float32)
_INPUT_TRANSFORM = np.linalg.inv(_powers(_PRODUCTS)).T[::2].astype(np.float32, order="C")
_OUTPUT_TRANSFORM = _powers(_TILE)[::2].T.astype(np.float32, order="C")


class WinogradResNet:
    """A copy of a `resnet` as it behaves in evaluation mode. Several threads may call it at once."""

    def __init__(self, resnet: nn.Module) -> None:
        scratch = _Scratch()
        self._stages = [_Stage(stage, scratch) for stage in resnet.children()]

    def __call__(self, xyz_g: np.ndarray) -> np.ndarray:
        """Features of shape (epochs, features), from (epochs, 3, 900)."""
        # A device that sleeps while it is still gives the same epoch many times over.
        is_new = np.append(True, (xyz_g[1:] != xyz_g[:-1]).any(axis=(1, 2)))
        signal = xyz_g[is_new].astype(np.float32, copy=False).transpose(2, 0, 1)
        for stage in self._stages:
            signal = stage(signal)
        return signal[0, is_new.cumsum() - 1]


class _Stage:
    def __init__(self, stage: Any, scratch: _Scratch) -> None:
        opening, *blocks, norm, _, blur = stage
        self._opening = _Direct(opening) if isinstance(opening, FirstFilters) else _Convolution(opening, scratch)
        self._blocks = [(_Convolution(b.conv1, scratch, b.bn1), _Convolution(b.conv2, scratch, b.bn2)) for b in blocks]
        self._norm = _scale_and_shift(norm)
        self._taps = blur.kernel[:, 0].T.float().contiguous().numpy()
        self._stride, self._padding = blur.stride, blur.padding
        self._scratch = scratch

    def __call__(self, signal: np.ndarray) -> np.ndarray:
        samples, epochs, _ = signal.shape
        channels = self._taps.shape[1]
        blurred = np.zeros((samples // self._stride, epochs, channels), np.float32)
        step = max(_TILES_AT_ONCE, channels) * _TILE // samples
        for first in range(0, epochs, step):
            part = np.ascontiguousarray(signal[:, first : first + step])
            trunk, branch = self._scratch.array("signals", 2, samples, part.shape[1], channels)
            self._opening(part, trunk)
            for inner, outer in self._blocks:
                inner(trunk, branch)
                outer(branch, trunk, add=True)
            _activate_and_blur(trunk, *self._norm, self._taps, self._stride, self._padding, blurred, first)
        return blurred


class _Direct:
    """The first convolution, term by term: it costs little, and must hold milligravities beside 1 g."""

    def __init__(self, convolution: nn.Conv1d) -> None:
        self._filters = convolution.weight.detach().float().permute(2, 1, 0).flatten(0, 1).contiguous().numpy()

    def __call__(self, signal: np.ndarray, out: np.ndarray) -> None:
        _convolve_three_axes(signal, self._filters, out)


class _Convolution:
    """A convolution, after `norm` and a ReLU if a norm is given."""

    def __init__(self, convolution: nn.Conv1d, scratch: _Scratch, norm: nn.BatchNorm1d | None = None) -> None:
        taps = convolution.weight.detach().float().permute(2, 1, 0)
        self._filters = torch.tensordot(torch.from_numpy(_FILTER_TRANSFORM), taps, 1)
        ones = np.ones(convolution.in_channels, np.float32)
        scale_and_shift = np.stack((ones, np.zeros_like(ones)) if norm is None else _scale_and_shift(norm))
        self._norm = np.tile(scale_and_shift, 2 + _BLOCK // len(ones))  # so that a block may start at any channel
        self._floor: Any = np.float32(-np.inf if norm is None else 0)
        self._scratch = scratch

    def __call__(self, signal: np.ndarray, out: np.ndarray, add: bool = False) -> None:
        samples, epochs, channels = signal.shape
        count = math.ceil(samples / _TILE)
        tiles = self._scratch.array("tiles", _PRODUCTS, count * epochs, channels)
        products = self._scratch.array("products", _PRODUCTS, count * epochs, out.shape[2])
        rows = signal.reshape(samples, -1)
        _transform_input(rows, channels, self._norm, self._floor, tiles.reshape(_PRODUCTS, count, -1))
        torch.bmm(torch.from_numpy(tiles), self._filters, out=torch.from_numpy(products))
        _transform_output(products.reshape(_PRODUCTS, count, -1), add, out.reshape(samples, -1))


class _Scratch(threading.local):
    """A thread's arrays, which are used again, because fresh memory of this size costs a page fault every 4 kB."""

    def __init__(self) -> None:
        self._flat: dict[str, np.ndarray] = {}

    def array(self, name: str, *shape: int) -> np.ndarray:
        size = math.prod(shape)
        if len(self._flat.get(name, ())) < size:
            self._flat[name] = torch.empty(size, dtype=torch.float32).numpy()  # torch aligns to cache lines
        return self._flat[name][:size].reshape(shape)


def _scale_and_shift(norm: Any) -> tuple[np.ndarray, np.ndarray]:
    scale = norm.weight.detach().float() / (norm.running_var.float() + norm.eps).sqrt()
    return scale.numpy(), (norm.bias.detach() - norm.running_mean * scale).numpy()


@compiled
def _convolve_three_axes(signal: np.ndarray, filters: np.ndarray, out: np.ndarray) -> None:
    samples, epochs, _ = signal.shape
    terms = np.empty(3 * WIDTH, np.float32)
    for sample in range(samples):
        for epoch in range(epochs):
            for tap in range(WIDTH):
                at = sample + tap - WIDTH // 2
                at += samples * (at < 0) - samples * (at >= samples)
                for axis in range(3):
                    terms[3 * tap + axis] = signal[at, epoch, axis]
            for channel in range(out.shape[2]):
                total = np.float32(0)
                for term in range(3 * WIDTH):
                    total += terms[term] * filters[term, channel]
                out[sample, epoch, channel] = total


@compiled
def _transform_input(signal: np.ndarray, channels: int, norm: np.ndarray, floor: float, tiles: np.ndarray) -> None:
    samples, length = signal.shape
    active = np.empty((_PRODUCTS, _BLOCK), np.float32)
    for first in range(0, length, _BLOCK):
        size = min(_BLOCK, length - first)
        scale, shift = norm[0, first % channels :], norm[1, first % channels :]
        for tile in range(tiles.shape[1]):
            for row in range(_PRODUCTS):
                given = signal[(tile * _TILE + row - WIDTH // 2) % samples, first:]
                for at in range(size):
                    value = given[at] * scale[at] + shift[at]
                    active[row, at] = floor if value < floor else value
            for pair, weights in enumerate(_INPUT_TRANSFORM):
                positive, negative = tiles[2 * pair, tile, first:], tiles[2 * pair + 1, tile, first:]
                for at in range(size):
                    even = odd = np.float32(0)
                    for row in range(_PRODUCTS // 2):
                        even += weights[2 * row] * active[2 * row, at]
                        odd += weights[2 * row + 1] * active[2 * row + 1, at]
                    positive[at], negative[at] = even + odd, even - odd


@compiled
def _transform_output(products: np.ndarray, add: bool, out: np.ndarray) -> None:
    samples, length = out.shape
    paired = np.empty((2, _PRODUCTS // 2, _BLOCK), np.float32)  # sums for even samples, differences for odd ones
    for tile in range(products.shape[1]):
        for first in range(0, length, _BLOCK):
            size = min(_BLOCK, length - first)
            for pair in range(_PRODUCTS // 2):
                positive, negative = products[2 * pair, tile, first:], products[2 * pair + 1, tile, first:]
                for at in range(size):
                    paired[0, pair, at], paired[1, pair, at] = positive[at] + negative[at], positive[at] - negative[at]
            for sample in range(min(_TILE, samples - tile * _TILE)):
                row, terms, weights = out[tile * _TILE + sample, first:], paired[sample % 2], _OUTPUT_TRANSFORM[sample]
                for at in range(size):
                    total = row[at] if add else np.float32(0)
                    for pair in range(_PRODUCTS // 2):
                        total += weights[pair] * terms[pair, at]
                    row[at] = total


@compiled
def _activate_and_blur(
    signal: np.ndarray,
    scale: np.ndarray,
    shift: np.ndarray,
    taps: np.ndarray,
    stride: int,
    padding: int,
    out: np.ndarray,
    first_epoch: int,
) -> None:
    zero = np.float32(0)
    for kept in range(len(out)):
        for epoch in range(signal.shape[1]):
            row = out[kept, first_epoch + epoch]
            for tap in range(len(taps)):
                sample = kept * stride + tap - padding
                if 0 <= sample < len(signal):
                    given, weights = signal[sample, epoch], taps[tap]
                    for channel in range(len(row)):
                        value = given[channel] * scale[channel] + shift[channel]
                        row[channel] += weights[channel] * (zero if value < zero else value)
