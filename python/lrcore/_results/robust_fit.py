"""What a robust solver returns."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.sparse

from .._base.types import Array
from .._input.arrays import row_blocks
from .._input.coordinates import Entries, index_dtype
from .._input.observations import DenseObservations, Observations
from .archive import Archive
from .fit import Fit
from .fold_in import new_left_vectors
from .low_rank import LowRank
from .source import OutlierRule


class RobustFit(Fit):
    """A :class:`Fit` of the low-rank part, which can also give what it set aside.

    Its ``residual`` and ``history`` leave the outliers' sizes out: see each solver.
    """

    _stored_kind = "RobustFit"

    def __init__(self, fit: Fit, rule: OutlierRule, /) -> None:
        vars(self).update(vars(fit))
        self._outliers: Any = None
        self._rule: OutlierRule | None = rule

    @property
    def outliers(self) -> Any:
        """``data - fit`` at the entries that are outliers, as a ``scipy.sparse.csr_array``.

        It is formed from the data on first use. Large data are not copied, so until then they must
        not change.
        """
        rule = self._rule
        if rule is not None:
            rows, cols, values, shape = self._source.outliers(rule, self)
            self._outliers = scipy.sparse.csr_array((values, (rows, cols)), shape=shape)
            self._rule = None
        return self._outliers

    def _new_left_vectors(self, entries: Entries) -> Array:
        return new_left_vectors(self, self.residual, entries, robust=True)

    def _store(self, archive: Archive, with_data: bool | None) -> None:
        super()._store(archive, bool(with_data))
        archive.put_sparse(self.outliers)

    def _restore(self, archive: Archive) -> None:
        super()._restore(archive)
        self._outliers, self._rule = archive.sparse(self.shape), None

    def __getstate__(self) -> dict[str, Any]:
        """A pickle holds the outliers, not the data."""
        formed = {"_outliers": self.outliers, "_source": self._source.without_data()}
        return vars(self) | formed


def residuals_beyond(cutoff: float, observations: Observations, fit: LowRank) -> Entries:
    """The residuals that exceed both the cutoff and the fit's rounding error."""
    scale = float(fit.s[0]) or 1.0
    row_sizes = np.linalg.norm(fit.U * (fit.s / scale), axis=1)
    col_sizes = np.linalg.norm(fit.Vt, axis=0)
    rounding = 64 * float(np.finfo(fit.dtype).eps) * scale

    index, parts = index_dtype(fit.shape), []
    for rows, cols, residuals in _candidates(cutoff, observations, fit):
        keep = np.abs(residuals) > rounding * row_sizes[rows] * col_sizes[cols]
        parts.append((rows[keep].astype(index), cols[keep].astype(index), residuals[keep]))
    rows, cols, values = map(np.concatenate, zip(*parts, strict=True))
    return Entries(rows, cols, values, fit.shape)


def _candidates(
    cutoff: float, observations: Observations, fit: LowRank
) -> Iterator[tuple[Array, Array, Array]]:
    limit = np.float64(cutoff)
    if isinstance(observations, DenseObservations):
        for first, block in row_blocks(observations.matrix):
            residuals = (fit.U[first : first + len(block)] * fit.s) @ fit.Vt
            np.subtract(block, residuals, out=residuals, casting="same_kind")
            rows, cols = np.nonzero(np.abs(residuals) > limit)
            yield first + rows, cols, residuals[rows, cols]
    else:
        for rows, cols, values, _ in observations.in_parts():
            residuals = values - LowRank.predict(fit, rows, cols)
            keep = np.abs(residuals) > limit
            yield rows[keep], cols[keep], residuals[keep]
