"""The matrix argument of ``svds``, as one of the core's linear maps."""

import contextlib
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse
from scipy.sparse.linalg import LinearOperator

from .._base import _core
from .._base.memory import require_memory
from .._base.types import Array, Shape
from .._input.arrays import (
    as_matrix,
    check_finite,
    check_two_dimensional,
    contiguous,
    to_working,
    working_dtype,
)
from .._input.coordinates import Entries
from .._input.linear_operators import checked_product
from .._input.mask import check_sides, row_offsets
from .._input.matrices import sparse_entries
from .._results.factors import to_core
from .._results.low_rank import LowRank, LowRankPlusSparse

NEEDS_FINITE = "svds needs every entry finite; for missing entries use lrcore.admira"


class CheckedMap(NamedTuple):
    """A checked matrix. ``build`` is put off until its memory is known to be there."""

    shape: Shape
    dtype: np.dtype[Any]
    build: Callable[[], _core.LinearMap]
    build_bytes: int = 0
    transposed: bool = False  # Whether ``build`` gives the transpose, to spare a copy.
    # Names an entry that is not finite. It is needed only once the core has met one.
    check_values: Callable[[], object] = lambda: None


def check_map(A: object, threads: int) -> CheckedMap:
    if isinstance(A, LowRank):
        A = A + scipy.sparse.coo_array(A.shape, dtype=A.dtype)
    if isinstance(A, LowRankPlusSparse):
        return _low_rank_plus_sparse(A, threads)
    if isinstance(A, LinearOperator):
        return _operator(A)
    if scipy.sparse.issparse(A):
        return _sparse(A, threads)
    return _dense(A)


def _dense(A: object) -> CheckedMap:
    matrix = as_matrix("A", A)
    dtype = working_dtype("A", matrix.dtype)
    transposed = matrix.flags.f_contiguous and not matrix.flags.c_contiguous
    stored = matrix.T if transposed else matrix
    if stored.dtype != dtype or not stored.flags.c_contiguous:
        require_memory(
            stored.size * dtype.itemsize,
            f"a contiguous {dtype} copy of A",
            "pass a LinearOperator that multiplies by A a block of rows at a time",
        )
    stored = to_working("A", stored)
    return CheckedMap(
        matrix.shape,
        dtype,
        lambda: _core.dense_map(stored),
        transposed=transposed,
        check_values=lambda: check_finite("A", stored.T if transposed else stored, NEEDS_FINITE),
    )


def _sparse(A: Any, threads: int, dtype: np.dtype[Any] | None = None) -> CheckedMap:
    check_two_dimensional("A", A.shape)
    shape = check_sides((int(A.shape[0]), int(A.shape[1])))
    working = dtype or working_dtype("A", A.dtype)

    def entries() -> Entries:
        return sparse_entries("A", A, "to add duplicates up, call its sum_duplicates() first")

    def compressed(offsets: Array, indices: Array, values: Array, by_cols: bool) -> _core.LinearMap:
        return _core.sparse_map(
            contiguous(offsets, np.int64),
            contiguous(indices, np.int32),
            contiguous(values, working).reshape(1, -1),
            cols=shape[not by_cols],
            transpose=by_cols,
            threads=threads,
        )

    def build() -> _core.LinearMap:
        if A.format in ("csr", "csc") and _fits_as_it_is(A):
            with contextlib.suppress(ValueError):  # It is out of order, or its entries say why.
                return compressed(A.indptr, A.indices, A.data, A.format == "csc")
        listed = entries()
        return compressed(row_offsets(listed), listed.cols, listed.values, False)

    build_bytes = (8 + working.itemsize) * A.nnz + 24 * sum(shape)
    return CheckedMap(shape, working, build, build_bytes, check_values=entries)


def _fits_as_it_is(A: Any) -> bool:
    """Whether the core can judge a compressed matrix's arrays, once they are in its types."""
    lines, length = A.shape if A.format == "csr" else A.shape[::-1]
    if len(A.indptr) != lines + 1 or A.indices.dtype.kind != "i":
        return False
    return A.indices.itemsize <= 4 or bool(
        0 <= A.indices.min(initial=0) <= A.indices.max(initial=0) < length
    )


def _low_rank_plus_sparse(A: LowRankPlusSparse, threads: int) -> CheckedMap:
    sparse, low_rank = _sparse(A._sparse, threads, A.dtype), A._low_rank
    U, s, V = to_core(low_rank.U, low_rank.s, low_rank.Vt, A.dtype)
    left = contiguous(U * s, A.dtype)
    return sparse._replace(build=lambda: _core.low_rank_plus_map(left, V, sparse.build()))


def _operator(A: Any) -> CheckedMap:
    check_two_dimensional("A", A.shape)
    m, n = (int(side) for side in A.shape)
    dtype = working_dtype("A", np.dtype(np.float64 if A.dtype is None else A.dtype))

    def checked(method: str, rows: int) -> Callable[[Array], Array]:
        def multiply(block: Array) -> Array:
            name = f"A.{method}(X)"
            shape = rows, block.shape[1]
            result = checked_product(name, getattr(A, method)(block), shape, dtype.kind == "c")
            rounded = contiguous(result, dtype)
            if rounded.dtype != result.dtype:  # Narrowing can overflow.
                check_finite(name, rounded, "an operator must return finite values")
            return rounded

        return multiply

    def build() -> _core.LinearMap:
        try:
            A.rmatvec(np.zeros(m, dtype))
        except NotImplementedError:
            raise TypeError("A has no adjoint; give the LinearOperator an rmatvec") from None
        return _core.callback_map(
            checked("matmat", m), checked("rmatmat", n), rows=m, cols=n, dtype=dtype
        )

    return CheckedMap((m, n), dtype, build)
