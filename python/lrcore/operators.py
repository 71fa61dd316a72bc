"""Measurement operators: linear maps from a matrix to a vector.

Pass one to a solver as ``operator=``, with the vector ``y = operator.forward(X) + noise`` as its
data. Matrices flatten in C order.
"""

from __future__ import annotations

import abc
import math
from typing import Any

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike

from ._base.memory import require_memory
from ._base.runtime import is_single
from ._base.types import Array, Seed, Shape
from ._input.arrays import (
    as_indices,
    as_matrix,
    check_finite,
    checked_array,
    contiguous,
    to_working,
    working_dtype,
)
from ._input.coordinates import Entries, sorted_entries
from ._input.linear_operators import check_adjoint, check_linear_operator, checked_product
from ._input.scalars import check_integer, check_random_state, check_shape
from ._input.sides import Side
from ._results.low_rank import LowRank

__all__ = ["Dense", "Gaussian", "Mask", "Operator", "PartialDCT", "RankOne", "from_linear_operator"]


class Operator(abc.ABC):
    """What every operator has. For one of your own, use :func:`from_linear_operator`.

    Attributes
    ----------
    shape : (int, int)
        Of the matrix that is measured.
    n_measurements : int
    """

    _is_complex = False
    _is_single = False  # Whether it computes in single precision, whatever it is given.

    def __init__(self, shape: Shape, n_measurements: int) -> None:
        self.shape, self.n_measurements = shape, n_measurements

    def forward(self, X: ArrayLike | LowRank) -> Array:
        """The measurements of ``X``, with shape ``(n_measurements,)``."""
        matrix = checked_array("X", X.to_array() if isinstance(X, LowRank) else X, self.shape)
        return self._forward(matrix.ravel())

    def adjoint(self, y: ArrayLike) -> Array:
        """The dense matrix for which ``vdot(adjoint(y), X) == vdot(y, forward(X))``."""
        vector = checked_array("y", y, (self.n_measurements,))
        require_memory(
            math.prod(self.shape) * vector.itemsize,
            f"a dense {self.shape[0]} x {self.shape[1]} adjoint",
            "for a mask, use scipy.sparse.coo_array((y, (rows, cols)))",
        )
        return self._adjoint(vector).reshape(self.shape)

    def __repr__(self) -> str:
        name, (m, n) = type(self).__name__.lstrip("_"), self.shape
        return f"<{name}: {self.n_measurements} measurements of {m} x {n}>"

    @abc.abstractmethod
    def _forward(self, x: Array) -> Array:
        """Between checked, flat vectors. The argument must not be changed."""

    @abc.abstractmethod
    def _adjoint(self, y: Array) -> Array:
        """Likewise."""


class Mask(Operator):
    """Reads the entries at ``(rows[k], cols[k])``, in that order. No position may repeat.

    Examples
    --------
    >>> Mask([1, 0], [0, 1], (2, 2)).forward([[1, 2], [3, 4]]).tolist()
    [3.0, 2.0]
    """

    def __init__(self, rows: ArrayLike, cols: ArrayLike, shape: Shape) -> None:
        shape = check_shape(shape)
        i, j = as_indices("rows", rows, shape[0]), as_indices("cols", cols, shape[1])
        if i.ndim != 1 or i.shape != j.shape or i.size == 0:
            raise ValueError(
                "rows and cols must be 1-D, of one length and not empty, but their shapes are "
                f"{i.shape} and {j.shape}"
            )
        super().__init__(shape, len(i))
        # In row-major order, each with its place in the caller's order as its value.
        self._places = sorted_entries("the mask", i.copy(), j.copy(), np.arange(len(i)), shape)

    def forward(self, X: ArrayLike | LowRank) -> Array:
        """The entries of ``X``. A :class:`LowRank` is not formed."""
        if not isinstance(X, LowRank):
            return super().forward(X)
        if X.shape != self.shape:
            raise ValueError(f"X must have shape {self.shape}, not {X.shape}")
        return self._in_given_order(LowRank.predict(X, self._places.rows, self._places.cols))

    def _forward(self, x: Array) -> Array:
        return self._in_given_order(x.reshape(self.shape)[self._places.rows, self._places.cols])

    def _adjoint(self, y: Array) -> Array:
        matrix = np.zeros(self.shape, y.dtype)
        matrix[self._places.rows, self._places.cols] = y.take(self._places.values)
        return matrix.ravel()

    def _in_given_order(self, row_major: Array) -> Array:
        y = np.empty_like(row_major)
        y[self._places.values] = row_major
        return y

    def _entries(self, y: Array) -> Entries:
        return self._places._replace(values=y.take(self._places.values))


