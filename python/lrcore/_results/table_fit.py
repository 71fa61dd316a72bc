"""What :func:`complete` returns."""

from __future__ import annotations

import copy
import functools
from typing import Any

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike

from .._base import _core
from .._base.memory import require_memory
from .._base.runtime import serial_blas
from .._base.threads import allowed_threads
from .._base.types import Array, Seed, Shape
from .._input.arrays import as_indices
from .._input.cells import Cells
from .._input.containers import check_order_of_series, is_table
from .._input.coordinates import Entries
from .._input.data import any_entries
from .._input.forms import ColumnarForm, PandasForm
from .._input.kinds import snapped, with_numerals
from .._input.lookup import By, Unknown, check_unknown
from .._input.new_rows import NewRows, turned_as, within
from .._input.observations import DenseObservations, Observations
from .._input.scalars import check_integer, check_positive, check_random_state, check_real
from .._input.stamps import Clock, steps_of_new_rows
from .._input.weights import weighed, weights_of_cells
from . import released_tables
from .archive import Archive
from .factors import from_core
from .filling import filled
from .fit import Fit
from .low_rank import LowRank
from .plan import Candidate, Choices, ColumnPlan, Plan, ReadOnly

Hold = _core.Hold
BYTES_PER_SPOT = 160  # Of a series' grid, at the peak: its arrays, and the table beside them.
_FACTORS = ("U", "s", "Vt")
_TIE_BREAK = 2.0**-30  # The share of its excess that a clipped value keeps while it is ranked.


