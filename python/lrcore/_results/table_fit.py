"""What :func:`complete` returns."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from .._base.types import Array
from .._input.arrays import as_indices, contiguous
from .._input.coordinates import Entries
from .._input.scalars import check_positive, check_real
from .archive import Archive
from .fit import Fit
from .posterior import Posterior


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
        half = self._posterior.half_width(i, j, level)
        half = half.reshape(centre.shape).astype(self.dtype)
        return centre - half, centre + half

    def _estimate_rows(self, entries: Entries) -> Array:
        return self._posterior.estimate_rows(entries)

    def _store(self, archive: Archive, with_data: bool | None) -> None:
        super()._store(archive, with_data)
        self._posterior.store(archive)

    def _restore(self, archive: Archive) -> None:
        super()._restore(archive)
        self._posterior = Posterior.restored(archive, self.shape)
