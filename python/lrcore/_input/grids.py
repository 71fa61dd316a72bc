"""An array of three or more dimensions, as a table of time by places."""

from __future__ import annotations

import math
import numbers
from typing import Any, NamedTuple

import numpy as np

from .._base.types import Array
from .arrays import as_numbers
from .containers import is_data_array, pandas_index
from .forms import PandasForm, XarrayForm
from .stamps import are_stamps, doubt_about


def is_grid(data: Any, time: object) -> bool:
    if is_data_array(data):
        return bool(data.ndim > 2)
    is_array = isinstance(data, np.ndarray) or (time is not None and isinstance(data, list))
    return is_array and np.ndim(data) > 2


class Grid(NamedTuple):
    """The places are in C order."""

    axis: int  # Of time.
    shape: tuple[int, ...]
    form: XarrayForm | None = None
    indexes: tuple[Any, ...] = ()  # For each of a DataArray's dimensions, its labels or None.

    @staticmethod
    def of(data: Any, time: Any) -> Grid:
        shape = np.shape(data)
        dims = list(data.dims) if is_data_array(data) else []
        indexes = tuple(pandas_index(data, dim) for dim in dims)
        if time is None:
            stamped = [dim for dim, index in zip(dims, indexes, strict=True) if are_stamps(index)]
            time = stamped[0] if len(stamped) == 1 else "time" if "time" in dims else None
        is_axis = isinstance(time, numbers.Integral) and not isinstance(time, bool)
        if not (time in dims or (is_axis and -len(shape) <= time < len(shape))):
            raise ValueError(
                f"data has the shape {shape}, so it must be 2-D, or else time must say which axis "
                f"is the time: one of {dims or list(range(len(shape)))}, not {time!r}"
            )
        axis = dims.index(time) if time in dims else int(time) % len(shape)
        if dims and (doubt := doubt_about(indexes[axis])):
            raise ValueError(f"time is {dims[axis]!r}, whose dates cannot be read: {doubt}")
        return Grid(axis, shape, XarrayForm.of(data) if dims else None, indexes)

    @property
    def space(self) -> tuple[int, ...]:
        return self.shape[: self.axis] + self.shape[self.axis + 1 :]

    def stacked(self, name: str, cube: Any) -> Array:
        """Anything that broadcasts to the data. A DataArray does so by its dimensions' names."""
        if self.form and is_data_array(cube):
            cube = self._aligned(name, cube)
        values = as_numbers(name, cube)
        try:
            values = np.broadcast_to(values, self.shape)
        except ValueError:
            raise ValueError(
                f"{name} has shape {values.shape}; it must have the data's, {self.shape}"
            ) from None
        return np.moveaxis(values, self.axis, 0).reshape(
            self.shape[self.axis], math.prod(self.space)
        )

    def table(self, values: Array) -> Any:
        """With the labels of time, if there are any."""
        times = self.indexes[self.axis] if self.indexes else None
        return values if times is None else PandasForm().table(values, times, None, {})

    def cube(self, table: Any, is_absent: Array) -> Any:
        values = np.where(is_absent, np.nan, np.asarray(table)).reshape(-1, *self.space)
        values = np.ascontiguousarray(np.moveaxis(values, 0, self.axis))
        return self.form.array(values, self.indexes) if self.form else values

    def check_same_places(self, name: str, other: Grid) -> None:
        """Only their times may differ."""
        if other.space != self.space:
            raise ValueError(
                f"{name} has places of shape {other.space}; they must be the fit's, {self.space}"
            )
        if self.form and other.form:
            for axis, (ours, theirs) in enumerate(zip(self.indexes, other.indexes, strict=True)):
                is_same = axis == self.axis or ours is None or theirs is None or ours.equals(theirs)
                if not is_same or self.form.dims[axis] != other.form.dims[axis]:
                    raise ValueError(
                        f"{name} has another {self.form.dims[axis]!r} than the fit; give it the "
                        "fit's dimensions and coordinates"
                    )

    def _aligned(self, name: str, cube: Any) -> Any:
        assert self.form is not None
        own = dict(zip(self.form.dims, self.indexes, strict=True))
        for dim in cube.dims:
            index = pandas_index(cube, dim)
            if dim not in own or not (index is None or own[dim] is None or index.equals(own[dim])):
                raise ValueError(f"{name} has another {dim!r} than data; use reindex_like(data)")
        return cube.expand_dims([dim for dim in own if dim not in cube.dims]).transpose(*own)
