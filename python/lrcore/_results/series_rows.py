"""New rows of a table in time order. Each estimate here is on the scale of the model."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._base import _core
from .._base.memory import require_memory
from .._base.runtime import serial_blas
from .._base.threads import allowed_threads
from .._base.types import Array
from .._input.stamps import Clock, are_crowded, on_grid
from .series_model import SeriesModel

BYTES_PER_SPOT = 160  # Of a grid, at the peak of a fit: its arrays, and the table beside them.

# New steps are filled beside so many of the nearest fitted ones, or so many cycles if that is more.
_CONTEXT_STEPS, _CONTEXT_CYCLES = 256, 4
_NEIGHBOURS = 3  # And beside all that are within so many steps, for new ones that are scattered.
# Rows that have no stamps begin so long after the fitted ones, which they need not continue.
_APART = 100
# Their order is used if, on so many held-out cells, it leaves this share of the squared error.
_FEWEST_HELD_OUT, _ERROR_WITH_ORDER = 10, 0.9
_FEWEST_IN_ORDER = 16  # The fit itself believes no order of fewer rows.
_GROSS = 72  # In deviations. A value beyond it informs nothing, as in the plain model.


class SeriesRows(NamedTuple):
    model: SeriesModel
    fitted: Callable[[Array], Array]  # The fit's own rows at these positions.
    plain: Callable[[Array], Array]  # The plain model's estimate of rows that have NaN for a gap.

    def estimate(self, rows: Array, index: Any) -> Array:
        """Of rows that have NaN for a gap, and these labels, or None."""
        model, plain = self.model, self.plain(rows)
        if not model.along_rows:
            return self._as_new_series(rows, plain)
        steps = model.clock.steps_of(index) if model.clock else None
        if steps is not None and not are_crowded(steps):
            return self._at_steps(rows, plain, steps)
        if len(rows) < _FEWEST_IN_ORDER:
            return plain
        steps = self._in_phase(rows, _own_steps(index, len(rows)))
        return self._at_steps(rows, plain, steps) if self._order_helps(rows, steps) else plain

    def _order_helps(self, rows: Array, steps: Array) -> bool:
        """They may have been shuffled, as by a split for cross-validation."""
        known = self._standardised(rows)
        held = _core.like_the_gaps(known, threads=1)
        if held.sum() < _FEWEST_HELD_OUT:
            return False
        rest = np.where(held, np.nan, rows)
        plain = self.plain(rest)
        alone, in_order = (
            np.nansum((self._standardised(each) - known)[held] ** 2)
            for each in (plain, self._at_steps(rest, plain, steps))
        )
        return bool(in_order < _ERROR_WITH_ORDER * alone)

    def _at_steps(self, rows: Array, plain: Array, steps: Array) -> Array:
        model, stamped = self.model, np.flatnonzero(~np.isnan(steps))
        if len(stamped) == 0:
            return plain
        has_values = np.isfinite(rows[stamped]).sum(axis=1) > 0
        near = self._context(steps[stamped], has_values)
        places = on_grid(
            np.append(steps[stamped], model.steps[near]), _CONTEXT_STEPS, model.process.cycle
        )
        if places.max() > _core.SPARSEST_GRID * max(
            len(places), _CONTEXT_STEPS, model.process.cycle
        ):
            return plain
        values = self._standardised(np.vstack([rows[stamped], self.fitted(near)]))
        filled, kinds = self._filled(values, places, None)
        own = places[: len(stamped)]
        shares = np.where(has_values[:, None], model.shares[kinds[own]], 1) * (model.scale > 0)
        estimate = plain.copy()
        estimate[stamped] += shares * (model.centre + model.scale * filled[own] - plain[stamped])
        return estimate

    def _as_new_series(self, rows: Array, plain: Array) -> Array:
        """Each is standardised as the plain model sees it, and counts for nothing to the others."""
        model = self.model
        cells = np.ix_(~np.isnan(rows).all(axis=1), ~np.isnan(model.steps))
        if (guess := plain[cells]).size == 0:
            return plain
        unit = np.median(model.scale[model.scale > 0])
        centre = guess.mean(axis=1, keepdims=True)
        scale = unit * ((guess - centre) / unit).std(axis=1, keepdims=True).clip(1 / _GROSS)
        places = model.steps[cells[1][0]].astype(np.int64)
        filled, kinds = self._filled(
            _tamed((rows[cells] - centre) / scale).T, places, model.factors
        )
        shares = np.where(model.dark_columns()[cells[1]], 1, model.shares[kinds[places].T])
        estimate = plain.copy()
        estimate[cells] += shares * (centre + scale * filled[places].T - guess)
        return estimate

    def _filled(self, values: Array, places: Array, factors: Array | None) -> tuple[Array, Array]:
        """The grid and its kinds of gap. Values that share a step are averaged."""
        process = self.model.process
        length = max(int(places.max()) + 1, process.cycle)
        size = BYTES_PER_SPOT * (length + process.cycle) * values.shape[1]
        require_memory(size, "transform of a series", "pass fewer rows at a time")
        sums, counts = _sums_by(places, values, length)
        known = np.divide(sums, counts, np.full_like(sums, np.nan), where=counts > 0)
        with serial_blas:
            return _core.fill_series(process, known, factors=factors, threads=allowed_threads())

    def _context(self, steps: Array, has_values: Array) -> Array:
        """The positions of the nearest fitted rows. New values displace those at their steps."""
        own, distinct = self.model.steps, np.unique(steps)
        after = np.searchsorted(distinct, own)
        around = distinct[np.clip([after - 1, after], 0, len(distinct) - 1)]
        distances = abs(own - around).min(axis=0)
        # Values at fitted steps may be another site's, and then so may the empty rows among them.
        is_displacing = np.isin(steps[has_values], own).any()
        others = np.flatnonzero(distances > 0 if is_displacing else distances >= 0)
        count = max(_CONTEXT_STEPS, _CONTEXT_CYCLES * self.model.process.cycle)
        count += int(np.count_nonzero(distances[others] <= _NEIGHBOURS))
        return others[np.argsort(distances[others], kind="stable")[:count]]

    def _in_phase(self, rows: Array, steps: Array) -> Array:
        """The steps, moved past the fitted ones, to where the rows best match their mean cycle."""
        model, cycle = self.model, self.model.process.cycle
        start = np.nanmax(model.steps) + _APART
        near, stamped = self._context(np.array([start]), np.array([False])), ~np.isnan(steps)

        def by_phase(at: Array, values: Array) -> tuple[Array, Array]:
            return _sums_by((at % cycle).astype(np.int64), self._standardised(values), cycle)

        def correlated(new: Array, old: Array) -> Array:
            products = np.fft.rfft(new, axis=0).conj() * np.fft.rfft(old, axis=0)
            return np.fft.irfft(products.sum(axis=1), cycle)

        totals, seen = by_phase(model.steps[near], self.fitted(near))
        profile = totals / seen.clip(1)
        sums, counts = by_phase(steps[stamped], rows[stamped])
        misfits = correlated(counts, profile**2) - 2 * correlated(sums, profile)
        moved: Array = steps + start + (misfits.argmin() - start) % cycle
        return moved

    def _standardised(self, rows: Array) -> Array:
        model = self.model
        return _tamed((rows - model.centre) / np.where(model.scale > 0, model.scale, np.nan))


def _own_steps(index: Any, count: int) -> Array:
    """Of rows that the fit's clock cannot place. Their own stamps are read as a fit reads them."""
    clock = Clock.of(index)
    steps = clock.steps_of(index) if clock else None
    if steps is None or are_crowded(steps):
        return np.arange(count, dtype=float)
    if np.nanmax(steps) > _core.SPARSEST_GRID * count:
        return np.where(np.isnan(steps), np.nan, on_grid(steps, 1, 1))
    return steps


def _tamed(values: Array) -> Array:
    return np.where(abs(values) < _GROSS, values, np.nan).astype(np.float32)


def _sums_by(places: Array, values: Array, length: int) -> tuple[Array, Array]:
    """Of the rows at each place, without their NaN; and how many values each sum has."""
    sums, counts = np.zeros((2, length, values.shape[1]), np.float32)
    np.add.at(sums, places, np.nan_to_num(values))
    np.add.at(counts, places, ~np.isnan(values))
    return sums, counts
