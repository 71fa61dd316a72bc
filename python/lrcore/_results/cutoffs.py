"""Which residuals of a robust fit are outliers."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .._base.types import Array
from .._input.arrays import row_blocks
from .._input.coordinates import Entries, index_dtype
from .._input.observations import DenseObservations, Observations
from .low_rank import LowRank


@dataclass(frozen=True, eq=False)
class Cutoffs:
    """An outlier's residual exceeds its row's cutoff, its column's, and the fit's rounding."""

    rows: Array
    cols: Array

    def of_rows(self, rows: slice) -> Cutoffs:
        return Cutoffs(self.rows[rows], self.cols)

    def __call__(self, observations: Observations, fit: LowRank) -> Entries:
        scale = float(fit.s[0]) or 1.0
        row_sizes = np.linalg.norm(fit.U * (fit.s / scale), axis=1)
        col_sizes = np.linalg.norm(fit.Vt, axis=0)
        rounding = 64 * float(np.finfo(fit.dtype).eps) * scale

        index, parts = index_dtype(fit.shape), []
        for rows, cols, residuals in self._beyond_row_cutoffs(observations, fit):
            least = np.maximum(self.cols[cols], rounding * row_sizes[rows] * col_sizes[cols])
            keep = np.abs(residuals) > least
            parts.append((rows[keep].astype(index), cols[keep].astype(index), residuals[keep]))
        rows, cols, values = map(np.concatenate, zip(*parts, strict=True))
        return Entries(rows, cols, values, fit.shape)

    def _beyond_row_cutoffs(
        self, observations: Observations, fit: LowRank
    ) -> Iterator[tuple[Array, Array, Array]]:
        if isinstance(observations, DenseObservations):
            for first, block in row_blocks(observations.matrix):
                here = slice(first, first + len(block))
                residuals = (fit.U[here] * fit.s) @ fit.Vt
                np.subtract(block, residuals, out=residuals, casting="same_kind")
                rows, cols = np.nonzero(np.abs(residuals) > self.rows[here, None])
                yield first + rows, cols, residuals[rows, cols]
        else:
            for rows, cols, values, _ in observations.in_parts():
                residuals = values - LowRank.predict(fit, rows, cols)
                keep = np.abs(residuals) > self.rows[rows]
                yield rows[keep], cols[keep], residuals[keep]
