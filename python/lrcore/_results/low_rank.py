"""The factored matrix."""

from __future__ import annotations

import math
import numbers
from typing import Any

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike
from scipy.sparse.linalg import LinearOperator

from .._base import _core
from .._base.memory import require_memory
from .._base.threads import allowed_threads
from .._base.types import Array, Shape
from .._input.arrays import (
    as_indices,
    as_matrix,
    as_numbers,
    check_finite,
    contiguous,
    has_mask,
    working_dtype,
)
from .._input.containers import is_table
from .._input.scalars import check_rank
from .factors import from_core, svd_of_product


class LowRank:
    """The matrix ``U @ diag(s) @ Vt``, kept as its factors.

    ``+``, ``-``, ``@``, multiplication by a number and ``.T`` work without forming it. Adding a
    SciPy sparse matrix gives a ``LinearOperator`` that :func:`svds` multiplies in compiled code.

    Parameters
    ----------
    U : array_like, shape (m, rank)
    s : array_like, shape (rank,)
    Vt : array_like, shape (rank, n)
        Any finite factors; they are copied, and ``U`` and ``Vt`` may be complex. Solvers, sums,
        products of two ``LowRank`` and :meth:`truncate` return theirs as a thin SVD.

    Examples
    --------
    >>> x = LowRank([[1.0], [2.0]], [3.0], [[1.0, 0.0, -1.0]])
    >>> x.predict([0, 1], [0, 2]).tolist()
    [3.0, -6.0]
    """

    U: Array
    s: Array
    Vt: Array

    __array_ufunc__ = None  # Makes NumPy leave `array @ low_rank` to __rmatmul__.

    def __init__(self, U: ArrayLike, s: ArrayLike, Vt: ArrayLike) -> None:
        factors = {"U": as_matrix("U", U), "s": as_numbers("s", s), "Vt": as_matrix("Vt", Vt)}
        left, weights, right = (factor.shape for factor in factors.values())
        if not left[1:] == weights == right[:1]:
            raise ValueError(
                "U, s and Vt must have shapes (m, rank), (rank,) and (rank, n), "
                f"not {left}, {weights} and {right}"
            )
        if factors["s"].dtype.kind == "c":
            raise TypeError("s must be real; multiply its phases into U")
        dtype = np.result_type(*(working_dtype(name, f.dtype) for name, f in factors.items()))
        self.U = np.array(factors["U"], dtype, order="C")
        self.s = np.array(factors["s"], self.U.real.dtype)
        self.Vt = np.array(factors["Vt"], dtype, order="F")  # The core reads rows of V.
        for name in factors:
            check_finite(name, getattr(self, name), "factors must be finite")

    @property
    def shape(self) -> Shape:
        return self.U.shape[0], self.Vt.shape[1]

    @property
    def rank(self) -> int:
        """The number of terms, counting any of weight zero."""
        return len(self.s)

    @property
    def dtype(self) -> np.dtype[Any]:
        return self.U.dtype

    @property
    def T(self) -> LowRank:
        return LowRank(self.Vt.T, self.s, self.U.T)

    def conj(self) -> LowRank:
        """The complex conjugate."""
        return LowRank(self.U.conj(), self.s, self.Vt.conj())

    def predict(self, rows: ArrayLike, cols: ArrayLike) -> Array:
        """The entries at ``(rows, cols)``. The two broadcast, and neither may be negative."""
        i, j = as_indices("rows", rows, self.shape[0]), as_indices("cols", cols, self.shape[1])
        i, j, shape = paired(i, j)
        return self._entries_at(i, j).reshape(shape)[()]

    def _entries_at(self, i: Array, j: Array) -> Array:
        triplet = self.U, self.s.astype(np.float64), self.Vt.T.conj()
        return _core.entries(triplet, rows=i, cols=j, threads=allowed_threads())

    def to_array(self) -> Array:
        """The whole matrix."""
        self._require_memory_to_form()
        array: Array = (self.U * self.s) @ self.Vt
        return array

    def _require_memory_to_form(self) -> None:
        require_memory(
            math.prod(self.shape) * self.dtype.itemsize,
            f"a dense {self.shape[0]} x {self.shape[1]} array",
            "use predict(rows, cols) for entries, or @ for products",
        )

    def truncate(self, rank: int) -> LowRank:
        """The best approximation of at most this rank."""
        rank = check_rank("rank", rank, self.shape)
        return LowRank(*from_core(svd_of_product(self.U, self.s, self.Vt, rank)))

    def norm(self) -> float:
        """The Frobenius norm. That of a difference is accurate even when the two nearly cancel."""
        return math.hypot(*svd_of_product(self.U, self.s, self.Vt, self.rank)[1])

    def as_linear_operator(self) -> Any:
        """This matrix as a ``scipy.sparse.linalg.LinearOperator``."""
        return _LowRankOperator(self)

    def __matmul__(self, other: Any) -> Any:
        if isinstance(other, LowRank):
            self._check_inner(self.shape, other.shape)
            return _as_svd((self @ other.U), other.s, other.Vt)
        other = _operand(other)
        self._check_inner(self.shape, other.shape)
        return self.U @ (self.s * (self.Vt @ other).T).T

    def __rmatmul__(self, other: Any) -> Any:
        other = _operand(other)
        self._check_inner(other.shape, self.shape)
        return ((other @ self.U) * self.s) @ self.Vt

    def __add__(self, other: Any) -> Any:
        if not (isinstance(other, LowRank) or scipy.sparse.issparse(other)):
            return NotImplemented
        if other.shape != self.shape:
            raise ValueError(f"cannot add matrices of shapes {self.shape} and {other.shape}")
        if not isinstance(other, LowRank):
            return LowRankPlusSparse(self, other)
        return _as_svd(
            np.hstack([self.U, other.U]),
            np.hstack([self.s, other.s]),
            np.vstack([self.Vt, other.Vt]),
        )

    __radd__ = __add__

    def __sub__(self, other: Any) -> Any:
        if not (isinstance(other, LowRank) or scipy.sparse.issparse(other)):
            return NotImplemented
        return self + -(
            other if isinstance(other, LowRank) else other * 1.0
        )  # Integers could wrap.

    def __rsub__(self, other: Any) -> Any:
        return (-self).__add__(other)

    def __mul__(self, number: complex) -> LowRank:
        if not isinstance(number, numbers.Complex):
            return NotImplemented
        factor = float(number) if isinstance(number, numbers.Real) else complex(number)
        size = abs(factor)
        return LowRank(self.U, self.s * size, self.Vt * (factor / size if size else 1))

    __rmul__ = __mul__

    def __truediv__(self, number: complex) -> LowRank:
        return self * (1 / number)

    def __neg__(self) -> LowRank:
        return self * -1

    def __repr__(self) -> str:
        return f"<LowRank: {self.shape[0]} x {self.shape[1]}, rank {self.rank}, {self.dtype}>"

    @staticmethod
    def _check_inner(left: tuple[int, ...], right: tuple[int, ...]) -> None:
        if not (0 < len(left) <= 2 and 0 < len(right) <= 2 and left[-1] == right[0]):
            raise ValueError(f"cannot multiply matrices of shapes {left} and {right}")


