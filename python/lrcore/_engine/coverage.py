"""What a set of measurements can determine, whatever their values."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._base import _core
from .._base.ranks import unknowns
from .._base.types import Array, Shape, Triplet
from .._base.warnings import UnderdeterminedWarning
from .._results.fit import Fit, Solution

_NEARLY_ZERO = 1e-3  # Of the norm of a typical line.
_MOST_NAMED = 3


class _Lines(NamedTuple):
    """The rows, or the columns, of a mask."""

    counts: Array
    pieces: Array  # One of the columns of each line's connected piece, or -1 if it is empty.


_NO_LINES = _Lines(np.empty(0, np.int64), np.empty(0, np.int32))


class Coverage(NamedTuple):
    """Conditions that measurements must meet to determine a matrix. They do not suffice."""

    shape: Shape
    observations: int
    rows: _Lines = _NO_LINES
    cols: _Lines = _NO_LINES
    to_given_bases: Callable[[Triplet], Triplet] | None = None  # If the core works in others.

    @staticmethod
    def of_mask(measured: _core.Measured) -> Coverage:
        return Coverage.of_core(_core.coverage(measured))

    @staticmethod
    def of_core(found: _core.Pieces) -> Coverage:
        return Coverage.of_pieces(
            found.row_counts, found.col_counts, found.row_pieces, found.col_pieces
        )

    @staticmethod
    def of_pieces(
        row_counts: Array, col_counts: Array, row_pieces: Array, col_pieces: Array
    ) -> Coverage:
        shape, size = (len(row_counts), len(col_counts)), int(col_counts.sum())
        return Coverage(shape, size, _Lines(row_counts, row_pieces), _Lines(col_counts, col_pieces))

    @staticmethod
    def of_one_piece(row_counts: Array, col_counts: Array) -> Coverage:
        return Coverage.of_core(_core.one_piece(row_counts, col_counts))

    @property
    def pieces(self) -> int:
        """How many connected pieces have observations."""
        return _core.shortfall(*self.rows, *self.cols, rank=0).pieces

    def undetermined(self, rank: int) -> tuple[Array, Array]:
        """The lines with fewer observations than this, or outside the piece that has the most."""
        found = _core.shortfall(*self.rows, *self.cols, rank=rank)
        return found.rows, found.cols

    def make_fit(self, solution: Solution, rank: int | None = None) -> Fit:
        """A line is undetermined with fewer observations than ``rank``: by default, the fit's."""
        rows, cols = self.undetermined(rank or len(solution.triplet[1]))
        if self.to_given_bases:
            solution = solution._replace(triplet=self.to_given_bases(solution.triplet))
        fit = Fit(solution, (rows, cols))
        fit._empty_lines = rows[self.rows.counts[rows] == 0], cols[self.cols.counts[cols] == 0]
        fit._col_counts = self.cols.counts
        return fit

    def warn_if_underdetermined(self, rank: int, set_aside: float = 0) -> None:
        """Warn the solver's caller. The solver ignores a share ``set_aside`` of the data."""
        needed = unknowns(self.shape, rank)
        short_rows, short_cols = (np.count_nonzero(x.counts < rank) for x in (self.rows, self.cols))
        reasons = []
        used = round(self.observations * (1 - set_aside))
        if used < needed:
            kept = " that are not set aside" if set_aside else ""
            reasons.append(f"there are {used} observations{kept} for {needed} unknowns")
        if short_rows or short_cols:
            reasons.append(
                f"{short_rows} of the rows and {short_cols} of the columns have fewer observations "
                "than the rank (see fit.undetermined_rows and fit.undetermined_cols)"
            )
        if (pieces := self.pieces) > 1:
            reasons.append(f"the mask is in {pieces} disconnected pieces")
        if reasons:
            warnings.warn(
                f"data cannot determine a matrix of rank {rank}: {'; '.join(reasons)}. "
                "Observe more, or lower the rank",
                UnderdeterminedWarning,
                stacklevel=3,
            )

    def warn_if_unreached(self) -> None:
        """The same, for a penalised solver. It can use any line that is linked to the rest."""
        rows, cols = map(len, self.undetermined(0))
        if rows or cols:
            warnings.warn(
                f"data cannot determine {rows} of the rows and {cols} of the columns: they are "
                "empty, or disconnected from the rest (see fit.undetermined_rows and "
                "fit.undetermined_cols). Observe more, or use lrcore.complete",
                UnderdeterminedWarning,
                stacklevel=3,
            )


def remark_on_empty_lines(fit: Fit) -> None:
    """Name those that the solver left at zero, which would pass for an estimate."""
    empty = vars(fit).pop("_empty_lines", ((), ()))
    if not any(map(len, empty)):
        return
    weights, named, count = fit.s / (fit.s[0] or 1), [], 0
    sides = ("row", fit.U, fit.row_labels), ("column", fit.Vt.T, fit.col_labels)
    for lines, (kind, vectors, labels) in zip(empty, sides, strict=True):
        typical = np.linalg.norm(weights) / np.sqrt(len(vectors))
        zero = lines[np.linalg.norm(vectors[lines] * weights, axis=1) <= _NEARLY_ZERO * typical]
        if len(zero):
            first = zero[:_MOST_NAMED]
            names = ", ".join(map(str, first if labels is None else labels[first]))
            more = f" and {len(zero) - len(first)} more" * (len(zero) > len(first))
            named.append(f"{kind}{'s' * (len(zero) > 1)} {names}{more}")
            count += len(zero)
    if named:
        state = "is empty and comes" if count == 1 else "are empty and come"
        fit._remarks += (
            f"{' and '.join(named)} {state} back as zero; try lrcore.complete, or for a picture "
            "ncarl(smooth=True)",
        )
