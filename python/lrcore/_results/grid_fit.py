"""What :func:`complete` returns for an array of three or more dimensions."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base.types import Array
from .._input.containers import is_data_array
from .._input.forms import Coordinate, XarrayForm
from .._input.grids import Grid, is_grid
from .._input.lookup import By, Unknown
from .archive import Archive
from .plan import Plan
from .table_fit import TableFit


class GridFit(TableFit):
    """As a matrix it is time by places. ``fill``, ``sample`` and ``transform`` give cubes."""

    _stored_kind = "GridFit"
    _grid: Grid
    _is_absent: Array  # The places that were never observed.
    _widening: float  # Of the model's own errors, to those inside gaps of the data's shapes.

    @property
    def plan(self) -> Plan:
        """The core's series may run along the places, whose rows are no season."""
        plan = super().plan
        return plan._replace(order="space", periods=()) if plan.order == "columns" else plan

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
        low, high = super().interval(rows, cols, level, by=by, unknown=unknown, weights=weights)
        i, j, shape = self._cells(rows, cols, by, unknown)
        middle, limits = self._entries_at(i, j).reshape(shape), self._described.fill_limits[:, j]
        limits = limits.reshape(2, *shape)
        return self._widened(low, middle, limits), self._widened(high, middle, limits)

    def transform(
        self, new_rows: Any, *, unknown: Unknown = "raise", weights: object = None
    ) -> Any:
        if not is_grid(new_rows, self._grid.axis):
            return super().transform(new_rows, unknown=unknown, weights=weights)
        form, order = self._grid.form, getattr(new_rows, "dims", ())
        if form and is_data_array(new_rows) and set(order) == set(form.dims):
            new_rows = new_rows.transpose(*form.dims)
        grid = Grid.of(new_rows, self._grid.axis)
        self._grid.check_same_places("new_rows", grid)
        values = grid.stacked("new_rows", new_rows)
        weights = None if weights is None else grid.stacked("weights", weights)
        filled = super().transform(grid.table(values), unknown=unknown, weights=weights)
        cube = grid.cube(filled, self._is_absent & np.isnan(values).all(axis=0))
        return cube.transpose(*order) if order else cube

    def _drawn(self, drawn: Array) -> Array:
        if self._widening == 1:
            return drawn
        return self._widened(drawn, self.to_array(), self._described.fill_limits[:, :-1])

    def _widened(self, values: Array, middle: Array, limits: Array) -> Array:
        wider: Array = (middle + self._widening * (values - middle)).clip(*limits)
        return wider.astype(self.dtype)

    def _decoded(self, table: Any) -> Any:
        return self._grid.cube(table, self._is_absent)

    def _store(self, archive: Archive, with_data: bool | None) -> None:
        super()._store(archive, with_data)
        axis, shape, form, indexes = self._grid
        archive.arrays["grid_absent"] = self._is_absent
        archive.header["grid"] = {"axis": axis, "shape": shape, "widening": self._widening}
        if form:
            from .stored_labels.indexes import encode_checked  # These import pandas.
            from .stored_labels.items import encode_item

            archive.header["grid"] |= {
                "form": encode_item(form),
                "indexes": [None if x is None else encode_checked("grid's", x) for x in indexes],
            }

    def _restore(self, archive: Archive) -> None:
        super()._restore(archive)
        stored = archive.header["grid"]
        grid = Grid(int(stored["axis"]), tuple(map(int, stored["shape"])))
        if (grid.shape[grid.axis], math.prod(grid.space)) != self.shape:
            raise ValueError("its grid does not match its shape")
        if "form" in stored:
            from .stored_labels.indexes import decode_index
            from .stored_labels.items import decode_item

            dims, name, attrs, coords = decode_item(stored["form"])
            grid = grid._replace(
                form=XarrayForm(dims, name, attrs, tuple(Coordinate(*each) for each in coords)),
                indexes=tuple(each and decode_index(each) for each in stored["indexes"]),
            )
        self._grid, self._widening = grid, float(stored["widening"])
        self._is_absent = archive.vector("grid_absent").astype(bool).reshape(self.shape[1])
