"""New rows for a fit that has no model of its own for them."""

import itertools

import numpy as np

from .._base.types import Array
from .._input.coordinates import Entries
from .low_rank import LowRank


def new_left_vectors(
    fit: LowRank, residual: float, entries: Entries, robust: bool = False
) -> Array:
    """Rows to append to ``fit.U``.

    Each is the posterior mean, if rows scatter as the fit's do and the noise is the size of its
    relative residual. So a row with few observations is drawn towards the mean row.
    """
    (m, n), top = fit.shape, float(fit.s[0]) or 1.0
    wide = np.result_type(fit.dtype, np.float64)
    U = fit.U.astype(wide) * m**0.5  # Its columns now have a mean square of 1.
    design = fit.Vt.T.astype(wide) * (fit.s / top)
    values = entries.values.astype(wide) / top * m**0.5
    accuracy = max(residual, 10 * float(np.finfo(fit.dtype).eps), 1e-7)
    noise = accuracy**2 * max(float(np.sum((fit.s / top) ** 2)), 1) / n

    mean = U.mean(axis=0)
    # The covariance is I - mean mean', with a floor for a direction in which all rows agree.
    precision = np.linalg.inv((1 + 1 / m) * np.eye(fit.rank) - np.outer(mean, mean.conj()))
    found = np.empty((entries.shape[0], fit.rank), wide)
    offsets = np.searchsorted(entries.rows, np.arange(len(found) + 1))
    for row, (first, end) in enumerate(itertools.pairwise(offsets)):
        A = design[entries.cols[first:end]]
        found[row] = mean + _solve(A, values[first:end] - A @ mean, precision, noise, robust)
    found /= m**0.5
    return found


def _solve(A: Array, y: Array, precision: Array, noise: float, robust: bool) -> Array:
    """With outliers, it reweights until residuals far beyond the median count for nothing."""
    weighted, x = A.conj().T, np.zeros(A.shape[1], A.dtype)
    for _ in range(40 if robust and len(y) else 1):
        if robust and len(y):
            squares = np.abs(y - A @ x) ** 2
            weighted = A.conj().T / (1 + squares / (4 * np.median(squares) + 9 * noise))
        x, last = np.linalg.solve(weighted @ A + noise * precision, weighted @ y), x
        if robust and np.linalg.norm(x - last) <= 1e-9 * np.linalg.norm(x):
            break
    return x
