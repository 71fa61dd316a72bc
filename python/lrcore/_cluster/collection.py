"""The ``data`` argument: a Dask array or DataFrame, as pieces that are yet to be read."""

import math
import sys
from typing import Any

import dask
import dask.array
import numpy as np

from .._base.types import Shape
from .._input.arrays import check_two_dimensional
from .._input.mask import check_sides
from .._input.scalars import check_shape
from .pieces import read_chunk, read_table

_NAMES = {"row", "rows"}, {"col", "cols", "column", "columns"}, {"value", "values"}


def array_of(data: Any) -> Any:
    """The data with known chunks, if they are a Dask array. Otherwise None."""
    if not isinstance(data, dask.array.Array):
        return None
    return data.copy().compute_chunk_sizes() if any(map(math.isnan, data.shape)) else data.copy()


def lazy_pieces(data: Any, shape: object, keep_dense: bool) -> tuple[list[Any], Shape | None]:
    """A Delayed for each partition, and the matrix's shape if it is known without reading them."""
    sides = None if shape is None else check_shape(shape)
    if isinstance(data, dask.array.Array):
        return _of_array(data, sides, keep_dense)
    frames = sys.modules.get("dask.dataframe")
    if frames is not None and isinstance(data, frames.DataFrame):
        partitions = data[_coordinate_columns(list(data.columns))].to_delayed()
        return [dask.delayed(read_table)(partition, sides) for partition in partitions], sides
    raise TypeError(
        f"data must be a Dask array or DataFrame, not a {type(data).__name__}; lrcore's other "
        "solvers take data that are in memory"
    )


def _of_array(data: Any, given: Shape | None, keep_dense: bool) -> tuple[list[Any], Shape]:
    check_two_dimensional("data", data.shape)
    shape = check_sides((int(data.shape[0]), int(data.shape[1])))
    if given not in (None, shape):
        raise ValueError(f"shape is {given}, but data's is {shape}; an array needs no shape")
    tops, lefts = (np.cumsum([0, *sizes]).tolist() for sizes in data.chunks)
    return [
        dask.delayed(read_chunk)(chunk, (tops[i], lefts[j]), keep_dense)
        for (i, j), chunk in np.ndenumerate(data.to_delayed())
        if data.chunks[0][i] and data.chunks[1][j]
    ], shape


def _coordinate_columns(labels: list[Any]) -> list[Any]:
    named = [[label for label in labels if str(label).lower() in names] for names in _NAMES]
    if all(len(found) == 1 for found in named):
        return [found[0] for found in named]
    misplaced = any(found != [label] for found, label in zip(named, labels, strict=False) if found)
    if len(labels) == len(set(labels)) == 3 and not misplaced:
        return labels
    raise ValueError(
        f"data has the columns {labels}; select three, in the order row, column, value, or give "
        "them those names"
    )
