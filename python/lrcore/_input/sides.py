"""One side of a ``RankOne`` operator: an array, a sparse matrix or a LinearOperator."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.sparse
from scipy.sparse.linalg import LinearOperator

from .._base.runtime import is_single
from .._base.types import Array, Shape
from .arrays import (
    as_matrix,
    check_finite,
    check_two_dimensional,
    row_blocks,
    to_working,
    working_dtype,
)
from .linear_operators import check_adjoint, checked_product
from .mask import check_sides
from .matrices import sparse_entries

_PROBES = 4  # Two pairs, whose agreement tells how far to trust them.
_LEAST_COLUMN = 0.05  # Of the mean square. A column may look shorter than this by chance.
_LEAST_ROW = 1e-30  # Of the largest square: it gives an empty row a logarithm.
_SLICE_ENTRIES = 2**22  # Of a product with some columns of the identity.


class Side:
    """Checked, and with the squared lengths of its lines once it is divided by 2^exponent."""

    is_single = False  # Whether it computes in single precision, whatever it is given.
    exponent: int
    row_squares: Array
    col_squares: Array

    def __init__(self, name: str, given: Any) -> None:
        self.name, self.matrix = name, _checked(name, given)
        self.shape: Shape = int(self.matrix.shape[0]), int(self.matrix.shape[1])
        self.is_complex = working_dtype(name, np.dtype(self.matrix.dtype)).kind == "c"
        if isinstance(self.matrix, LinearOperator):
            self._estimate_lengths()
            check_adjoint(
                lambda x: self.times(x[:, None])[:, 0],
                lambda y: self.adjoint_times(y[:, None])[:, 0],
                self.shape[1],
                self.is_complex,
                name,
            )
        else:
            self._measure_lengths()

    def times(self, block: Array) -> Array:
        if isinstance(self.matrix, LinearOperator):
            return self._call("matmat", block, self.shape[0])
        return np.asarray(self.matrix @ block)

    def adjoint_times(self, block: Array) -> Array:
        if isinstance(self.matrix, LinearOperator):
            return self._call("rmatmat", block, self.shape[1])
        return np.asarray(self.matrix.T @ block.conj()).conj()

    def acts_as(self, other: Side) -> bool:
        if other is self or other.shape != self.shape:
            return other is self
        probe = np.random.default_rng(0).standard_normal((self.shape[1], 1))
        return np.array_equal(self.col_squares, other.col_squares) and np.array_equal(
            self.times(probe), other.times(probe)
        )

    def slices(self) -> Iterator[Array]:
        """Of the identity that it multiplies, so narrow that their images are small."""
        n, width = self.shape[1], max(1, _SLICE_ENTRIES // max(self.shape))
        for first in range(0, n, width):
            yield np.eye(n, min(width, n - first), -first)

    def _call(self, method: str, block: Array, rows: int) -> Array:
        if block.dtype.kind == "c" and not self.is_complex:
            # A real operator's code may not expect complex input.
            real, imag = (
                self._call(method, part.copy(), rows) for part in (block.real, block.imag)
            )
            return real + 1j * imag
        given = block.astype(np.result_type(block, 1j), copy=False) if self.is_complex else block
        result = getattr(self.matrix, method)(given)
        name = f"{self.name}.{method}(X)"
        return checked_product(name, result, (rows, block.shape[1]), self.is_complex)

    def _set_exponent(self, largest: float) -> None:
        if largest == 0:
            raise ValueError(f"{self.name} is zero: it measures nothing")
        self.exponent = math.frexp(largest)[1]

    def _measure_lengths(self) -> None:
        matrix = self.matrix
        if scipy.sparse.issparse(matrix):
            self._set_exponent(abs(matrix.data).max(initial=0))
            squares = abs(matrix).astype(np.float64)
            squares.data = np.ldexp(squares.data, -self.exponent) ** 2
            self.row_squares, self.col_squares = squares.sum(axis=1), squares.sum(axis=0)
            return
        self._set_exponent(max(abs(block).max() for _, block in row_blocks(matrix)))
        self.row_squares, self.col_squares = (np.zeros(side) for side in self.shape)
        for first, block in row_blocks(matrix):
            squares = np.ldexp(abs(block), -self.exponent, dtype=np.float64) ** 2
            self.row_squares[first : first + len(block)] = squares.sum(axis=1)
            self.col_squares += squares.sum(axis=0)

    def _estimate_lengths(self) -> None:
        """For random signs z, |A z|^2 and z * (A' A z) have them as their means."""
        signs = np.random.default_rng(0).choice([-1.0, 1.0], (self.shape[1], _PROBES))
        signs *= np.random.default_rng(1).uniform(0.99, 1.01, signs.shape)  # No sum cancels.
        image = self.times(signs.copy())
        self.is_single = is_single(image.dtype)
        sizes = abs(image)
        self._set_exponent(sizes.max())
        try:
            back = self.adjoint_times(image * math.ldexp(1, -self.exponent))
        except (NotImplementedError, TypeError) as error:  # SciPy raises either.
            raise TypeError(
                f"{self.name}.rmatmat failed; give the LinearOperator both products"
            ) from error
        rows = np.ldexp(sizes, -self.exponent, dtype=np.float64) ** 2
        # By their logarithms, or a few long rows would hide the differences among the rest.
        lengths = np.exp(_trusted(*(np.log(half + _LEAST_ROW) for half in _halves(rows))))
        self.row_squares = lengths * (rows.mean() / lengths.mean())
        cols = signs * np.ldexp(back.real, -self.exponent, dtype=np.float64)
        self.col_squares = np.maximum(_trusted(*_halves(cols)), _LEAST_COLUMN * cols.mean())


def _checked(name: str, given: Any) -> Any:
    if isinstance(given, LinearOperator):
        check_two_dimensional(name, given.shape)
        return given
    if scipy.sparse.issparse(given):
        check_two_dimensional(name, given.shape)
        check_sides(given.shape)
        mend = "to add duplicates up, call its sum_duplicates() first"
        rows, cols, values, shape = sparse_entries(name, given, mend)
        return scipy.sparse.csr_array((values, (rows, cols)), shape=shape)
    matrix = to_working(name, as_matrix(name, given))
    check_finite(name, matrix, "an operator must be finite")
    return matrix


def _halves(samples: Array) -> list[Array]:
    return [half @ np.full(_PROBES // 2, 2 / _PROBES) for half in np.hsplit(samples, 2)]


def _trusted(first: Array, second: Array) -> Array:
    """The means of two estimates, drawn to the mean of all by as much as the two disagree."""
    means = (first + second) / 2
    spread, noise = np.var(means), np.mean((first - second) ** 2) / 4
    trust = max(1 - noise / spread, 0) if spread > 0 else 0
    drawn: Array = trust * means + (1 - trust) * means.mean()
    return drawn
