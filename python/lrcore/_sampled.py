"""Handing entries to the core, and what their pattern can determine."""

import math
import warnings
from typing import Any

import numpy as np

from ._input.coordinates import Entries
from ._runtime import core_for
from ._types import Array, Shape
from ._warnings import UnderdeterminedWarning


def to_sampled(entries: Entries, rank: int, threads: int) -> Any:
    """The core's mask with its values, laid out for factors of about this rank."""
    m, n = entries.shape
    if max(m, n) >= 2**31:
        raise ValueError(f"the matrix is {m} x {n}; each side must be below 2^31")
    offsets = np.searchsorted(entries.rows, np.arange(m + 1, dtype=entries.rows.dtype))
    sampled = core_for(entries.values.dtype).Sampled
    return sampled(n, offsets, entries.cols, entries.values, rank, threads)


def unknowns(shape: Shape, rank: int) -> int:
    """The degrees of freedom of a matrix of this rank."""
    return rank * (sum(shape) - rank)


def largest_determined_rank(shape: Shape, observations: int) -> int:
    """The highest rank with no more unknowns than observations, or 1."""
    rank = (sum(shape) - math.isqrt(sum(shape) ** 2 - 4 * observations)) // 2
    return max(1, rank - (unknowns(shape, rank) > observations))


class Coverage:
    """Three conditions that a mask must meet to determine a matrix. They do not suffice."""

    def __init__(self, sampled: Any) -> None:
        row_counts, col_counts, row_pieces, col_pieces = sampled.coverage()
        self._counts = row_counts, col_counts
        seen = row_counts > 0
        observations_by_piece = np.bincount(row_pieces[seen], row_counts[seen])
        largest = observations_by_piece.argmax()
        self._pieces = np.count_nonzero(observations_by_piece)
        self._detached = row_pieces != largest, col_pieces != largest

    def undetermined(self, rank: int) -> tuple[Array, Array]:
        rows, cols = (
            np.flatnonzero((counts < rank) | detached)
            for counts, detached in zip(self._counts, self._detached, strict=True)
        )
        return rows, cols

    def warn_if_underdetermined(self, rank: int) -> None:
        """Warn the solver's caller."""
        row_counts, col_counts = self._counts
        observations, needed = row_counts.sum(), unknowns((len(row_counts), len(col_counts)), rank)
        short_rows, short_cols = (np.count_nonzero(counts < rank) for counts in self._counts)
        reasons = []
        if observations < needed:
            reasons.append(f"there are {observations} observations for {needed} unknowns")
        if short_rows or short_cols:
            reasons.append(
                f"{short_rows} of the rows and {short_cols} of the columns have fewer observations "
                "than the rank"
            )
        if self._pieces > 1:
            reasons.append(f"the mask is in {self._pieces} disconnected pieces")
        if reasons:
            warnings.warn(
                f"data cannot determine a matrix of rank {rank}: {'; '.join(reasons)}. See "
                "fit.undetermined_rows and fit.undetermined_cols; observe more or lower the rank",
                UnderdeterminedWarning,
                stacklevel=3,
            )
