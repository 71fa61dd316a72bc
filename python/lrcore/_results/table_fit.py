"""What :func:`complete` returns."""

from __future__ import annotations

from typing import Any

import scipy.sparse
from numpy.typing import ArrayLike

from .._base.types import Array
from .._input.coordinates import Entries
from .._input.lookup import By, Unknown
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

    _outliers: Any = None  # As in a fit that was stored before there were any.

    def __init__(self, fit: Fit, posterior: Posterior, outliers: Any = None, /) -> None:
        vars(self).update(vars(fit))
        self._posterior, self._outliers = posterior, outliers

    @property
    def outliers(self) -> Any:
        """``data - fit`` at the cells that were set aside, as a ``scipy.sparse.csr_array``.

        They lie so far from the rest of their column, as a -999 for a missing value does, that the
        model treats them as gaps. :meth:`fill` still keeps them.
        """
        if self._outliers is None:
            self._outliers = scipy.sparse.csr_array(self.shape, dtype=self.dtype)
        return self._outliers

    def interval(
        self,
        rows: ArrayLike,
        cols: ArrayLike,
        level: float = 0.9,
        *,
        by: By | None = None,
        unknown: Unknown = "raise",
    ) -> tuple[Array, Array]:
        """``(low, high)``, between which this share of the unobserved values lie, noise included.

        The other arguments are as for :meth:`predict`. The level is calibrated on observations
        that were held out, so it holds on average over gaps that resemble them.
        """
        level = check_real("level", check_positive("level", level), 0, 1, "it is a share")
        i, j, shape = self._cells(rows, cols, by, unknown)
        has_unseen = self._is_unseen(i, j).any()
        posterior = self._posterior.with_unseen_lines() if has_unseen else self._posterior
        centre = self._expected(i, j, unknown).reshape(shape)
        half = posterior.half_width(i, j, level).reshape(shape).astype(self.dtype)
        return centre - half, centre + half

    def _prior(self, i: Array, j: Array) -> Array:
        return self._posterior.with_unseen_lines().mean(i, j)

    def _estimate_rows(self, entries: Entries) -> Array:
        return self._posterior.estimate_rows(entries)

    def _estimate_with_unseen(self, entries: Entries) -> Array:
        wider = entries._replace(shape=(entries.shape[0], entries.shape[1] + 1))
        return self._posterior.with_unseen_lines().estimate_rows(wider)

    def _store(self, archive: Archive, with_data: bool | None) -> None:
        super()._store(archive, with_data)
        self._posterior.store(archive)
        archive.put_sparse(self.outliers)

    def _restore(self, archive: Archive) -> None:
        super()._restore(archive)
        self._posterior = Posterior.restored(archive, self.shape)
        if archive.header["version"] > 1:
            self._outliers = archive.sparse(self.shape)
