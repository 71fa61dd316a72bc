"""Regrouping pieces into shards: runs of whole rows with about equal numbers of observations."""

from __future__ import annotations

import contextlib
import operator
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import dask
import distributed
import numpy as np

from .._base import _core
from .._base.team import ALONE, Team
from .._base.types import Array, Shape
from .._engine.problem import Completion
from .._input.coordinates import Duplicates, Entries, check_duplicates, sorted_entries
from .._input.mask import check_sides
from .._input.observations import DenseObservations, ListedObservations, Observations
from .._results.source import Source
from .collection import array_of, lazy_pieces, with_gaps
from .pieces import Block, Piece, Summary

_COMBINE = "to combine duplicates, pass duplicates='mean', or 'sum', 'first' or 'last'"


class Shard:
    """Its rows count from its own first."""

    def __init__(self, observations: Observations, weights: Array | None = None) -> None:
        self.observations, self.weights = observations, weights

    def problem(self, team: Team = ALONE) -> Completion:
        problem = Completion(self.observations, Source(), team)
        problem.weights = self.weights
        return problem

    def __sizeof__(self) -> int:
        return self.observations.nbytes + (0 if self.weights is None else self.weights.nbytes)


class Shards:
    """Reads the data once, and keeps them as one shard per worker, or as one in this process.

    With ``weights``, each shard has positive ones. What has the weight zero is a gap.
    """

    def __init__(
        self,
        data: Any,
        shape: object,
        duplicates: Duplicates,
        keep_dense: bool,
        workers: list[str],
        weights: object = None,
    ) -> None:
        check_duplicates(duplicates)
        self._duplicates, self.array = duplicates, array_of(data)
        given = data if self.array is None else self.array
        lazy, sides = lazy_pieces(given, shape, keep_dense, weights)
        if weights is not None and self.array is not None:
            self.array = with_gaps(self.array, weights)
        pieces = dask.persist(*lazy)
        try:
            self._arrange(lazy, pieces, sides, workers)
        finally:
            _release(pieces)

    def _arrange(
        self, lazy: list[Any], pieces: Sequence[Any], sides: Shape | None, workers: list[str]
    ) -> None:
        summaries = dask.compute(*(dask.delayed(_summarise)(piece) for piece in pieces))
        used = [k for k, summary in enumerate(summaries) if summary]
        if not used:
            raise ValueError("data has no observations: every entry is missing")

        self._lazy, self._summaries = [lazy[k] for k in used], [summaries[k] for k in used]
        if not any(summary.size for summary in self._summaries):
            raise ValueError("data has no observations: every weight is zero")
        extents = np.max([summary.shape for summary in self._summaries], axis=0).tolist()
        self.shape: Shape = check_sides(sides or tuple(extents))
        self.dtype = np.result_type(*{summary.dtype for summary in self._summaries})
        self.bounds = _balanced_bounds(self._summaries, self.shape[0], max(len(workers), 1))
        self.homes = workers[: len(self.bounds) - 1]
        self.held = dask.persist(*self._regroup([pieces[k] for k in used], self.homes))

    def __enter__(self) -> Shards:
        return self

    def __exit__(self, *exception: object) -> None:
        _release(self.held)
        self.held = ()

    @property
    def row_ranges(self) -> list[slice]:
        return [slice(*ends) for ends in pairwise(self.bounds.tolist())]

    def read_again(self) -> list[Any]:
        return self._regroup(self._lazy, [])

    def _regroup(self, pieces: Sequence[Any], homes: list[str]) -> list[Any]:
        parts: list[list[Any]] = [[] for _ in self.row_ranges]
        for piece, summary in zip(pieces, self._summaries, strict=True):
            first = int(np.searchsorted(self.bounds, summary.first_row, "right")) - 1
            end = int(np.searchsorted(self.bounds, summary.shape[0]))
            if end == first + 1:
                parts[first].append(piece)
                continue
            cuts = dask.delayed(_cut)(piece, self.bounds[first : end + 1])
            for k in range(first, end):
                parts[k].append(dask.delayed(operator.getitem)(cuts, k - first))

        shards = []
        for k, rows in enumerate(self.row_ranges):
            # Elsewhere only if that worker is lost.
            place = dask.annotate(workers=homes[k : k + 1], allow_other_workers=True)
            with place if homes else contextlib.nullcontext():
                options = rows, self.shape[1], self.dtype, self._duplicates
                shards.append(dask.delayed(_shard)(parts[k], *options))
        return shards


def _release(persisted: Sequence[Any]) -> None:
    """Frees the workers' memory now, since a traceback could keep the futures for long."""
    for future in distributed.futures_of(persisted):
        future.release()


def _summarise(piece: Piece) -> Summary | None:
    return piece.summary()


def _cut(piece: Piece, bounds: Array) -> Sequence[Piece]:
    return piece.cut(bounds)


def _balanced_bounds(summaries: list[Summary], rows: int, count: int) -> Array:
    """Each shard has a sampled row, and so an observation. There may be fewer than `count`."""
    summaries = [summary for summary in summaries if summary.size]
    sample = np.concatenate([summary.sampled_rows for summary in summaries])
    lengths = np.array([len(summary.sampled_rows) for summary in summaries])
    weights = np.repeat([summary.size for summary in summaries] / lengths, lengths)
    order = sample.argsort()
    ends = np.cumsum(weights[order])
    starts = sample[order[np.searchsorted(ends, ends[-1] * np.arange(count) / count, "right")]]
    return np.concatenate([[0], np.unique(starts)[1:], [rows]])


def _shard(
    parts: list[Piece], rows: slice, cols: int, dtype: np.dtype[Any], duplicates: Duplicates
) -> Shard:
    shape = rows.stop - rows.start, cols
    blocks = [part for part in parts if isinstance(part, Block)]
    observed = sum(int(block.row_counts.sum()) for block in blocks)
    if len(blocks) == len(parts) and _core.is_dense_enough(observed, shape[0] * shape[1]):
        return Shard(DenseObservations(_assembled(blocks, rows.start, shape)))

    lists = [part.listed().without_zero_weights() for part in parts]
    i, j = np.concatenate([p.rows for p in lists]), np.concatenate([p.cols for p in lists])
    values = np.concatenate([part.values for part in lists], dtype=dtype, casting="unsafe")

    def combined(name: str, numbers: Array, rule: Duplicates) -> Entries:
        return sorted_entries(name, i, j, numbers, (rows.stop, cols), rule, _COMBINE)

    entries, weights = combined("values", values, duplicates), None
    if own := [part.weights for part in lists if part.weights is not None]:
        # A weight is a precision. Those of a mean add up, and so do the variances of a sum.
        given = np.concatenate(own)
        if duplicates == "mean":
            weights = combined("weights", given, "sum").values
            means = combined("values", given * values, "sum").values / weights
            entries = entries._replace(values=means.astype(dtype))
        elif duplicates == "sum":
            weights = 1 / combined("weights", 1 / given, "sum").values
        else:
            weights = combined("weights", given, duplicates).values
    entries.rows[:] -= rows.start
    return Shard(ListedObservations(entries._replace(shape=shape)), weights)


def _assembled(blocks: list[Block], first_row: int, shape: Shape) -> Array:
    matrix = np.empty(shape, np.result_type(*{block.matrix.dtype for block in blocks}))
    if sum(block.matrix.size for block in blocks) < matrix.size:
        matrix.fill(np.nan)
    for block in blocks:
        (top, left), (m, n) = block.corner, block.matrix.shape
        matrix[top - first_row : top - first_row + m, left : left + n] = block.matrix
    return matrix