def paired(rows: Array, cols: Array) -> tuple[Array, Array, tuple[int, ...]]:
    """Positions as flat arrays of int64 and of one length, and the shape that they broadcast to."""
    try:
        shape = np.broadcast_shapes(rows.shape, cols.shape)
    except ValueError:
        raise ValueError(
            f"rows and cols must have shapes that broadcast, not {rows.shape} and {cols.shape}"
        ) from None
    require_memory(24 * math.prod(shape), "predict", "ask for fewer entries at a time")
    i, j = (contiguous(np.broadcast_to(k, shape), np.int64).ravel() for k in (rows, cols))
    return i, j, shape


def _operand(other: Any) -> Any:
    """A gap becomes NaN, and so shows in the product."""
    if scipy.sparse.issparse(other):
        return other
    return (
        as_numbers("the other factor", other)
        if has_mask(other) or is_table(other)
        else np.asarray(other)
    )


def _as_svd(U: Array, s: Array, Vt: Array) -> LowRank:
    return LowRank(*from_core(svd_of_product(U, s, Vt, len(s))))


class _StoredOperator(LinearOperator):  # type: ignore[misc]
    def __setstate__(self, state: dict[str, Any]) -> None:
        """SciPy's own part is made anew, since one version cannot read another's."""
        self.__dict__.update(state)
        super().__init__(state["dtype"], state["shape"])


class _LowRankOperator(_StoredOperator):
    def __init__(self, low_rank: LowRank) -> None:
        super().__init__(low_rank.dtype, low_rank.shape)
        self._low_rank = low_rank

    def _matmat(self, block: Array) -> Any:
        return self._low_rank @ block

    def _adjoint(self) -> _LowRankOperator:
        return _LowRankOperator(self._low_rank.T.conj())


class LowRankPlusSparse(_StoredOperator):
    """The sum of a LowRank and a SciPy sparse matrix, kept as its terms."""

    def __init__(self, low_rank: LowRank, sparse: Any) -> None:
        dtype = np.result_type(low_rank.dtype, working_dtype("the sparse term", sparse.dtype))
        super().__init__(dtype, low_rank.shape)
        self._low_rank, self._sparse = low_rank, sparse

    def _matmat(self, block: Array) -> Any:
        return self._low_rank @ block + self._sparse @ block

    def _adjoint(self) -> LowRankPlusSparse:
        return LowRankPlusSparse(self._low_rank.T.conj(), self._sparse.T.conj())
