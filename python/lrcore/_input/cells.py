"""A table's observations in the form that the core's ``complete`` reads."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._base.types import Array
from .arrays import contiguous
from .coordinates import Entries
from .mask import row_offsets
from .observations import DenseObservations, Observations

_WELL_FILLED = 4  # With one cell in so many, passing over the gaps costs less than a list would.


class Cells(NamedTuple):
    """The values are listed by rows; or are a matrix, with NaN for a gap, and have no indices."""

    offsets: Array
    indices: Array
    values: Array
    width: int
    weights: Array | None

    @staticmethod
    def of_all(observations: Observations, weights: Array | None) -> Cells:
        """A well-filled matrix is read where it lies, if that is by rows and in float64."""
        height, width = observations.shape
        is_dense = isinstance(observations, DenseObservations) and weights is None
        if not (is_dense and _WELL_FILLED * observations.size >= height * width):
            return Cells.of(observations.entries(), weights)
        assert isinstance(observations, DenseObservations)
        offsets = np.append(0, np.cumsum(observations.row_counts))
        values = contiguous(observations.matrix, np.float64)
        return Cells(offsets, np.empty(0, np.int32), values, width, None)

    @staticmethod
    def of(entries: Entries, weights: Array | None = None) -> Cells:
        cols, values = contiguous(entries.cols, np.int32), contiguous(entries.values, np.float64)
        return Cells(row_offsets(entries), cols, values, entries.shape[1], weights)
