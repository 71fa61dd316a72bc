"""Noticing that a least-squares fit has spent itself on the columns with the largest numbers."""

import numpy as np

from .._base.warnings import warn_caller
from .._results.fit import Fit
from .._results.low_rank import LowRank

_UNEVEN = 30  # Chance does not set two columns' sizes this many times apart.
_SAMPLE = 50_000  # Enough cells to judge the columns of any table of a few thousand columns.
_FEWEST_CELLS = 10  # To judge a column by.
_CLEARLY_WORSE = 1.1  # Than the column's mean, in squared error.
_RARE = 0.05  # A share of the columns that could be so by chance.


def warn_of_mixed_units(fit: Fit) -> None:
    """Warn the solver's caller if columns of unlike size are fitted worse than by their means."""
    if fit.status == "tolerance" or fit.shape[1] > _SAMPLE / _FEWEST_CELLS:
        return
    sizes = np.linalg.norm(fit.Vt.T * (fit.s / (fit.s[0] or 1)), axis=1)
    low, high = np.quantile(sizes[sizes > 0], [_RARE, 1]) if sizes.any() else (0, 0)
    if high <= _UNEVEN * low:
        return
    if (observations := fit._source.if_at_hand()) is None:
        return
    taken = np.random.default_rng(0).choice(
        observations.size, min(observations.size, _SAMPLE), replace=False
    )
    rows, cols, values, (_, n) = observations.take(np.sort(taken))
    top = abs(values).max()
    counts = np.bincount(cols, minlength=n)
    misfits = np.bincount(cols, abs((values - LowRank.predict(fit, rows, cols)) / top) ** 2, n)
    spreads = np.zeros(n)
    for part in (values.real / top, values.imag / top):
        means = np.bincount(cols, part, n) / np.maximum(counts, 1)
        spreads += np.bincount(cols, (part - means[cols]) ** 2, n)
    judged = (counts >= _FEWEST_CELLS) & (spreads > 0)
    is_small = _UNEVEN**2 * spreads < counts  # Beside the largest value.
    worse = np.count_nonzero(judged & is_small & (misfits > _CLEARLY_WORSE * spreads))
    if worse > _RARE * np.count_nonzero(judged):
        remark = (
            f"{worse} of the columns are fitted worse than by their means, as happens when columns "
            "are in different units; use lrcore.complete"
        )
        fit._remarks += (remark,)
        warn_caller(f"admira: {remark}")
