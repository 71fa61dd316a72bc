"""The largest entries of some rows, among some columns."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._base import _core
from .._base.runtime import serial_blas
from .._base.threads import allowed_threads
from .._base.types import Array
from .._input.coordinates import Entries
from .._input.excerpts import places_of_rows
from .low_rank import LowRank

_SCORES_AT_A_TIME = 2**22  # Of new rows, which are estimated whole. They take 32 MB.


class TopK(NamedTuple):
    """What :meth:`Fit.top_k` returns: for each row, k columns and their values, largest first."""

    cols: Any
    values: Any


def factors_with_priors(
    fit: LowRank, prior: Callable[[Array, Array], Array], rows: Array, cols: Array
) -> tuple[Array, Array]:
    """``left @ right.T`` is the fit at these rows and columns, and ``prior`` at unseen ones."""
    m, n = fit.shape
    has_new_cols = len(cols) > 0 and cols[-1] == n  # They ascend.
    left = fit.U.take(rows, axis=0, mode="clip") * fit.s
    is_every_col = len(cols) == n and not has_new_cols
    right = fit.Vt.T if is_every_col else fit.Vt.T.take(cols, axis=0, mode="clip")
    new_rows = rows == m
    if not (has_new_cols or np.count_nonzero(new_rows)):
        return left, right
    new_cols = cols == n
    # All unseen rows are alike, and so are all unseen columns: each kind takes one more term.
    down = np.where(new_rows, 0, prior(rows, np.full(len(rows), n)))
    across = prior(np.full(len(cols), m), cols)
    left = np.column_stack([left * ~new_rows[:, None], down, new_rows])
    right = np.column_stack([right * ~new_cols[:, None], new_cols, across])
    return left.astype(fit.dtype), right.astype(fit.dtype)


def best_of_product(
    left: Array, right: Array, rows: Array, cols: Array, seen: Entries | None, k: int
) -> TopK:
    """Its columns count along ``cols``. The entries that are ``seen`` are left out."""
    if len(rows) == 0 or len(cols) == 0:
        return _padding(len(rows), k, left.dtype)
    offsets, excluded = _excluded(seen, rows, cols)
    threads = allowed_threads()  # Holding BLAS may lower OpenMP's count too.
    with serial_blas if len(rows) > 1 else contextlib.nullcontext():  # One row needs no BLAS.
        found = _core.top_k(left, right, offsets=offsets, excluded=excluded, k=k, threads=threads)
    return TopK(found.cols, found.values)


def best_of_scores(
    scores_of: Callable[[slice], Array],
    width: int,
    rows: Array,
    cols: Array,
    seen: Entries | None,
    k: int,
    dtype: np.dtype[Any],
) -> TopK:
    """As :func:`best_of_product`, with scores that are formed for a block of the rows at a time."""
    best, count = _padding(len(rows), k, dtype), min(k, len(cols))
    step = max(1, _SCORES_AT_A_TIME // max(width, len(cols)))
    for first in range(0, len(rows) if count else 0, step):
        part = slice(first, min(first + step, len(rows)))
        scores = scores_of(part)[:, cols]
        offsets, excluded = _excluded(seen, rows[part], cols)
        scores[np.repeat(np.arange(len(scores)), np.diff(offsets)), excluded] = -np.inf
        places, values = _largest(scores, count)
        best.cols[part, :count] = np.where(values > -np.inf, places, -1)
        best.values[part, :count] = np.where(values > -np.inf, values, np.nan)
    return best


def best_of_new_rows(
    estimate: Callable[[Entries], Array],
    entries: Entries,
    cols: Array,
    keep_seen: bool,
    k: int,
    dtype: np.dtype[Any],
) -> TopK:
    height, width = entries.shape

    def scores_of(part: slice) -> Array:
        own = slice(*np.searchsorted(entries.rows, [part.start, part.stop]))
        rows = entries.rows[own] - entries.rows.dtype.type(part.start)
        block = Entries(
            rows, entries.cols[own], entries.values[own], (part.stop - part.start, width)
        )
        scores = estimate(block)
        if not keep_seen:
            scores[block.rows, block.cols] = -np.inf
        return scores

    return best_of_scores(scores_of, width, np.arange(height), cols, None, k, dtype)


def _padding(rows: int, k: int, dtype: np.dtype[Any]) -> TopK:
    return TopK(np.full((rows, k), -1), np.full((rows, k), np.nan, dtype))


def _excluded(seen: Entries | None, rows: Array, cols: Array) -> tuple[Array, Array]:
    """For each row in turn, where its observations stand in ``cols``, which ascend."""
    if seen is None:
        return np.zeros(len(rows) + 1, np.int64), np.empty(0, np.int32)
    if len(rows) == 1:  # As a server would ask.
        first, end = seen.rows.searchsorted(np.array([rows[0], rows[0] + 1], seen.rows.dtype))
        offsets, observed = np.array([0, end - first]), seen.cols[first:end]
    else:
        own, counts = places_of_rows(seen, rows)
        offsets, observed = np.concatenate([[0], counts.cumsum()]), seen.cols[own]
    width = seen.shape[1]
    if len(cols) == width and cols[-1] < width:
        return offsets, observed
    place_of = np.full(width + 1, -1, np.int32)
    place_of[cols] = np.arange(len(cols))
    places = place_of[observed]
    return np.concatenate([[0], np.cumsum(places >= 0)])[offsets], places[places >= 0]


def _largest(scores: Array, count: int) -> tuple[Array, Array]:
    """Places and values in each row, largest first. Of equal ones, the earlier, as in the core."""
    least = np.partition(scores, -count, axis=1)[:, [-count]]
    above, level = scores > least, scores == least
    room = count - above.sum(axis=1, keepdims=True)
    places = np.nonzero(above | (level & (level.cumsum(axis=1) <= room)))[1].reshape(-1, count)
    values = np.take_along_axis(scores, places, axis=1)
    order = np.argsort(-values, axis=1, kind="stable")
    return np.take_along_axis(places, order, axis=1), np.take_along_axis(values, order, axis=1)
