"""Noticing that what a fit leaves of its data is plainly not noise.

Noise may have any size in each row and each column, and tails as heavy as Student's with three
degrees of freedom. Only what is far beyond that is remarked on.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy.sparse

from .._base.types import Array
from .._input.excerpts import LineSample
from .._results.fit import Fit

_FEWEST = 200  # Entries to judge by.
_ROUNDING = 1e-4  # A smaller relative residual may be the solver's own error.
_FAR = 6  # In median sizes: four standard deviations of Gaussian noise.
_MANY_FAR = 0.06  # Of the entries. Student's tails put 2% there,
_MOST_FAR = 0.8  # and under half of the squared residual.
_MIXED = 5  # The median size over the lower quartile. It is 2.1 for Gaussian noise.
_ABOVE_CHANCE = 1.4  # Noise gives about 1, give or take a tenth or two.
_POWER_STEPS = 12

_ROBUST = ("lrmc", "scaled_gd")
_SHRINKING = ("soft_impute", "svt", "ncarl")  # Their residual holds what they shrank away.
_FOR_STRUCTURE = {
    "complete": "lrcore.admira, or a higher max_rank",
    "lrmc": "a higher rank, or none",
}


class _Residuals(NamedTuple):
    rows: Array  # These two count only the lines that are here.
    cols: Array
    values: Array

    def where(self, kept: Array) -> _Residuals:
        rows, cols = (_renumbered(lines[kept]) for lines in self[:2])
        return _Residuals(rows, cols, self.values[kept])


def judge_residual(solver: str, fit: Fit, col_counts: Array | None = None) -> str | None:
    """A remark for the fit's message, if there is one to make."""
    if not fit.converged or fit.residual < _ROUNDING:
        return None
    sample = fit._source.sample()
    if sample is None or len((residuals := _sampled(sample, fit, col_counts)).values) < _FEWEST:
        return None

    median = np.median(abs(residuals.values))
    if median == 0:
        return None
    sizes = abs(residuals.values) / median
    for lines in residuals[:2]:
        sizes /= np.maximum(_medians(lines, sizes), 1)[lines]
    far = sizes > _FAR

    if solver in _ROBUST:
        if np.median(sizes) > _MIXED * np.quantile(sizes, 0.25):
            return (
                "the residual is not noise: most entries are far from the fit, and so many "
                "outliers may have pulled it; try lrcore.lrmc with no rank"
            )
        # Small outliers of one sign are not far out, but shift the rest.
        inliers = residuals.where(~far)
        residuals = inliers._replace(values=inliers.values - inliers.values.mean())
    elif _are_outliers(solver, residuals, sizes, far):
        return (
            f"the residual is not noise: {100 * far.mean():.2g}% of the entries are far out, "
            "as outliers are; try lrcore.lrmc"
        )
    # Noise too stands out, when the fit has left it few directions to lie in.
    room = 1 - fit._fitted_terms() / min(fit.shape)
    if solver not in _SHRINKING and room * _over_chance(residuals) > _ABOVE_CHANCE:
        advice = _FOR_STRUCTURE.get(solver, "a higher rank")
        return f"the residual is not noise: it has low-rank structure of its own; try {advice}"
    return None


def _sampled(sample: LineSample, fit: Fit, col_counts: Array | None) -> _Residuals:
    """Leaves out lines with so few entries that the fit absorbs their noise."""
    places, cols, values, _ = sample.entries()
    rows = sample.rows[places]
    if col_counts is None:
        col_counts = np.bincount(cols) / sample.row_share
    fewest = np.minimum(sample.row_counts[places], col_counts[cols])

    misfits = (values - fit._entries_at(rows.astype(np.int64), cols.astype(np.int64))).astype(
        np.result_type(values, float)
    )
    misfits /= abs(misfits).max(initial=0) or 1
    return _Residuals(rows, cols, misfits).where(fewest > 2 * fit._fitted_terms() + 2)


def _renumbered(lines: Array) -> Array:
    numbers: Array = np.cumsum(np.bincount(lines) > 0)[lines] - 1
    return numbers


def _medians(lines: Array, values: Array) -> Array:
    counts = np.bincount(lines)
    order = np.argsort(2 * lines + values / (1 + values))  # Much quicker than lexsort.
    medians: Array = values[order[np.cumsum(counts) - (counts + 1) // 2]]
    return medians


def _are_outliers(solver: str, residuals: _Residuals, sizes: Array, far: Array) -> bool:
    # A table may well have some columns that are flags, or skewed.
    if solver == "complete" and np.median(np.bincount(residuals.cols, far)) == 0:
        return False
    squares = (sizes / sizes.max()) ** 2
    return bool(far.mean() > _MANY_FAR or squares[far].sum() > _MOST_FAR * squares.sum())


def _over_chance(residuals: _Residuals) -> float:
    """The largest singular value, over that with random signs, which leave noise as it was."""
    rows, cols, values = residuals
    # Loud lines are turned down. Quiet ones are not turned up: they hold the fit's own error, which
    # is of low rank.
    for lines in (cols, rows):
        squares = np.bincount(lines, abs(values) ** 2)
        values = values / np.sqrt(np.maximum(squares / (squares.mean() or 1), 1))[lines]
    random = np.random.default_rng(0)

    def largest_value(entries: Array) -> float:
        matrix = scipy.sparse.coo_array((entries, (rows, cols)))
        x = random.standard_normal(matrix.shape[1])
        for _ in range(_POWER_STEPS):
            x = ((matrix @ (x / (np.linalg.norm(x) or 1))).conj() @ matrix).conj()
        return float(np.sqrt(np.linalg.norm(x)))

    signs = random.choice([-1, 1], len(values))
    return largest_value(values) / (largest_value(signs * values) or 1)
