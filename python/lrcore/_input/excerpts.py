"""What a fit copies of large data, so that it need not read them all again."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._base.types import Array, Shape
from .coordinates import Entries
from .matrices import dense_entries
from .observations import DenseObservations, Observations

_SIZE = 200_000  # Entries, on average.
_FEWEST_ROWS = 500  # Of a wide matrix. If they hold too many entries, columns are sampled too.


class Positions(NamedTuple):
    """Where the observations are."""

    offsets: Array  # Where each row's columns begin.
    cols: Array
    shape: Shape

    @staticmethod
    def of(observations: Observations) -> Positions:
        m, n = observations.shape
        counts, end = np.zeros(m + 1, np.int64), 0
        cols = np.empty(observations.size, np.min_scalar_type(n))
        for part in observations.in_parts():
            if len(part.rows):
                own = np.bincount(part.rows - part.rows[0])
                counts[part.rows[0] + 1 :][: len(own)] += own
                cols[end : (end := end + len(part.cols))] = part.cols
        return Positions(counts.cumsum(), cols, (m, n))

    def in_rows(self, rows: Array) -> Entries:
        """With zeros for values. Rows past the last have none."""
        if len(rows) == 1 and (row := int(rows[0])) < self.shape[0]:  # As a server would ask.
            cols = self.cols[self.offsets[row] : self.offsets[row + 1]]
            listed = rows.repeat(len(cols))
        else:
            rows = np.unique(rows[rows < self.shape[0]])
            counts = self.offsets[rows + 1] - self.offsets[rows]
            listed, cols = rows.repeat(counts), self.cols[_runs(self.offsets[rows], counts)]
        return Entries(listed, cols.astype(np.int32), np.zeros(len(cols), np.float32), self.shape)


class LineSample(NamedTuple):
    """A bounded part of the observations, in whole lines where that is possible."""

    rows: Array  # Those that were taken, and how many observations each has in all.
    row_counts: Array
    row_share: float
    # Their entries, by their places among those rows. Or a block of an array, and its columns.
    part: Entries | tuple[Array, Array]

    @staticmethod
    def of(observations: Observations) -> LineSample:
        rows, row_share, is_col_taken = _chosen(observations.shape, _SIZE / observations.size)
        width = observations.shape[1]
        if isinstance(observations, DenseObservations):
            matrix = observations.matrix
            cols = np.arange(width) if is_col_taken is None else np.flatnonzero(is_col_taken)
            block = matrix[rows] if is_col_taken is None else matrix[np.ix_(rows, cols)]
            return LineSample(rows, observations.row_counts[rows], row_share, (block, cols))

        entries = observations.entries()
        places, counts = places_of_rows(entries, rows)
        own = np.arange(len(rows), dtype=np.int32).repeat(counts)
        if is_col_taken is not None:
            kept = is_col_taken[entries.cols[places]]
            places, own = places[kept], own[kept]
        part = Entries(own, entries.cols[places], entries.values[places], (len(rows), width))
        return LineSample(rows, counts, row_share, part)

    def entries(self) -> Entries:
        """Their rows count along ``self.rows``."""
        if isinstance(self.part, Entries):
            return self.part
        block, cols = self.part
        listed = dense_entries("data", block)
        return listed._replace(cols=cols[listed.cols])


def places_of_rows(entries: Entries, rows: Array) -> tuple[Array, Array]:
    """Where the entries of each of these rows stand, row after row, and how many each has."""
    listed = rows.astype(entries.rows.dtype)
    starts = entries.rows.searchsorted(listed)
    counts = entries.rows.searchsorted(listed, "right") - starts
    return _runs(starts, counts), counts


def _runs(starts: Array, counts: Array) -> Array:
    """So many consecutive integers from each start."""
    places: Array = (starts - counts.cumsum() + counts).repeat(counts)
    places += np.arange(len(places))
    return places


def _chosen(shape: Shape, share: float) -> tuple[Array, float, Array | None]:
    """The rows, their share, and a flag for each column unless all are taken."""
    (m, n), random = shape, np.random.default_rng(0)
    count = min(m, max(int(np.ceil(share * m)), _FEWEST_ROWS if n > m else 1))
    rows = np.sort(random.choice(m, count, replace=False, shuffle=False))
    col_share = share * m / count
    if n <= m or count > _FEWEST_ROWS or col_share >= 1:
        return rows, count / m, None
    is_col_taken = random.random(n) < col_share
    is_col_taken[0] = True  # There must be one.
    return rows, count / m, is_col_taken
