"""What :func:`complete` returns."""

from __future__ import annotations

import copy
from typing import Any

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike

from .._base.types import Array
from .._input.containers import check_order_of_series
from .._input.coordinates import Entries
from .._input.data import any_entries
from .._input.lookup import By, Unknown, check_unknown
from .._input.matrices import as_rows, dense_entries
from .._input.new_rows import NewRows, turned_as, within
from .._input.scalars import check_positive, check_real
from .._input.weights import weighed, weights_of_cells
from .archive import Archive
from .fit import Fit
from .limits import Limits
from .posterior import Posterior, Weighting
from .series_model import SeriesModel
from .series_rows import SeriesRows


class TableFit(Fit):
    """A :class:`Fit` that knows how far each of its entries can be trusted.

    Its ``rank`` counts the offsets of the rows and columns among the terms. Its ``history`` is the
    relative residual in standardised units. As a series in time, on a log scale, or clipped to
    ``bounds``, the matrix has full rank, and the factors are those of all of it.
    """

    _stored_kind = "TableFit"

    _outliers: Any = None  # As in a fit that was stored before there were any.
    _weighting: Weighting | None = None
    _limits: Limits | None = None
    _series: SeriesModel | None = None
    _is_bounded = False  # Whether the factors are within the caller's bounds, but for rounding.
    _new_noise: Array | None = None  # Only on the copy that fills new rows with weights.

    def __init__(
        self,
        fit: Fit,
        posterior: Posterior,
        outliers: Any = None,
        limits: Limits | None = None,
        weighting: Weighting | None = None,
        /,
    ) -> None:
        vars(self).update(vars(fit))
        self._posterior, self._outliers = posterior, outliers
        if limits:
            self._limits = limits
        if weighting:
            self._weighting = weighting

    @property
    def outliers(self) -> Any:
        """``data - fit`` at the cells that were set aside, as a ``scipy.sparse.csr_array``.

        They lie so far from the rest of their column, as a -999 for a missing value does, that the
        model treats them as gaps. :meth:`fill` still keeps them.
        """
        if self._outliers is None:
            self._outliers = scipy.sparse.csr_array(self.shape, dtype=self.dtype)
        return self._outliers

    @property
    def levels(self) -> dict[Any, dict[float, Any]]:
        """For each column of categories, text or booleans, the level that each number stands for.

        :meth:`fill` and :meth:`transform` give the levels, and all else gives the numbers.
        """
        return {}

    def to_array(self) -> Array:
        whole = super().to_array()
        return self._limits.bound(whole) if self._limits and self._is_bounded else whole

    def interval(
        self,
        rows: ArrayLike,
        cols: ArrayLike,
        level: float = 0.9,
        *,
        by: By | None = None,
        unknown: Unknown = "raise",
        weights: ArrayLike | None = None,
    ) -> tuple[Array, Array]:
        """``(low, high)``, between which this share of the unobserved values lie, noise included.

        The other arguments are as for :meth:`predict`. The level is calibrated on observations
        that were held out, so it holds on average over gaps that resemble them. For a series in
        time it is calibrated for each kind of gap.

        After a fit with weights, ``weights`` may give those of the values to come, on the same
        scale. They broadcast to the result, and the level then holds for precise and noisy values
        alike. Without them it holds on average over both.
        """
        level = check_real("level", check_positive("level", level), 0, 1, "it is a share")
        i, j, shape = self._cells(rows, cols, by, unknown)
        known = None
        if weights is not None:
            self._learned_weighting()
            known = weights_of_cells(weights, shape).ravel()
        low, high = self._ends(i, j, level, unknown, known).reshape(2, *shape)
        return low, high

    def transform(
        self, new_rows: object, *, unknown: Unknown = "raise", weights: object = None
    ) -> Any:
        """Fill the gaps in rows that the fit has not seen, as :meth:`Fit.transform` does.

        After a fit to a series in time, new rows that have stamps are placed among the fitted ones.
        Any others inform their neighbours only if they prove to be in order.

        After a fit with weights, ``weights`` may give those of the new rows, in their form and on
        the same scale. Zero is a gap. Without them, the new values all count alike.
        """
        if weights is None:
            return super().transform(new_rows, unknown=unknown)
        weighting, labels = self._learned_weighting(), self._source.labels
        new_rows = turned_as(labels, new_rows)
        check_order_of_series("new_rows", new_rows, labels and labels.cols)
        kept, found = weighed(new_rows, any_entries("new_rows", new_rows), weights)

        listed = copy.copy(kept)  # The weights follow their values into the fit's columns.
        listed._entries = kept._entries._replace(values=found)
        moved = self._new_rows("new_rows", listed, check_unknown(unknown)).entries
        known, informed = within(moved, self.shape[1]), copy.copy(self)
        informed._new_noise = weighting.noise(known.cols, known.values)
        return informed.transform(kept, unknown=unknown)

    def _ends(self, i: Array, j: Array, level: float, unknown: str, weights: Array | None) -> Array:
        has_unseen = self._is_unseen(i, j).any()
        posterior = self._posterior.with_unseen_lines() if has_unseen else self._posterior
        centre = self._expected(i, j, unknown)
        if self._series:
            centre = posterior.on_model_scale(centre, j)
        elif self._is_bounded or posterior.logged is not None:  # The factors are not the model's.
            centre = np.where(np.isnan(centre), np.nan, posterior.mean(i, j))
        noise: Array | float = 1.0
        if weights is not None:
            weighting = self._learned_weighting()
            noise = weighting.noise(j, weights)
            posterior = posterior._replace(scores=weighting.scores)
        half = posterior.half_width(i, j, level, noise).astype(centre.dtype)
        if self._series:
            seen = np.flatnonzero(~self._is_unseen(i, j))
            own = self._series.half_width(i[seen], j[seen], level)
            half[seen] = np.where(np.isnan(own), half[seen], own)
        ends = posterior.on_original_scale(np.array([centre - half, centre + half]), j)
        return self._held(ends, j).astype(self.dtype)

    def _learned_weighting(self) -> Weighting:
        if self._weighting is None:
            raise ValueError(
                "weights have no scale in a fit that was made without any; leave them out, or pass "
                "weights to complete too"
            )
        return self._weighting

    def _prior(self, i: Array, j: Array) -> Array:
        posterior = self._posterior.with_unseen_lines()
        return self._held(posterior.on_original_scale(posterior.mean(i, j), j), j)

    def _entries_at(self, i: Array, j: Array) -> Array:
        values = super()._entries_at(i, j)
        return self._limits.bound(values, j) if self._limits and self._is_bounded else values

    def _held(self, values: Array, cols: Array | None = None) -> Array:
        return self._limits.hold(values, cols) if self._limits else values

    def _estimate_rows(self, entries: Entries) -> Array:
        return self._fold_in(self._posterior, entries)

    def _estimate_together(self, new: NewRows) -> Array:
        entries = within(new.entries, self.shape[1])
        has_gaps = len(entries.values) < entries.shape[0] * entries.shape[1]
        found = self._in_order(entries, new.labels and new.labels.rows) if has_gaps else None
        if found and self._series and entries.shape == new.entries.shape:  # It has every column.
            return found[1]
        estimate = self._estimate_widened(new.entries)
        if found:
            estimate[:, found[0]] = found[1]
        return estimate

    def _in_order(self, entries: Entries, index: Any) -> tuple[Array, Array] | None:
        """Some columns, and their estimate in new rows with these labels, if this is a series."""
        if self._series is None:
            return None
        posterior, cols = self._posterior, np.arange(self.shape[1])
        modelled = posterior._replace(logged=None)
        rows = SeriesRows(
            self._series,
            lambda i: posterior.on_model_scale((self.U[i] * self.s) @ self.Vt, cols),
            lambda some: modelled.estimate_rows(dense_entries("rows", some)),
        )
        estimate = rows.estimate(as_rows(posterior.modelled_entries(entries)), index)
        estimate = posterior.on_original_scale(estimate, cols)
        return cols, self._limits.hold_new_rows(estimate, entries) if self._limits else estimate

    def _estimate_with_unseen(self, entries: Entries) -> Array:
        wider = entries._replace(shape=(entries.shape[0], entries.shape[1] + 1))
        return self._fold_in(self._posterior.with_unseen_lines(), wider)

    def _fold_in(self, posterior: Posterior, entries: Entries) -> Array:
        estimate = posterior.estimate_rows(entries, self._new_noise)
        return self._limits.hold_new_rows(estimate, entries) if self._limits else estimate

    def _store(self, archive: Archive, with_data: bool | None) -> None:
        super()._store(archive, with_data)
        self._posterior.store(archive)
        archive.put_sparse(self.outliers)
        if self._weighting:
            self._weighting.store(archive)
        if self._series:
            self._series.store(archive)
        if self._limits:
            self._limits.store(archive)
            archive.header["is_bounded"] = self._is_bounded

    def _restore(self, archive: Archive) -> None:
        super()._restore(archive)
        self._posterior = Posterior.restored(archive, self.shape)
        if archive.header["version"] > 1:
            self._outliers = archive.sparse(self.shape)
        if weighting := Weighting.restored(archive, self.shape[1]):
            self._weighting = weighting
        if series := SeriesModel.restored(archive, self.shape):
            self._series = series
        if limits := Limits.restored(archive, self.shape[1]):
            self._limits = limits
            if archive.header["is_bounded"]:
                self._is_bounded = True