class Dense(Operator):
    """``y = matrix @ X.ravel()``, for a real or complex matrix of any scale.

    The matrix may be shared rather than copied, so do not change it while this object is in use.
    """

    def __init__(self, matrix: ArrayLike, shape: Shape) -> None:
        shape = check_shape(shape)
        if scipy.sparse.issparse(matrix):
            raise TypeError("matrix is sparse; use from_linear_operator(matrix, shape)")
        array = as_matrix("matrix", matrix)
        if array.shape[1] != math.prod(shape):
            raise ValueError(
                f"matrix has {array.shape[1]} columns; it needs one for each of the "
                f"{math.prod(shape)} entries of shape {shape}"
            )
        self._matrix = to_working("matrix", array)
        check_finite("matrix", self._matrix, "an operator must be finite")
        self._is_complex = self._matrix.dtype.kind == "c"
        super().__init__(shape, len(array))

    def _forward(self, x: Array) -> Array:
        return _in_precision_of(x, self._matrix @ x)

    def _adjoint(self, y: Array) -> Array:
        return _in_precision_of(y, (y.conj() @ self._matrix).conj())


class Gaussian(Dense):
    """A stored matrix of independent normal entries, of variance ``1 / (m n)``."""

    def __init__(self, shape: Shape, n_measurements: int, random_state: Seed = 0) -> None:
        entries = math.prod(check_shape(shape))
        count = check_integer("n_measurements", n_measurements, 1)
        require_memory(
            8 * count * entries, "a Gaussian operator", "use PartialDCT, which stores no matrix"
        )
        matrix = _independent_stream(random_state).standard_normal((count, entries))
        matrix /= math.sqrt(entries)
        super().__init__(matrix, shape)


class PartialDCT(Operator):
    """Random signs, an orthonormal DCT of the flattened matrix, and a random choice of its outputs.

    Its rows are orthonormal. It is fastest when the number of entries has only small prime factors.
    """

    def __init__(self, shape: Shape, n_measurements: int, random_state: Seed = 0) -> None:
        shape = check_shape(shape)
        entries = math.prod(shape)
        super().__init__(shape, check_integer("n_measurements", n_measurements, 1, entries))
        require_memory(24 * entries, "a PartialDCT operator", "use a Mask, which needs no dense X")
        random = _independent_stream(random_state)
        self._signs = 2 * random.integers(2, size=entries, dtype=np.int8) - 1
        self._kept = np.sort(random.choice(entries, n_measurements, replace=False, shuffle=False))

    def _forward(self, x: Array) -> Array:
        from scipy.fft import dct

        return np.asarray(dct(x * self._signs, norm="ortho", overwrite_x=True).take(self._kept))

    def _adjoint(self, y: Array) -> Array:
        from scipy.fft import idct

        spectrum = np.zeros(len(self._signs), y.dtype)
        spectrum[self._kept] = y
        x: Array = idct(spectrum, norm="ortho", overwrite_x=True)
        x *= self._signs
        return x