class TableFit(Fit):
    """A :class:`Fit` that knows how far each of its entries can be trusted.

    It answers through its model. ``U``, ``s`` and ``Vt`` are the factors of those answers, and are
    formed on first use. ``rank`` counts the offsets among their terms, and one more for each column
    that is logged, clipped to ``bounds`` or categorical; a series has full rank. ``history`` is the
    relative residual in standardised units.
    """

    _stored_kind = "TableFit"
    _table: _core.FittedTable
    _dtype: np.dtype[Any]
    _choices: Choices
    _clock: Clock | None  # Of a series whose rows have stamps.
    _outliers: Any
    _weights: Array | None = None  # Of the observations, while the source has them.

    def __init__(self, state: dict[str, Any], /) -> None:
        vars(self).update(state)

    def __getattr__(self, name: str) -> Array:
        if name not in _FACTORS:
            raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")
        self.U, self.s, self.Vt = self._factors(Hold.bounds)
        found: Array = vars(self)[name]
        return found

    @property
    def shape(self) -> Shape:
        shape: Shape = self._described.shape
        return shape

    @property
    def dtype(self) -> np.dtype[Any]:
        return self._dtype

    @property
    def rank(self) -> int:
        return len(self.s) if "s" in vars(self) else self._terms(Hold.bounds)[0]

    @property
    def plan(self) -> Plan:
        """What was chosen, and what was skipped and why, as a :class:`Plan`."""
        table, choices = self._described, self._choices
        names = range(self.shape[1]) if self.col_labels is None else self.col_labels.tolist()
        columns = (
            (name, ColumnPlan(self._kind_of(place), "log" if is_logged else "linear"))
            for place, (name, is_logged) in enumerate(zip(names, table.logged, strict=True))
        )
        candidates = ((name, Candidate(*rest)) for name, *rest in choices.candidates)  # type: ignore[arg-type]
        return Plan(
            table.model,
            table.components,
            ReadOnly(columns),
            choices.order,
            choices.periods,
            ReadOnly(candidates),
            choices.uses_mask,
            table.pieces,
            choices.wild_rows,
            choices.unmet,
        )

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
        return self._whole(Hold.bounds)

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
            self._check_weighted()
            known = weights_of_cells(weights, shape).ravel()
        self._check_has_intervals(j)
        ends = self._table.intervals(i, j, level, known, allowed_threads()).astype(self.dtype)
        if unknown == "nan":
            ends[:, self._is_unseen(i, j)] = np.nan
        low, high = ends.reshape(2, *shape)
        return low, high

    def transform(
        self, new_rows: object, *, unknown: Unknown = "raise", weights: object = None
    ) -> Any:
        """Fill the gaps in rows that the fit has not seen, as :meth:`Fit.transform` does.

        A value as far out as those in :attr:`outliers` is kept, and informs nothing.

        After a fit to a series in time, new rows that have stamps are placed among the fitted ones.
        Any others inform their neighbours only if they prove to be in order.

        After a fit with weights, ``weights`` may give those of the new rows, in their form and on
        the same scale. Zero is a gap. Without them, the new values all count alike.
        """
        known, new_rows = None, self._with_numerals(new_rows)
        if weights is not None:
            self._check_weighted()
            labels = self._source.labels
            new_rows = turned_as(labels, new_rows)
            check_order_of_series("new_rows", new_rows, labels and labels.cols)
            new_rows, found = weighed(new_rows, any_entries("new_rows", new_rows), weights)
            listed = copy.copy(new_rows)  # The weights follow their values into the fit's columns.
            listed._entries = listed._entries._replace(values=found)
            moved = self._new_rows("new_rows", listed, check_unknown(unknown)).entries
            known = within(moved, self.shape[1]).values
        return self._transformed(new_rows, unknown, functools.partial(self._together, known))

    def sample(self, n: int, random_state: Seed = 0) -> list[Any]:
        """``n`` tables like :meth:`fill`, with their gaps drawn at random, for multiple imputation.

        The gaps of a row are drawn together, with their noise. Each table also has parameters of
        its own, so the tables differ by as much as the data leave in doubt. Analyse each one, and
        pool the results by Rubin's rules.
        """
        n, random = check_integer("n", n, 1), check_random_state(random_state)
        source, threads = self._source, allowed_threads()
        seen = source.observations("sample")
        size = self.shape[0] * self.shape[1] * (48 + n * self.dtype.itemsize)
        require_memory(size, f"{n} draws", "draw fewer at a time, each with its own random_state")
        cells, remainders, tables = Cells.of_all(seen, self._weights), source.remainders(), []
        for seed in random.integers(2**63, size=n).tolist():
            with serial_blas:
                drawn = self._table.draw(cells, seed, threads).astype(self.dtype, copy=False)
            drawn = snapped(self._drawn(drawn), self._choices.kinds)
            tables.append(self._decoded(filled(drawn, seen, remainders, source.labels)))
        return tables

    def probabilities(self, column: Any) -> Any:
        """Each row's probability of each level of a category, flag, ordinal or count.

        ``column`` is a label, or a position if there are none. The result has a column for each
        level that was observed, in order, and is a table if the data were. A row's own level, where
        it has one, has probability 1.
        """
        labels = self._source.labels
        names = list(range(self.shape[1])) if labels is None else labels.cols.tolist()
        if names.count(column) != 1:
            raise ValueError(f"column is {column!r}, which is not the name of one of the data's")
        place, seen = names.index(column), self._source.observations("probabilities")
        if (kind := self._kind_of(place)) in ("number", "id", "time", "group"):
            raise ValueError(
                f"the column {column!r} is of the kind {kind!r}, which has no levels; "
                "use interval, or give complete another in kinds"
            )
        numbers, levels = self._levels_at(place, seen)
        require_memory(16 * self.shape[0] * len(numbers), "probabilities", "use sample")
        with serial_blas:
            found = self._table.probabilities(
                Cells.of_all(seen, None), place, numbers, allowed_threads()
            )
        if labels is None:
            return found
        form = labels.form if isinstance(labels.form, ColumnarForm) else PandasForm()
        return form.table(found, labels.rows, levels, {})

    def _levels_at(self, place: int, seen: Observations) -> tuple[Array, list[Any]]:
        """The numbers that stand for them, and the levels themselves."""
        _, cols, values, _ = seen.entries()
        numbers = np.unique(values[cols == place]).astype(np.float64)
        return numbers, numbers.tolist()

    def _drawn(self, drawn: Array) -> Array:
        return drawn

    def _decoded(self, table: Any) -> Any:
        return table

    def _with_numerals(self, rows: object) -> object:
        places = [place for place, name, _ in self._choices.kinds if name in ("number", "count")]
        if not (places and is_table(rows) and self._source.labels):
            return rows
        return with_numerals("new_rows", rows, self.col_labels[places].tolist())

    def _together(self, weights: Array | None, new: NewRows) -> Array:
        entries, steps, is_on_clock = within(new.entries, self.shape[1]), np.empty(0), False
        size = entries.shape[0] * entries.shape[1]
        if self._described.model == "series" and len(entries.values) < size:
            require_memory(BYTES_PER_SPOT * size, "transform of a series", "pass fewer rows")
            index = new.labels and new.labels.rows
            steps, is_on_clock = steps_of_new_rows(self._clock, index, entries.shape[0])
        cells, threads = Cells.of(entries, weights), allowed_threads()
        with serial_blas:
            estimate = self._table.new_rows(cells, Hold.all, steps, is_on_clock, threads)
        return _widened(snapped(estimate, self._choices.kinds), new.entries.shape[1])

    def _estimate_widened(self, entries: Entries) -> Array:
        cells, threads = Cells.of(within(entries, self.shape[1])), allowed_threads()
        with serial_blas:
            raw = self._table.new_rows(cells, Hold.nothing, np.empty(0), False, threads)
        return _widened(self._nearly_clipped(raw, are_new=True), entries.shape[1])

    def _linear(self) -> LowRank | None:
        if "_unclipped" not in vars(self):
            limits = self._limits(are_new=False)
            is_linear = (limits == limits[:, :1]).all() and not self._terms(Hold.nothing)[1]
            self._unclipped = LowRank(*self._factors(Hold.nothing)) if is_linear else None
        return self._unclipped

    def _scores(self, rows: Array) -> Array:
        raw = self._rows(rows, Hold.nothing, np.empty((len(rows), self.shape[1] + 1)))
        return self._nearly_clipped(raw, are_new=False)

    def _nearly_clipped(self, raw: Array, are_new: bool) -> Array:
        held: Array = raw.clip(*self._limits(are_new))
        return np.asarray(held + _TIE_BREAK * (raw - held))

    def _clipped(self, values: Array, cols: Array, are_new: bool) -> Array:
        low, high = (each[cols.clip(0, self.shape[1])] for each in self._limits(are_new))
        return values.clip(low, high).astype(values.dtype)

    def _limits(self, are_new: bool) -> Array:
        """For each column and the unseen one: of fills, or else of the matrix."""
        limits: Array = self._described.fill_limits if are_new else self._described.limits
        return limits

    # Not a cached_property: before Python 3.12 that takes a lock, which a fork may copy while held.
    @property
    def _described(self) -> Any:
        if "_description" not in vars(self):
            self._description = self._table.describe()
        return self._description

    def _kind_of(self, place: int) -> str:
        asked = (name for own, name, _ in self._choices.kinds if own == place)
        return next(asked, "flag" if self._described.flags[place] else "number")

    def _terms(self, hold: _core.Hold) -> tuple[int, int]:
        """Of its factors; and how many columns are not linear in the model."""
        return self._table.terms(hold, allowed_threads())

    def _factors(self, hold: _core.Hold) -> tuple[Array, Array, Array]:
        (m, n), terms, threads = self.shape, self._terms(hold)[0], allowed_threads()
        mend = "predict, interval, top_k and transform do without them"
        require_memory(40 * (m + n) * terms, f"the factors of this fit, of rank {terms},", mend)
        with serial_blas:
            U, s, V = self._table.svd(hold, threads)
        return from_core((U.astype(self.dtype, copy=False), s, V.astype(self.dtype, copy=False)))

    def _rows(self, rows: Array, hold: _core.Hold, out: Array, data: Array | None = None) -> Array:
        threads = allowed_threads()
        with serial_blas:
            self._table.write_rows(rows, hold, out, data, threads)
        return out

    def _whole(self, hold: _core.Hold) -> Array:
        self._require_memory_to_form()
        return self._rows(np.arange(self.shape[0]), hold, np.empty(self.shape, self.dtype))

    def _fills(self) -> Array:
        return snapped(self._whole(Hold.all), self._choices.kinds)

    def _filled(self, seen: Observations) -> Any:
        """The core can put a plain matrix back as it writes."""
        data, labels = (
            seen.matrix if isinstance(seen, DenseObservations) else None,
            self._source.labels,
        )
        is_plain = data is not None and data.dtype == self.dtype and data.flags.carray
        if not is_plain or self._choices.kinds or self._source.remainders():
            return self._decoded(super()._filled(seen))
        self._require_memory_to_form()
        whole = self._rows(
            np.arange(self.shape[0]), Hold.all, np.empty(self.shape, self.dtype), data
        )
        return self._decoded(
            labels.form.table(whole, labels.rows, labels.cols, {}) if labels else whole
        )

    def _entries_at(self, i: Array, j: Array) -> Array:
        return self._table.entries(i, j, Hold.bounds, allowed_threads()).astype(self.dtype)

    _prior = _entries_at

    def _check_weighted(self) -> None:
        if not self._described.has_weights:
            raise ValueError(
                "weights have no scale in a fit that was made without any; leave them out, or pass "
                "weights to complete too"
            )

    def _check_has_intervals(self, cols: Array) -> None:
        nominal = self._described.categories
        if nominal and (is_nominal := np.isin(cols, nominal)).any():
            place = int(cols[is_nominal.argmax()])
            label = place if self.col_labels is None else self.col_labels.tolist()[place]
            raise ValueError(
                f"cols has {label!r}, whose categories have no interval; ask for numeric columns"
            )

    def _fitted_terms(self) -> int:
        return int(self._described.components) + 2

    def _size(self) -> str:
        return f"{self._described.model} with {self._described.components} components"

    def __getstate__(self) -> dict[str, Any]:
        """Whatever can be formed again is left out."""
        formed = (*_FACTORS, "_description", "_unclipped")
        state = {name: item for name, item in vars(self).items() if name not in formed}
        return state | {"_table": (self._table.parts(), self._described.model, *self.shape)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_table" not in state:
            state = released_tables.of_pickle(state)
        vars(self).update(state, _table=_core.FittedTable(*state["_table"]))

    def __copy__(self) -> TableFit:
        return type(self)(vars(self))

    def _store(self, archive: Archive, with_data: bool | None) -> None:
        self._store_account(archive, with_data)
        archive.needs_version(4)
        archive.header["table"] = {
            "model": self._described.model,
            "shape": self.shape,
            "dtype": self.dtype.name,
            "choices": self._choices._asdict(),
            "clock": self._clock,
        }
        archive.put("table", **self._table.parts())
        archive.put_sparse(self.outliers)
        if self._weights is not None and "data_values" in archive.arrays:
            archive.arrays["data_weights"] = self._weights

    def _restore(self, archive: Archive) -> None:
        if archive.header["version"] < 4:
            return self._restore_released(archive)
        stored = archive.part("table")
        header, shape = stored.header, stored.header["shape"]
        if header["dtype"] not in ("float32", "float64"):
            raise ValueError(f"its dtype is {header['dtype']!r}")
        self._table = _core.FittedTable(stored.arrays, header["model"], *shape)
        self._dtype, self._choices = np.dtype(header["dtype"]), Choices.restored(header["choices"])
        self._clock = Clock.restored(header["clock"])
        self._restore_account(archive)
        self._outliers = archive.sparse(self.shape)
        as_indices("kinds", [each.place for each in self._choices.kinds], shape[1])
        if "data_weights" in archive.arrays:
            self._weights = archive.checked("data_weights", len(archive.arrays["data_values"]))

    def _restore_released(self, archive: Archive) -> None:
        self.__setstate__(released_tables.of_file(archive))
        self._restore_account(archive)


def _widened(estimate: Array, width: int) -> Array:
    """Its last column stands for all that the fit has not seen."""
    extra = width - estimate.shape[1]
    return (
        np.pad(estimate, [(0, 0), (0, extra)], "edge") if extra > 0 else estimate[:, :width].copy()
    )
