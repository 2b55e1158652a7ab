"""The large matrix products of the paper's LSTM on a CPU, each in the numbers that are fastest for it."""

from __future__ import annotations

from typing import Protocol

import numpy as np
import torch
from torch import Tensor

from sleepnet.compiled import compiled
from sleepnet.models.networks.integer_product import IntegerProduct

FEW_ROWS = 8
_FEWEST_FOR_EIGHT = 3  # fewer rows are multiplied faster by torch


class Product(Protocol):
    def add_to(self, out: np.ndarray, rows: np.ndarray) -> None:
        """`out += rows @ weight.T`, for as many rows as `out` has."""


def for_many_rows(weight: Tensor, in_16_bits: bool) -> Product:
    """Here the time goes on arithmetic. Our integers are no wider than AVX2, so they gain nothing on AVX-512."""
    if in_16_bits and has_fast_bfloat16():
        return _ByTorch(weight.to(torch.bfloat16))
    if in_16_bits and has_avx2_alone():
        return IntegerProduct(weight.numpy())
    return _ByTorch(weight)


def for_few_rows(weight: Tensor, in_16_bits: bool) -> Product:
    """Here it goes on fetching the weights too. Give it `FEW_ROWS` rows, however few `out` has."""
    return IntegerProduct(weight.numpy()) if in_16_bits else _EightRows(weight)


def has_fast_bfloat16() -> bool:
    """Without these instructions torch imitates them, far more slowly than float32. AMX comes with them."""
    return bool(getattr(torch.cpu, "_is_avx512_bf16_supported", bool)())


def has_avx2_alone() -> bool:
    return torch.backends.cpu.get_cpu_capability() == "AVX2"


class _ByTorch:
    def __init__(self, weight: Tensor) -> None:
        self._weight = weight

    def add_to(self, out: np.ndarray, rows: np.ndarray) -> None:
        torch.from_numpy(out).add_(torch.from_numpy(rows[: len(out)]).to(self._weight.dtype) @ self._weight.T)


class _EightRows(_ByTorch):
    def add_to(self, out: np.ndarray, rows: np.ndarray) -> None:
        if len(out) < _FEWEST_FOR_EIGHT:
            super().add_to(out, rows)
        else:
            _add_eight_products(self._weight.numpy(), rows, out)


@compiled
def _add_eight_products(weights: np.ndarray, rows: np.ndarray, out: np.ndarray) -> None:
    """BLAS would first copy the weights, which takes longer than the sums do."""
    for column in range(len(weights)):
        a = b = c = d = e = f = g = h = np.float32(0)  # named one by one, so that they stay in registers
        for term in range(weights.shape[1]):
            weight = weights[column, term]
            a, b = a + weight * rows[0, term], b + weight * rows[1, term]
            c, d = c + weight * rows[2, term], d + weight * rows[3, term]
            e, f = e + weight * rows[4, term], f + weight * rows[5, term]
            g, h = g + weight * rows[6, term], h + weight * rows[7, term]
        for row in range(len(out)):
            out[row, column] += (a, b, c, d, e, f, g, h)[row]
