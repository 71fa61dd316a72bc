"""What :func:`complete` returns."""

from __future__ import annotations

import math
import statistics
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._base import _core
from .._base.runtime import serial_blas
from .._base.types import Array
from .._input.arrays import as_indices, contiguous
from .._input.coordinates import Entries
from .._input.mask import load_mask
from .._input.scalars import check_positive, check_real
from .archive import Archive
from .fit import Fit


class Beliefs(NamedTuple):
    """About the rows, or the columns, in standardised units. See ``lrcore/complete.hpp``."""

    moments: Array
    noise: Array
    prior_mean: Array
    prior_covariance: Array
    noise_prior: Array


class Units(NamedTuple):
    """A value is ``centre + scale * standardised``, with a number of each kind per column."""

    centre: Array
    scale: Array
    doubt: Array  # The scale of the intervals. It differs for a constant column, whose scale is 0.


class Posterior(NamedTuple):
    rows: Beliefs
    cols: Beliefs
    units: Units
    scores: Array  # Held-out errors over their predicted deviations, ascending.


class TableFit(Fit):
    """A :class:`Fit` that knows how far each of its entries can be trusted.

    Its ``rank`` counts the offsets of the rows and columns among the terms. Its ``history`` is the
    relative residual in standardised units.
    """

    _stored_kind = "TableFit"

    def __init__(self, fit: Fit, posterior: Posterior, /) -> None:
        vars(self).update(vars(fit))
        self._posterior = posterior

    def interval(self, rows: ArrayLike, cols: ArrayLike, level: float = 0.9) -> tuple[Array, Array]:
        """``(low, high)``, between which this share of the unobserved values lie, noise included.

        ``rows`` and ``cols`` are as for :meth:`predict`. The level is calibrated on observations
        that were held out, so it holds on average over gaps that resemble them.
        """
        level = check_real("level", check_positive("level", level), 0, 1, "it is a share")
        centre = self.predict(rows, cols)
        i, j = (
            contiguous(
                np.broadcast_to(as_indices(name, self._positions(name, k), None), centre.shape),
                np.int64,
            ).ravel()
            for name, k in (("rows", rows), ("cols", cols))
        )
        by_row, by_col, units, scores = self._posterior
        variances = _core.variances(rows=by_row, cols=by_col, i=i, j=j)
        variances += by_row.noise[i] * by_col.noise[j]
        half = _multiple(scores, level) * np.sqrt(variances) * units.doubt[j]
        half = half.reshape(centre.shape).astype(self.dtype)
        return centre - half, centre + half

    def _estimate_rows(self, entries: Entries) -> Array:
        by_row, by_col, units, _ = self._posterior
        threads = _core.default_thread_count()
        measured = load_mask(
            entries._replace(values=contiguous(entries.values, np.float64)), 1, threads
        )
        with serial_blas:
            left = _core.fold_in(measured, rows=by_row, cols=by_col, units=units, threads=threads)
        left[:, :2] = left[:, 1::-1].copy()  # A row's offset meets a column's 1.
        estimate: Array = left @ by_col.moments[:, : left.shape[1]].T
        estimate *= units.scale
        estimate += units.centre
        return estimate

    def _store(self, archive: Archive, with_data: bool | None) -> None:
        super()._store(archive, with_data)
        rows, cols, units, archive.arrays["scores"] = self._posterior
        for prefix, group in (("rows", rows), ("cols", cols), ("units", units)):
            archive.put(prefix, **group._asdict())

    def _restore(self, archive: Archive) -> None:
        super()._restore(archive)
        m, n = self.shape
        units = Units(*(archive.checked(f"units_{name}", n) for name in Units._fields))
        scores = archive.checked("scores", archive.arrays["scores"].size)
        rows, cols = _stored_beliefs(archive, "rows", m), _stored_beliefs(archive, "cols", n)
        self._posterior = Posterior(rows, cols, units, scores)


def _stored_beliefs(archive: Archive, prefix: str, lines: int) -> Beliefs:
    size = len(archive.arrays["rows_prior_mean"])
    packed = max((size + 1) * (size + 2) // 2, 8)
    shapes = (lines, packed), (lines,), (size,), (size, size), (2,)
    fields = zip(Beliefs._fields, shapes, strict=True)
    return Beliefs(*(archive.checked(f"{prefix}_{name}", *sides) for name, sides in fields))


def _multiple(scores: Array, level: float) -> float:
    """The split conformal quantile. Beyond the scores' reach, a Gaussian tail carries on."""
    place = math.ceil((len(scores) + 1) * level)
    if place <= len(scores):
        return float(scores[place - 1])

    def gaussian(share: float) -> float:
        return -statistics.NormalDist().inv_cdf((1 - share) / 2)

    if len(scores) == 0:
        return gaussian(level)
    return float(scores[-1]) * gaussian(level) / gaussian(len(scores) / (len(scores) + 1))
