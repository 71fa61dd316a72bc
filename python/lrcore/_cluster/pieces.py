"""One partition of a Dask collection, checked and converted where it lies."""

from __future__ import annotations

from itertools import pairwise
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .._base import _core
from .._base.types import Array, Shape
from .._input.arrays import as_indices, as_numbers, contiguous, to_working, working_dtype
from .._input.coordinates import Entries, index_dtype
from .._input.matrices import dense_entries
from .._input.observations import count_observed
from .._input.weights import weights_of_entries

_SAMPLE_SIZE = 1024
AS_A_COLUMN = "make the weights a column of data, and pass its name"


class Summary(NamedTuple):
    """What the client learns of a piece that has observations."""

    size: int  # Without those of weight zero, which are not sampled either.
    dtype: np.dtype[Any]
    first_row: int
    shape: Shape  # The least that holds it.
    sampled_rows: Array  # Those of evenly spaced observations.


class Listed:
    """Observations in any order, at their places in the whole matrix."""

    def __init__(
        self, rows: Array, cols: Array, values: Array, weights: Array | None = None
    ) -> None:
        self.rows, self.cols, self.values, self.weights = rows, cols, values, weights

    def weighed(self, weights: Array) -> Listed:
        entries = Entries(self.rows, self.cols, self.values, (0, 0))
        return Listed(self.rows, self.cols, self.values, weights_of_entries(entries, weights))

    def without_zero_weights(self) -> Listed:
        return self if self.weights is None or self.weights.all() else self._at(self.weights > 0)

    def summary(self) -> Summary | None:
        if not len(self.rows):
            return None
        shape = int(self.rows.max()) + 1, int(self.cols.max()) + 1
        rows = self.without_zero_weights().rows
        sample = rows[_evenly_spaced(len(rows))]
        return Summary(len(rows), self.values.dtype, int(self.rows.min()), shape, sample)

    def listed(self) -> Listed:
        return self

    def cut(self, bounds: Array) -> list[Listed]:
        """The rows from each bound to the next. Entries keep their order."""
        ordered, rows = self, self.rows
        if (rows[1:] < rows[:-1]).any():
            shards = np.arange(len(bounds) - 1, dtype=np.min_scalar_type(len(bounds)))
            owners = np.repeat(shards, np.diff(bounds)).take(rows - rows.dtype.type(bounds[0]))
            ordered = self._at(owners.argsort(kind="stable"))
        # Ordered by shard is ordered enough for a binary search of a bound.
        ends = np.searchsorted(ordered.rows, bounds.astype(rows.dtype))
        return [ordered._at(slice(a, b)) for a, b in pairwise(ends)]

    def _at(self, places: Array | slice) -> Listed:
        weights = None if self.weights is None else self.weights[places]
        return Listed(self.rows[places], self.cols[places], self.values[places], weights)

    def __sizeof__(self) -> int:
        arrays = self.rows, self.cols, self.values, self.weights
        return sum(array.nbytes for array in arrays if array is not None)


class Block:
    """A dense block with NaN for missing, which stands at `corner` in the whole matrix."""

    def __init__(self, matrix: Array, corner: Shape, row_counts: Array) -> None:
        self.matrix, self.corner, self.row_counts = matrix, corner, row_counts

    def summary(self) -> Summary | None:
        (top, left), (m, n) = self.corner, self.matrix.shape
        ends = np.cumsum(self.row_counts)
        sample = top + np.searchsorted(ends, _evenly_spaced(ends[-1]), "right")
        dtype = working_dtype("data", self.matrix.dtype)
        return Summary(int(ends[-1]), dtype, top, (top + m, left + n), sample)

    def listed(self) -> Listed:
        rows, cols, values, _ = dense_entries("data", self.matrix)
        return Listed(rows + self.corner[0], cols + self.corner[1], values)

    def cut(self, bounds: Array) -> list[Block]:
        top, left = self.corner
        return [
            Block(self.matrix[a:b], (top + a, left), self.row_counts[a:b])
            for a, b in pairwise((bounds - top).clip(0, len(self.matrix)).tolist())
        ]

    def __sizeof__(self) -> int:
        return self.matrix.nbytes + self.row_counts.nbytes


Piece: TypeAlias = Listed | Block


def read_chunk(chunk: object, corner: Shape, keep_dense: bool, weights: object) -> Piece:
    matrix = as_numbers("data", chunk)
    block = Block(matrix, corner, count_observed(matrix, corner)[0])
    if weights is not None:
        return block.listed().weighed(as_numbers("weights", weights)[matrix == matrix])
    is_dense = keep_dense and _core.is_dense_enough(int(block.row_counts.sum()), matrix.size)
    return block if is_dense else block.listed()


def with_gaps_at_zero_weights(chunk: object, weights: object) -> object:
    gaps = as_numbers("weights", weights) == 0
    return np.where(gaps, np.nan, as_numbers("data", chunk)) if gaps.any() else chunk


def read_table(frame: Any, shape: Shape | None, weights: Any) -> Piece:
    """The frame's columns are the rows, the columns and the values, in that order."""
    rows, cols, values = (frame.iloc[:, k] for k in range(3))
    rows = as_indices("rows", rows, shape[0] if shape else None)
    cols = as_indices("cols", cols, shape[1] if shape else None)
    index = index_dtype((int(rows.max(initial=0)) + 1, int(cols.max(initial=0)) + 1))
    values = to_working("values", as_numbers("values", values))
    listed = Listed(contiguous(rows, index), contiguous(cols, index), values)
    if weights is None:
        return listed
    if not weights.index.equals(frame.index):
        raise ValueError(f"weights has another index than data; {AS_A_COLUMN}")
    return listed.weighed(as_numbers("weights", weights))


def _evenly_spaced(size: int) -> Array:
    count = min(size, _SAMPLE_SIZE)
    return np.arange(count) * size // max(count, 1)
