"""The large matrix products of the paper's LSTM on a CPU, in float32 or with 16-bit numbers."""

from __future__ import annotations

import numpy as np
import torch
from torch import Tensor, nn

from sleepnet.compiled import compiled

FEW_ROWS = 8
_FEWEST_FOR_EIGHT = 3  # fewer rows are multiplied faster by torch


def has_fast_bfloat16() -> bool:
    """Without these instructions torch imitates them, far more slowly than float32. AMX comes with them."""
    return bool(getattr(torch.cpu, "_is_avx512_bf16_supported", bool)())


class ManyRows:
    """A dense layer for hundreds of rows, whose time goes on arithmetic. Some processors are faster in bfloat16."""

    def __init__(self, weight: Tensor, bias: Tensor, in_16_bits: bool) -> None:
        self._weight = weight.detach().to(torch.bfloat16 if in_16_bits and has_fast_bfloat16() else torch.float32)
        self._bias = bias.detach().float()

    def __call__(self, rows: Tensor) -> Tensor:
        return nn.functional.linear(rows.to(self._weight.dtype), self._weight).float().add_(self._bias)


class FewRows:
    """A product with up to `FEW_ROWS` rows, whose time goes on fetching the weights. Integers halve that."""

    def __init__(self, weight: Tensor, in_16_bits: bool) -> None:
        self._weight = weight.detach().float()
        self._stored, self._steps = self._weight, torch.ones(len(weight))
        if in_16_bits:
            self._steps = self._weight.abs().amax(1).clamp(min=1e-30) / torch.iinfo(torch.int16).max
            self._stored = (self._weight / self._steps[:, None]).round_().to(torch.int16)

    def add_to(self, out: Tensor, rows: Tensor) -> None:
        """`out += rows @ weight.T`. `rows` is filled up to `FEW_ROWS`, however few `out` has."""
        if len(out) < _FEWEST_FOR_EIGHT:
            out.addmm_(rows[: len(out)], self._weight.T)
        else:
            _add_eight_products(self._stored.numpy(), self._steps.numpy(), rows.numpy(), out.numpy())


@compiled
def _add_eight_products(weights: np.ndarray, steps: np.ndarray, rows: np.ndarray, out: np.ndarray) -> None:
    """BLAS would first copy the weights, which takes longer than the sums do."""
    for column in range(len(weights)):
        a = b = c = d = e = f = g = h = np.float32(0)  # named one by one, so that they stay in registers
        for term in range(weights.shape[1]):
            weight = np.float32(weights[column, term])
            a, b = a + weight * rows[0, term], b + weight * rows[1, term]
            c, d = c + weight * rows[2, term], d + weight * rows[3, term]
            e, f = e + weight * rows[4, term], f + weight * rows[5, term]
            g, h = g + weight * rows[6, term], h + weight * rows[7, term]
        for row in range(len(out)):
            out[row, column] += steps[column] * (a, b, c, d, e, f, g, h)[row]
