"""A change of bases for a ``RankOne`` operator whose sides have correlated columns.

Features that share a mean, or differ in units, slow every solver or stop it at a false minimum.
With ``A W`` and ``B Z`` orthonormal, ``X = W Y Z'`` has the rank and the measurements of ``Y``.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._base import _core
from .._base.memory import is_affordable
from .._base.runtime import serial_blas
from .._base.types import Array, Triplet
from .._input.arrays import row_blocks
from .._input.sides import Side
from .._results.factors import svd_of_product
from ..operators import RankOne

_MOST_COLUMNS = 500  # With more, the Gram matrix costs as much as a solve.
_LEAST_ROWS_PER_COLUMN = 4  # With fewer, even independent columns look correlated.
_TOLERABLE_CONDITION = 16  # Of the Gram matrix. Independent columns stay below it.
# Of the Gram matrix. A weaker direction is rounding: its own, or that of single-precision columns.
_NULL_SHARE = 1e-12


class _Basis(NamedTuple):
    W: Array
    inverse: Array


class Whitening(NamedTuple):
    operator: RankOne  # It measures Y.
    left: _Basis | None
    right: _Basis | None

    @staticmethod
    def of(operator: RankOne) -> Whitening | None:
        A, B = operator._left, operator._right
        if len(
            _core.weights_for_lengths(np.sqrt(A.row_squares * B.row_squares), *operator.shape, 1)
        ):
            return None  # A few long rows would set the bases.
        with serial_blas:
            left = _basis_for(A)
            right = left if B is A else _basis_for(B)
            if left is None and right is None:
                return None
            first = _in_basis(A, left)
            return Whitening(RankOne(first, first if B is A else _in_basis(B, right)), left, right)

    def into(self, x: Triplet) -> Triplet:
        return _mapped(x, *(basis and basis.inverse for basis in (self.left, self.right)))

    def back(self, y: Triplet) -> Triplet:
        U, s, V = _mapped(y, *(basis and basis.W for basis in (self.left, self.right)))
        is_psd = self.left is self.right and np.array_equal(y[0], y[2])
        return U, s, U.copy() if is_psd else V


def _basis_for(side: Side) -> _Basis | None:
    matrix, (rows, cols) = side.matrix, side.shape
    if not isinstance(matrix, np.ndarray) or not is_affordable(4 * matrix.nbytes):
        return None
    if cols > _MOST_COLUMNS or rows < _LEAST_ROWS_PER_COLUMN * cols:
        return None
    lengths = np.sqrt(np.where(side.col_squares > 0, side.col_squares, side.col_squares.max()))
    scales = math.ldexp(1, -side.exponent) / lengths
    gram = sum((part := block * scales).T.conj() @ part for _, block in row_blocks(matrix))
    values, vectors = np.linalg.eigh(gram)
    kept = values > _NULL_SHARE * values[-1]
    if values[-1] / values[kept][0] * (lengths.max() / lengths.min()) ** 2 < _TOLERABLE_CONDITION:
        return None
    roots, vectors = np.sqrt(np.where(kept, values, 1)), vectors * kept
    return _Basis(scales[:, None] * vectors / roots, (vectors * roots).T.conj() / scales)


def _in_basis(side: Side, basis: _Basis | None) -> object:
    return side.matrix if basis is None else side.matrix @ basis.W


def _mapped(x: Triplet, left: Array | None, right: Array | None) -> Triplet:
    U, s, V = x
    P, Q = (f if m is None else m @ f for m, f in ((left, U), (right, V)))
    wide = np.result_type(P, Q)
    P, s, Q = svd_of_product(P.astype(wide), s, Q.T.conj(), len(s))
    return P.astype(U.dtype), s, Q.astype(U.dtype)
