"""The range to which :func:`complete` holds each column."""

from __future__ import annotations

import operator
from typing import NamedTuple

import numpy as np

from .._base.team import Team
from .._base.types import Array
from .._input.bounds import Bounds
from .._input.coordinates import Entries
from .archive import Archive
from .factors import from_core, svd_by_columns
from .low_rank import LowRank

# Beside columns with both signs, one needs so many values to show that it has no negative ones.
_FEWEST_FOR_A_SIGN = 30
_MOST_REFACTORING_COST = 1e10  # As m n min(m, n). It takes several seconds.


def never_negative(entries: Entries, have_own_units: bool, team: Team) -> Array:
    """A flag for each column. Those that share a unit share their signs too."""
    _, cols, values, (_, width) = entries
    any_negative = team.combine(bool(values.min(initial=0) < 0), operator.or_)
    if not (any_negative and have_own_units):
        return np.full(width, not any_negative)
    counts, negatives = (
        team.combine(np.bincount(among, minlength=width), operator.add)
        for among in (cols, cols[values < 0])
    )
    flags: Array = (negatives == 0) & (counts >= _FEWEST_FOR_A_SIGN)
    return flags


class Limits(NamedTuple):
    """Per column. Bounds are the caller's promise; a floor at zero is only what the data showed."""

    low: Array
    high: Array
    floored: Array

    @staticmethod
    def of(bounds: Bounds | None, floored: Array) -> Limits | None:
        """None if they would hold nothing back."""
        low, high = bounds or np.full((2, len(floored)), np.nan)
        limits = Limits(
            np.where(np.isnan(low), -np.inf, low),
            np.where(np.isnan(high), np.inf, high),
            floored & np.isnan(low) & ~(high < 0),
        )
        return limits if limits.has_bounds or limits.floored.any() else None

    @property
    def has_bounds(self) -> bool:
        return bool(np.isfinite(self[:2]).any())

    def bound(self, values: Array, cols: Array | None = None) -> Array:
        """Clip values in these columns, or whole rows, to the caller's bounds, in place."""
        low, high, _ = self._at(values, cols)
        return np.clip(values, low, high, out=values)

    def hold(self, values: Array, cols: Array | None = None) -> Array:
        """The same with the floors too."""
        floors = np.where(self._at(values, cols).floored, 0, -np.inf).astype(values.dtype)
        np.maximum(self.bound(values, cols), floors, out=values)
        return values

    def hold_new_rows(self, estimate: Array, entries: Entries) -> Array:
        """A row that is negative where the data never were has no floors."""
        rows, cols, values, _ = entries
        signed = np.unique(rows[(values < 0) & self._at(values, cols).floored])
        spared = self.bound(estimate[signed])
        self.hold(estimate)[signed] = spared
        return estimate

    def _at(self, values: Array, cols: Array | None) -> Limits:
        """A column past the last is an unseen one, and has the widest limits of any."""
        places = np.arange(values.shape[1]) if cols is None else cols
        widest = self.low.min(), self.high.max(), self.floored.all()
        return Limits(*(np.append(*each)[places] for each in zip(self, widest, strict=True)))

    def store(self, archive: Archive) -> None:
        archive.needs_version(3)
        archive.put("limits", **self._asdict())

    @staticmethod
    def restored(archive: Archive, cols: int) -> Limits | None:
        if not any(name.startswith("limits_") for name in archive.arrays):
            return None
        low, high = (
            archive.vector(f"limits_{side}").astype(np.float64, casting="same_kind")
            for side in ("low", "high")
        )
        if not (len(low) == len(high) == cols and (low <= high).all()):
            raise ValueError("its limits are not a range for each column")
        return Limits(low, high, archive.checked("limits_floored", cols) > 0)


def refactor_within(fit: LowRank, limits: Limits, most_terms: int) -> str | None:
    """Make the factors those of the matrix within the bounds, or return why they cannot be.

    Clipping a matrix gives it full rank.
    """
    m, n = fit.shape
    if m * n * min(m, n) > _MOST_REFACTORING_COST:
        return "the table is too large for a fit of full rank"
    whole = LowRank.to_array(fit).astype(np.float64, copy=False)
    if not ((whole < limits.low) | (whole > limits.high)).any():
        return None
    if most_terms < min(m, n):
        return "max_rank does not allow a fit of full rank"
    U, s, V = svd_by_columns(limits.bound(whole))
    fit.U, fit.s, fit.Vt = from_core((U.astype(fit.dtype), s, V.astype(fit.dtype)))
    return None
