"""A ``RankOne`` operator's sides, brought to a moderate scale and handed to the core."""

import math
from typing import Any

import numpy as np
import scipy.sparse
from scipy.sparse.linalg import LinearOperator

from .._base import _core
from .._base.memory import require_memory
from .._base.types import Array
from .._input.arrays import contiguous
from .._input.sides import Side
from ..operators import RankOne
from .maps import check_map

_ORDINARY_EXPONENT = 12  # Up to this a side keeps its scale, which spares a copy.


def measured_by_sides(operator: RankOne, y: Array, rank: int, threads: int) -> _core.Measured:
    """At a rank above zero, rows that would drown out the rest are weighted down."""
    left, right = operator._left, operator._right
    roots = None
    if rank > 0:
        lengths = np.sqrt(left.row_squares * right.row_squares)
        if len(weights := _core.weights_for_lengths(lengths, *operator.shape, rank)):
            roots, y = np.sqrt(weights), y * weights.astype(y.real.dtype)
    first = _Loaded(left, roots, y.dtype, threads)
    second = first if right is left else _Loaded(right, roots, y.dtype, threads)
    return _core.by_sides(
        first.map,
        second.map,
        y,
        squares=first.squares + second.squares,
        exponent=first.exponent + second.exponent,
    )


class _Loaded:
    """The core's map for diag(roots) side / 2^exponent, and the squared lengths of its lines."""

    def __init__(self, side: Side, roots: Array | None, dtype: np.dtype[Any], threads: int) -> None:
        self.exponent = side.exponent if abs(side.exponent) > _ORDINARY_EXPONENT else 0
        scales = None
        if roots is not None or self.exponent:
            scales = np.ones(side.shape[0]) if roots is None else roots
            scales = math.ldexp(1, -self.exponent) * scales[:, None]
        rows = np.ldexp(side.row_squares, 2 * (side.exponent - self.exponent))
        self.squares = [rows if roots is None else rows * roots**2, side.col_squares]
        if isinstance(side.matrix, LinearOperator):
            self.map = _of_callbacks(side, scales, dtype)
        else:
            self.map = check_map(_scaled(side, scales, dtype), threads).build()
        if roots is not None:  # The long rows had set the columns' lengths, which now say nothing.
            self.squares[1] = np.ones(side.shape[1])


def _scaled(side: Side, scales: Array | None, dtype: np.dtype[Any]) -> Any:
    matrix = side.matrix
    if scales is None and matrix.dtype == dtype:
        return matrix
    require_memory(
        matrix.size * (dtype.itemsize + (0 if scales is None else 16)),
        f"a {dtype} copy of {side.name}",
        "give it the data's type, or pass it as a LinearOperator",
    )
    if scales is not None:
        matrix = (
            matrix.multiply(scales).tocsr() if scipy.sparse.issparse(matrix) else matrix * scales
        )
    return matrix.astype(dtype, copy=False)


def _of_callbacks(side: Side, scales: Array | None, dtype: np.dtype[Any]) -> _core.LinearMap:
    def scaled(block: Array) -> Array:
        return block if scales is None else block * scales

    return _core.callback_map(
        lambda block: contiguous(scaled(side.times(block)), dtype),
        lambda block: contiguous(side.adjoint_times(scaled(block)), dtype),
        rows=side.shape[0],
        cols=side.shape[1],
        dtype=dtype,
    )
