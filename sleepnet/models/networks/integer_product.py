"""A matrix product in 16-bit integers, of which a processor multiplies twice as many at once as of float32.

Every row of both matrices is scaled to one length. No sum can then overflow: none exceeds that length's square.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

from sleepnet.compiled import compiled

_LENGTH = 32_000
_ROWS, _TERMS = 8, 16  # at once, in the registers of AVX2
_COLUMNS_IN_CACHE = 32


class IntegerProduct:
    def __init__(self, weight: np.ndarray) -> None:
        self._weight, self._steps = _rounded(weight)

    def add_to(self, out: np.ndarray, rows: np.ndarray) -> None:
        """`out += rows @ weight.T`, for as many rows as `out` has."""
        _add_product(*_rounded(rows[: len(out)]), self._weight, self._steps, out)


@compiled
def _rounded(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Integers, filled up with zeros to multiples of `_ROWS` and `_TERMS`, and what one step is worth in each row."""
    count, terms = rows.shape
    integers = np.zeros((count + -count % _ROWS, terms + -terms % _TERMS), np.int16)
    steps = np.empty(count, np.float32)
    for row in range(count):
        squares = np.float32(1e-30)
        for term in range(terms):
            squares += rows[row, term] * rows[row, term]
        steps[row] = np.sqrt(squares) / _LENGTH
        steps_a_unit = np.float32(1) / steps[row]
        for term in range(terms):
            integers[row, term] = np.rint(rows[row, term] * steps_a_unit)
    return integers, steps


@compiled
def _add_product(
    rows: np.ndarray, row_steps: np.ndarray, weight: np.ndarray, steps: np.ndarray, out: np.ndarray
) -> None:
    count, width = out.shape
    for first in range(0, width, _COLUMNS_IN_CACHE):
        for top in range(0, count, _ROWS):
            for column in range(first, min(first + _COLUMNS_IN_CACHE, width)):
                sums = _sums_of_products(rows[top:], weight[column])
                for row in range(top, min(top + _ROWS, count)):
                    out[row, column] += np.float32(sums[row - top]) * row_steps[row] * steps[column]


def _write_sums_of_products(context: Any, code: Any, signature: Any, arguments: Any) -> Any:
    """`rows[:_ROWS] @ weight`, in LLVM's portable vectors.

    Adding neighbouring products at once is a single instruction, which the compiler does not find in a plain loop.
    """
    shorts, wide = ir.VectorType(ir.IntType(16), _TERMS), ir.VectorType(ir.IntType(32), _TERMS)
    pairs = ir.VectorType(ir.IntType(32), _TERMS // 2)
    rows, weight = (
        context.make_array(kind)(context, code, given) for kind, given in zip(signature.args, arguments, strict=True)
    )
    terms = code.extract_value(rows.shape, 1)
    vectors_a_row = code.udiv(terms, terms.type(_TERMS))
    totals = [cgutils.alloca_once_value(code, pairs(None)) for _ in range(_ROWS)]

    def load(array: Any, row: int, vector: Any) -> Any:
        at = code.add(code.mul(vectors_a_row, terms.type(row)), vector)
        return code.sext(code.load(code.gep(code.bitcast(array.data, shorts.as_pointer()), [at]), align=2), wide)

    with cgutils.for_range(code, vectors_a_row) as loop:
        of_weight = load(weight, 0, loop.index)
        for row, total in enumerate(totals):
            each = code.mul(load(rows, row, loop.index), of_weight)
            even, odd = (code.shuffle_vector(each, each, pairs(list(range(at, _TERMS, 2)))) for at in (0, 1))
            code.store(code.add(code.load(total), code.add(even, odd)), total)
    adding = ir.FunctionType(pairs.element, [pairs])
    add_up = cgutils.get_or_insert_function(code.module, adding, f"llvm.vector.reduce.add.v{pairs.count}i32")
    return context.make_tuple(code, signature.return_type, [code.call(add_up, [code.load(one)]) for one in totals])


_sums_of_products: Any = intrinsic(
    lambda typing, rows, weight: (types.UniTuple(types.int32, _ROWS)(rows, weight), _write_sums_of_products)
)
