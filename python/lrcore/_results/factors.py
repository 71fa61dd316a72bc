"""Passing factors to and from the core."""

import numpy as np

from .._base import _core
from .._base.runtime import serial_blas
from .._base.threads import allowed_threads
from .._base.types import Array, Triplet


def to_core(U: Array, s: Array, Vt: Array, dtype: np.dtype) -> Triplet:
    """Move each factor column's magnitude into its weight, so that no square overflows."""
    weights = s.astype(np.float64)
    factors = []
    exponents = np.zeros(len(s), dtype=np.int32)
    for factor in (U, Vt.T.conj()):
        exponent = np.frexp(np.abs(factor).max(axis=0))[1]
        # In two halves, since 2^-exponent itself may not be a float.
        one, half = factor.real.dtype.type(1), exponent // 2
        scaled = factor * np.ldexp(one, -half)
        scaled *= np.ldexp(one, half - exponent)
        factors.append(np.ascontiguousarray(scaled, dtype=dtype))
        exponents += exponent
    with np.errstate(over="ignore"):  # The core refuses an infinite weight.
        return factors[0], np.ldexp(weights, exponents), factors[1]


def from_core(triplet: Triplet) -> tuple[Array, Array, Array]:
    """U, s and Vt, with the largest entry of each column of U made real and positive."""
    U, s, V = triplet
    s = rounded_values(s, U.dtype)
    U, V = np.ascontiguousarray(U), np.ascontiguousarray(V)
    _core.fix_phases(U, V)
    return U, s, V.T.conj()


def rounded_values(s: Array, dtype: np.dtype) -> Array:
    """Singular values, which descend along the last axis, in the precision of their vectors."""
    limits = np.finfo(dtype)
    if not s.max(initial=0) <= limits.max:
        raise ValueError(
            f"the largest singular value overflows {dtype}; divide the data by a constant"
        )
    rounded = s.astype(limits.dtype)
    if np.count_nonzero(rounded[..., 0]) < np.count_nonzero(s[..., 0]):
        raise ValueError(f"the result underflows {dtype}; multiply the data by a constant")
    return rounded


def svd_of_product(U: Array, s: Array, Vt: Array, max_rank: int) -> Triplet:
    """The thin SVD of U diag(s) Vt, for any U, s and Vt, cut to at most ``max_rank`` terms."""
    threads = allowed_threads()
    with serial_blas:
        return _core.svd_of_product(to_core(U, s, Vt, U.dtype), max_rank=max_rank, threads=threads)
