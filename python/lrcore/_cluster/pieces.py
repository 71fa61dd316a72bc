"""One partition of a Dask collection, checked and converted where it lies."""

from __future__ import annotations

from itertools import pairwise
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .._base.types import Array, Shape
from .._input.arrays import as_indices, as_numbers, contiguous, to_working, working_dtype
from .._input.coordinates import index_dtype
from .._input.matrices import dense_entries
from .._input.observations import count_observed

_SAMPLE_SIZE = 1024


class Summary(NamedTuple):
    """What the client learns of a piece that has observations."""

    size: int
    dtype: np.dtype[Any]
    first_row: int
    shape: Shape  # The least that holds it.
    sampled_rows: Array  # Those of evenly spaced observations.


class Listed:
    """Observations in any order, at their places in the whole matrix."""

    def __init__(self, rows: Array, cols: Array, values: Array) -> None:
        self.rows, self.cols, self.values = rows, cols, values

    def summary(self) -> Summary | None:
        if not len(self.rows):
            return None
        shape = int(self.rows.max()) + 1, int(self.cols.max()) + 1
        sample = self.rows[_evenly_spaced(len(self.rows))]
        return Summary(len(self.rows), self.values.dtype, int(self.rows.min()), shape, sample)

    def listed(self) -> Listed:
        return self

    def cut(self, bounds: Array) -> list[Listed]:
        """The rows from each bound to the next. Entries keep their order."""
        rows, cols, values = self.rows, self.cols, self.values
        if (rows[1:] < rows[:-1]).any():
            shards = np.arange(len(bounds) - 1, dtype=np.min_scalar_type(len(bounds)))
            owners = np.repeat(shards, np.diff(bounds)).take(rows - rows.dtype.type(bounds[0]))
            order = owners.argsort(kind="stable")
            rows, cols, values = rows.take(order), cols.take(order), values.take(order)
        # Ordered by shard is ordered enough for a binary search of a bound.
        ends = np.searchsorted(rows, bounds.astype(rows.dtype))
        return [Listed(rows[a:b], cols[a:b], values[a:b]) for a, b in pairwise(ends)]

    def __sizeof__(self) -> int:
        return self.rows.nbytes + self.cols.nbytes + self.values.nbytes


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


def read_chunk(chunk: object, corner: Shape, keep_dense: bool) -> Piece:
    matrix = as_numbers("data", chunk)
    block = Block(matrix, corner, count_observed(matrix, corner)[0])
    return block if keep_dense and 4 * block.row_counts.sum() >= matrix.size else block.listed()


def read_table(frame: Any, shape: Shape | None) -> Piece:
    """The frame's columns are the rows, the columns and the values, in that order."""
    rows, cols, values = (frame.iloc[:, k] for k in range(3))
    rows = as_indices("rows", rows, shape[0] if shape else None)
    cols = as_indices("cols", cols, shape[1] if shape else None)
    index = index_dtype((int(rows.max(initial=0)) + 1, int(cols.max(initial=0)) + 1))
    values = to_working("values", as_numbers("values", values))
    return Listed(contiguous(rows, index), contiguous(cols, index), values)


def _evenly_spaced(size: int) -> Array:
    count = min(size, _SAMPLE_SIZE)
    return np.arange(count) * size // count