class RankOne(Operator):
    """Measurement ``k`` is ``left[k] @ X @ right[k].conj()``. Solvers never form ``X``.

    Parameters
    ----------
    left, right : array_like, sparse array or LinearOperator
        Real or complex, of shapes ``(n_measurements, m)`` and ``(n_measurements, n)``. A
        ``LinearOperator`` is called on blocks of columns, by ``matmat`` and ``rmatmat``. An array
        may be shared rather than copied, so do not change it while this object is in use.

    Examples
    --------
    >>> RankOne([[1, 0], [1, 1]], [[0, 1], [1, 1]]).forward([[1, 2], [3, 4]]).tolist()
    [2.0, 10.0]
    """

    def __init__(self, left: Any, right: Any) -> None:
        self._left = Side("left", left)
        other = self._left if right is left else Side("right", right)
        self._right = self._left if other.acts_as(self._left) else other
        (count, m), (other_count, n) = self._left.shape, self._right.shape
        if count != other_count:
            raise ValueError(
                f"left has {count} rows and right has {other_count}; each needs one row for each "
                "measurement"
            )
        super().__init__((m, n), count)
        self._is_complex = self._left.is_complex or self._right.is_complex
        self._is_single = self._left.is_single or self._right.is_single

    def forward(self, X: ArrayLike | LowRank) -> Array:
        """The measurements of ``X``. A :class:`LowRank` is not formed."""
        if not isinstance(X, LowRank):
            return super().forward(X)
        if X.shape != self.shape:
            raise ValueError(f"X must have shape {self.shape}, not {X.shape}")
        return _in_precision_of(X.U, self._of_factors(X.U * X.s, X.Vt.T.conj()))

    def _of_factors(self, P: Array, Q: Array) -> Array:
        y: Array = np.einsum("kr,kr->k", self._left.times(P), self._right.times(Q).conj())
        return y

    def _forward(self, x: Array) -> Array:
        X = x.reshape(self.shape)
        parts = (self._of_factors(X @ E, E) for E in self._right.slices())
        return _in_precision_of(x, sum(parts, next(parts)))

    def _adjoint(self, y: Array) -> Array:
        left, right = self._left, self._right
        parts = [left.adjoint_times(y[:, None] * right.times(E)) for E in right.slices()]
        return _in_precision_of(y, np.hstack(parts)).ravel()


def from_linear_operator(op: Any, shape: Shape) -> Operator:
    """An operator of your own, of any scale. Its rows need not be orthogonal.

    Parameters
    ----------
    op : LinearOperator, or anything that ``scipy.sparse.linalg.aslinearoperator`` takes
        Of shape ``(n_measurements, m * n)``, with both ``matvec`` and ``rmatvec``.
    shape : (m, n)

    Raises
    ------
    ValueError
        If ``rmatvec`` is not the adjoint of ``matvec``, as tested here on random vectors.
    """
    return _UserOperator(op, check_shape(shape))


class _UserOperator(Operator):
    def __init__(self, op: Any, shape: Shape) -> None:
        self._op = check_linear_operator(op, shape)
        dtype = working_dtype("op", np.dtype(self._op.dtype))
        self._is_complex = dtype.kind == "c"
        super().__init__(shape, int(self._op.shape[0]))
        require_memory(32 * math.prod(shape), "this operator", "use a Mask, which needs no dense X")
        check_adjoint(self._forward, self._adjoint, math.prod(shape), self._is_complex)

    def _forward(self, x: Array) -> Array:
        return self._call("matvec", x, self.n_measurements)

    def _adjoint(self, y: Array) -> Array:
        return self._call("rmatvec", y, math.prod(self.shape))

    def _call(self, method: str, vector: Array, length: int) -> Array:
        if vector.dtype.kind == "c" and not self._is_complex:
            # A real operator's code may not expect complex input.
            real, imag = (self._call(method, part, length) for part in (vector.real, vector.imag))
            return real + 1j * imag
        if self._is_complex:
            vector = vector + 0j
        name = f"op.{method}(x)"
        try:
            result = getattr(self._op, method)(vector.copy())
        except NotImplementedError:
            raise TypeError(f"op has no {method}; give the LinearOperator both products") from None
        except ValueError as error:
            if not str(error).startswith("cannot reshape"):  # SciPy's word for a wrong length.
                raise
            raise ValueError(f"{name} must have length {length}: {error}") from error
        result = checked_product(name, result, (length,), self._is_complex)
        self._is_single |= is_single(result.dtype) and not is_single(vector.dtype)
        return _in_precision_of(vector, result)


def _in_precision_of(given: Array, result: Array) -> Array:
    return contiguous(
        result, np.result_type(given, 1j) if result.dtype.kind == "c" else given.dtype
    )


def _independent_stream(random_state: Seed) -> np.random.Generator:
    """Unrelated to ``default_rng(seed)``, from which the caller may well have drawn the matrix."""
    return np.random.default_rng(check_random_state(random_state).integers(2**63, size=2))
