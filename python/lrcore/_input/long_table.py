"""A table with a line for each observation: two ids and a value."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np

from .._base.types import Array
from .arrays import as_numbers
from .containers import (
    NEEDS_EXTRA,
    as_narwhals,
    can_read_columnar,
    columnar_library,
    is_frame,
    pandas_ids,
    table_columns,
)
from .labels import Labels
from .large_integers import remainders


class LongTable(NamedTuple):
    """The lines that have a value."""

    rows: Array
    cols: Array
    values: Array
    remainders: Array | None
    labels: Labels


def read_long_table(frame: Any, row: Hashable, column: Hashable, value: Hashable) -> LongTable:
    table = frame if is_frame(frame) else _columnar(frame)
    for name, label in (("row", row), ("column", column), ("value", value)):
        if list(table.columns).count(label) != 1 and (name, label) != ("value", None):
            raise ValueError(f"{name}={label!r} must name one of the columns {list(table.columns)}")
    if table is frame:
        ids = [frame[row], frame[column]]
    else:
        ids = [pandas_ids(table.get_column(label)) for label in (row, column)]

    if value in list(table.columns):
        cells = frame[[value]] if table is frame else table[[value]].to_native()
        ((_, unrounded),) = table_columns("frame", cells)
        values, taken = as_numbers("frame", cells)[:, 0], remainders(unrounded)
    else:
        values, taken = np.ones(len(table)), None
    seen = values == values
    (rows, row_ids), (cols, col_ids) = map(_number, ids)
    return LongTable(
        rows[seen],
        cols[seen],
        values[seen],
        None if taken is None else taken[seen],
        Labels(row_ids, col_ids, are_ids=True),
    )


def check_no_repeats(table: LongTable) -> None:
    import pandas

    rows, cols = table.labels.rows, table.labels.cols
    repeats = pandas.Index(table.rows.astype(np.int64) * len(cols) + table.cols).duplicated()
    if repeats.any():
        line = repeats.argmax()
        pair = {
            ids.name: ids[[places[line]]].tolist()[0]
            for ids, places in ((rows, table.rows), (cols, table.cols))
        }
        raise ValueError(
            f"frame has a duplicate entry at {pair}; pass duplicates='mean', 'sum', 'first' or "
            "'last'"
        )


def _columnar(frame: object) -> Any:
    library, kind = columnar_library(frame), type(frame)
    if library is None:
        raise TypeError(
            "frame must be a pandas or polars DataFrame or an Arrow table, not a "
            f"{kind.__module__.partition('.')[0]}.{kind.__name__}"
        )
    if not can_read_columnar():
        raise ModuleNotFoundError(f"reading a {library} table {NEEDS_EXTRA}")
    return as_narwhals("frame", frame)


def _number(ids: Any) -> tuple[Array, Any]:
    """Each id's place among the distinct ones, which are sorted if they can be."""
    arrow_type = getattr(ids.dtype, "pyarrow_dtype", None)
    if hasattr(arrow_type, "index_type"):  # pandas would list a dictionary's unused ids too.
        ids = ids.astype(type(ids.dtype)(arrow_type.value_type))  # type: ignore[union-attr]
    try:
        codes, distinct = ids.factorize(sort=True)
    except TypeError:
        codes, distinct = ids.factorize()
    if (codes < 0).any():
        (line,) = ids.index[[np.argmin(codes)]].tolist()
        raise ValueError(f"frame[{ids.name!r}] is missing at {line!r}; drop such lines")
    return codes, distinct.rename(ids.name)
