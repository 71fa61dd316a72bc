"""Where each cell of the caller's table stands in a table that is fitted in its place."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .._base.memory import require_memory
from .._base.types import Array
from .coordinates import Entries
from .labels import Labels
from .roles import Key, Roles, key_values


class Placement(NamedTuple):
    """Cell ``(i, j)`` stands at ``(rows[i], cols[slots[i], j])``, or nowhere if that is -1.

    In a panel's table by time, a row is a step and a slot is a unit. By unit, it is the reverse.
    """

    rows: Array
    slots: Array
    cols: Array

    def find(self, i: Array, j: Array) -> tuple[Array, Array]:
        slots = self.slots[i]
        return self.rows[i], np.where(slots < 0, -1, self.cols[slots, j])

    @property
    def origins(self) -> Array:
        """The caller's column, for each of its own."""
        return np.nonzero(self.cols >= 0)[1]

    def table(self, cells: Entries, rows: Any, cols: Any) -> Any:
        """A DataFrame of these cells, with these labels."""
        import pandas

        size, dtype = len(rows) * len(cols), cells.values.dtype
        job = f"a table of {len(rows)} x {len(cols)} in place of the data"
        require_memory(3 * size * dtype.itemsize, job, "fit fewer units at a time")
        values = np.full((len(rows), len(cols)), np.nan, dtype)
        i, j = self.find(cells.rows, cells.cols)
        values[i[j >= 0], j[j >= 0]] = cells.values[j >= 0]
        return pandas.DataFrame(values, rows, cols, copy=False)


def numbered(kept: Array) -> Array:
    """The true ones, counted in C order, and -1 for the others."""
    return np.where(kept, np.cumsum(kept).reshape(kept.shape) - 1, -1)


class Lines(NamedTuple):
    """The rows' units, or their steps."""

    codes: Array
    labels: Any  # A pandas.Index of the distinct ones.

    def ordered_by(self, keys: Array) -> Lines:
        order = np.argsort(keys, kind="stable")
        return Lines(np.argsort(order)[self.codes], self.labels[order])


def lines_of(name: str, data: Any, labels: Labels, keys: tuple[Key, ...]) -> Lines:
    """They are sorted if they can be, so that the order of the rows changes nothing."""
    import pandas

    parts = [key_values(data, labels, key) for key in keys]
    for part in parts:
        if part.hasnans:
            raise ValueError(
                f"{name} has no {part.name or 'label'!r} in row {part.isna().argmax()}; each row "
                "of a panel needs its unit and its time, so fill it in or drop the row"
            )
    index = parts[0] if len(parts) == 1 else pandas.MultiIndex.from_arrays(parts)
    try:
        return Lines(*index.factorize(sort=True))
    except TypeError:
        return Lines(*index.factorize())


def times_of(name: str, data: Any, labels: Labels, roles: Roles, units: Lines) -> Lines:
    import pandas

    assert roles.time is not None
    times = lines_of(name, data, labels, (roles.time,))
    repeats = pandas.Index(units.codes * len(times.labels) + times.codes).duplicated()
    if repeats.any():
        unit, time = (
            each.labels[each.codes[[repeats.argmax()]]].tolist()[0] for each in (units, times)
        )
        raise ValueError(
            f"{name} has two rows for the unit {unit!r} at the time {time!r}; combine them, or "
            "give group a list of the columns that tell them apart"
        )
    return times


def visits_of(units: Lines, seconds: Array | None) -> Lines:
    """Each row's place among those of its unit: by time if there is any, or else as they stand."""
    import pandas

    order = np.lexsort((units.codes,) if seconds is None else (seconds, units.codes))
    codes, ascending = np.empty_like(order), units.codes[order]
    codes[order] = np.arange(len(order)) - np.searchsorted(ascending, ascending)
    return Lines(
        codes, pandas.Index([f"visit {k}" for k in range(codes.max(initial=-1) + 1)], object)
    )
