"""Fits whose data stay on the cluster."""

from __future__ import annotations

from typing import Any

import dask
import dask.array
import numpy as np

from .._base import _core
from .._base.types import Array
from .._input.arrays import as_numbers
from .._input.coordinates import Entries
from .._input.large_integers import remainders
from .._results.cutoffs import Cutoffs
from .._results.fit import Fit
from .._results.low_rank import LowRank, paired
from .._results.robust_fit import RobustFit
from .._results.source import OutlierRule, Source
from .._results.table_fit import TableFit
from .shards import Shard, Shards


class ClusterFit(Fit):
    """A :class:`Fit` whose dense forms are lazy Dask arrays."""

    def __init__(self, fit: Fit, /) -> None:
        vars(self).update(vars(fit))

    def to_array(self) -> Any:
        rows, cols = self._chunks()
        left = dask.array.from_array(self.U * self.s, (rows, -1), name=False)
        right = dask.array.from_array(self.Vt, (-1, cols), name=False)
        return dask.array.blockwise(
            np.matmul, "ij", left, "ik", right, "kj", concatenate=True, dtype=self.dtype
        )

    def fill(self) -> Any:
        if self._array is None:
            raise ValueError("fill needs the Dask array that was fitted; use predict or to_array")
        return dask.array.map_blocks(
            _filled, self._array, self._fills(), dtype=self.dtype, meta=self.U[:0]
        )

    def _chunks(self) -> Any:
        chunks = "auto" if self._array is None else self._array.chunks
        return dask.array.core.normalize_chunks(chunks, self.shape, dtype=self.dtype)

    @property
    def _array(self) -> Any:
        return self._source.array if isinstance(self._source, ClusterSource) else None


class RobustClusterFit(RobustFit, ClusterFit):
    pass


class TableClusterFit(TableFit, ClusterFit):
    def _whole(self, hold: _core.Hold) -> Any:
        rows, cols = (
            dask.array.arange(side, chunks=(chunks,))
            for side, chunks in zip(self.shape, self._chunks(), strict=True)
        )
        alone = dask.delayed(
            TableFit(vars(self) | {"_source": Source()}), pure=False, traverse=False
        )
        return dask.array.blockwise(
            _block,
            "ij",
            alone,
            None,
            int(hold),
            None,
            rows,
            "i",
            cols,
            "j",
            meta=np.empty((0, 0), self.dtype),
        )


def _block(fit: TableFit, hold: int, rows: Array, cols: Array) -> Array:
    if len(cols) == fit.shape[1]:
        return fit._rows(rows, _core.Hold(hold), np.empty((len(rows), len(cols)), fit.dtype))
    i, j, shape = paired(rows[:, None], cols)
    return fit._table.entries(i, j, _core.Hold(hold), 1).astype(fit.dtype).reshape(shape)


class ClusterSource(Source):
    """Has the workers read the data again when they are needed, and send only what was asked."""

    def __init__(self, shards: Shards) -> None:
        super().__init__()
        self._shards, self.array = shards, shards.array

    def outliers(self, rule: OutlierRule, fit: LowRank) -> Entries:
        assert isinstance(rule, Cutoffs)  # The only rule that a shard can apply alone.
        parts = [
            (rule.of_rows(rows), LowRank(fit.U[rows], fit.s, fit.Vt))
            for rows in self._shards.row_ranges
        ]
        return self._stacked(_outliers, parts)

    def entries_in(self, rows: Array) -> Entries:
        ranges = self._shards.row_ranges
        return self._stacked(
            _entries_in,
            [(rows[(rows >= own.start) & (rows < own.stop)] - own.start,) for own in ranges],
        )

    def _stacked(self, select: Any, arguments: list[tuple[Any, ...]]) -> Entries:
        shards = self._shards
        calls = zip(shards.read_again(), arguments, strict=True)
        found = dask.compute(*(dask.delayed(select)(shard, *rest) for shard, rest in calls))
        rows, cols, values, _ = zip(*found, strict=True)
        placed = [part + own.start for part, own in zip(rows, shards.row_ranges, strict=True)]
        return Entries(
            np.concatenate(placed), np.concatenate(cols), np.concatenate(values), shards.shape
        )


def _filled(chunk: object, estimate: Array) -> Array:
    if remainders(np.asanyarray(chunk)) is not None:  # A lazy array's type is fixed beforehand.
        raise ValueError(
            "fill would round observed integers beyond 2**53; convert the data to floats first, "
            "or use to_array"
        )
    values = as_numbers("data", chunk)
    return np.where(values == values, values, estimate).astype(estimate.dtype, copy=False)


def _outliers(shard: Shard, rule: OutlierRule, fit: LowRank) -> Entries:
    return rule(shard.observations, fit)


def _entries_in(shard: Shard, wanted: Array) -> Entries:
    rows, cols, values, shape = shard.observations.entries()
    keep = np.isin(rows, wanted)
    return Entries(rows[keep], cols[keep], values[keep], shape)
