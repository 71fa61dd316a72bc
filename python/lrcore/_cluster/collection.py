"""``data`` and its ``weights``: a Dask array or DataFrame, as pieces that are yet to be read."""

import math
import sys
from collections.abc import Hashable
from typing import Any

import dask
import dask.array
import numpy as np

from .._base.types import Shape
from .._input.arrays import check_two_dimensional
from .._input.mask import check_sides
from .._input.scalars import check_shape
from .pieces import AS_A_COLUMN, read_chunk, read_table, with_gaps_at_zero_weights

_NAMES = {"row", "rows"}, {"col", "cols", "column", "columns"}, {"value", "values"}


def array_of(data: Any) -> Any:
    """The data with known chunks, if they are a Dask array. Otherwise None."""
    if not isinstance(data, dask.array.Array):
        return None
    return data.copy().compute_chunk_sizes() if any(map(math.isnan, data.shape)) else data.copy()


def with_gaps(array: Any, weights: object) -> Any:
    """The array with NaN wherever its weight is zero."""
    chunks = _in_chunks_of(array, weights)
    return dask.array.map_blocks(with_gaps_at_zero_weights, array, chunks, meta=array._meta)


def lazy_pieces(
    data: Any, shape: object, keep_dense: bool, weights: object
) -> tuple[list[Any], Shape | None]:
    """A Delayed for each partition, and the matrix's shape if it is known without reading them."""
    sides = None if shape is None else check_shape(shape)
    if isinstance(data, dask.array.Array):
        return _of_array(data, sides, keep_dense, weights)
    frames = sys.modules.get("dask.dataframe")
    if frames is not None and isinstance(data, frames.DataFrame):
        return _of_frame(data, sides, weights), sides
    raise TypeError(
        f"data must be a Dask array or DataFrame, not a {type(data).__name__}; lrcore's other "
        "solvers take data that are in memory"
    )


def _of_array(
    data: Any, given: Shape | None, keep_dense: bool, weights: object
) -> tuple[list[Any], Shape]:
    check_two_dimensional("data", data.shape)
    shape = check_sides((int(data.shape[0]), int(data.shape[1])))
    if given not in (None, shape):
        raise ValueError(f"shape is {given}, but data's is {shape}; an array needs no shape")
    tops, lefts = (np.cumsum([0, *sizes]).tolist() for sizes in data.chunks)
    own = np.full(data.numblocks, None)
    if weights is not None:
        own = _in_chunks_of(data, weights).to_delayed()
    return [
        dask.delayed(read_chunk)(chunk, (tops[i], lefts[j]), keep_dense, own[i, j])
        for (i, j), chunk in np.ndenumerate(data.to_delayed())
        if data.chunks[0][i] and data.chunks[1][j]
    ], shape


def _in_chunks_of(data: Any, weights: object) -> Any:
    array = array_of(dask.array.from_array(weights) if isinstance(weights, np.ndarray) else weights)
    if array is None:
        raise TypeError(
            f"weights must be a Dask or NumPy array, since data is an array, not a "
            f"{type(weights).__name__}"
        )
    if array.ndim != 2 or any(
        w not in (1, d) for w, d in zip(array.shape, data.shape, strict=True)
    ):
        raise ValueError(
            f"weights has shape {array.shape}; it must have the data's, {data.shape}, or one "
            "weight for each row or column, in the shape (rows, 1) or (1, columns)"
        )
    return dask.array.broadcast_to(array, data.shape).rechunk(data.chunks)


def _of_frame(data: Any, shape: Shape | None, weights: Any) -> list[Any]:
    labels = list(data.columns)
    if isinstance(weights, sys.modules["dask.dataframe"].Series):
        if weights.npartitions != data.npartitions:
            raise ValueError(
                f"weights has {weights.npartitions} partitions, and data {data.npartitions}; "
                f"{AS_A_COLUMN}"
            )
    elif weights is not None:
        if dask.is_dask_collection(weights) or not isinstance(weights, Hashable):
            raise TypeError(
                "weights must be a column's name or a Dask Series, since data is a DataFrame, not "
                f"a {type(weights).__name__}"
            )
        if weights not in labels:
            raise ValueError(f"weights is {weights!r}, but data has the columns {labels}")
        labels.remove(weights)
        weights = data[weights]
    partitions = data[_coordinate_columns(labels)].to_delayed()
    own = [None] * len(partitions) if weights is None else weights.to_delayed()
    return [dask.delayed(read_table)(p, shape, w) for p, w in zip(partitions, own, strict=True)]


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
