"""The correlations between a fit's columns, as factors."""

import numpy as np

from .._base.memory import require_memory
from .._base.types import Array
from .._input.arrays import row_blocks
from .low_rank import LowRank

# A column is constant if it varies by no more than this many roundings.
_ROUNDINGS = 10


def column_directions(x: LowRank) -> Array:
    """A real row for each column, such that the product of two is their correlation.

    Each has unit length, or is zero if its column is constant.
    """
    (m, n), wide = x.shape, np.result_type(x.dtype, np.float64)
    require_memory(3 * n * x.rank * wide.itemsize, "similar", "truncate the fit first")
    mean, gram = x.U.mean(axis=0, dtype=wide), np.zeros((x.rank, x.rank), wide)
    for _, block in row_blocks(x.U):
        centred = block - mean
        gram += centred.conj().T @ centred
    variances, axes = np.linalg.eigh(gram / m)
    columns = x.Vt.T * (x.s.astype(np.float64) / (abs(x.s).max(initial=0) or 1))
    directions = columns @ (axes.conj() * np.sqrt(variances.clip(0)))
    spreads = np.linalg.norm(directions, axis=1)
    sizes = np.hypot(spreads, abs(columns @ mean))
    # The Gram matrix holds squares, and so has half of double precision.
    rounding = max(float(np.finfo(x.dtype).eps), np.finfo(np.float64).eps ** 0.5)
    least = _ROUNDINGS * np.maximum(rounding * sizes, np.finfo(x.dtype).eps * sizes.max())
    directions /= np.where(spreads > least, spreads, np.inf)[:, None]
    if wide.kind == "c":
        directions = np.hstack([directions.real, directions.imag])
    return np.ascontiguousarray(directions, x.s.dtype)
