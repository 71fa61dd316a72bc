"""The names of a table's rows and columns. pandas is used only where the caller has used it."""

from __future__ import annotations

import sys
from typing import Any, NamedTuple

import numpy as np

from .._base.types import Array


def is_frame(data: object) -> bool:
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(data, pandas.DataFrame)


class Labels(NamedTuple):
    rows: Any  # pandas.Index
    cols: Any
    are_ids: bool = False  # A long table has no positions, so even integers are then labels.

    def positions(self, name: str, wanted: object) -> Any:
        """``wanted`` with any labels replaced by positions. ``name`` is "rows" or "cols"."""
        import pandas

        index = getattr(self, name)
        keys = np.asarray(wanted)
        if keys.size == 0 or (keys.dtype.kind in "biuf" and not self.are_ids):
            return wanted
        if not index.is_unique:
            raise ValueError(f"the labels of the {name} repeat; give {name} as positions")
        if isinstance(index, pandas.MultiIndex):
            found = np.asarray(index.get_indexer(wanted))
        else:
            keys = np.asarray(wanted, object) if keys.dtype.kind == "U" else keys
            found = index.get_indexer(
                pandas.Index(keys.ravel().tolist() if keys.dtype == object else keys.ravel())
            ).reshape(keys.shape)
        if (found < 0).any():
            raise IndexError(
                f"{name} has {keys[found < 0].tolist()[0]!r}, which is not a label of the data"
            )
        return found

    def frame(self, values: Array) -> Any:
        import pandas

        return pandas.DataFrame(values, self.rows, self.cols, copy=False)

    def col_positions(self, other: Labels) -> Array:
        """Where the columns of another table stand in this one."""
        if self.cols.equals(other.cols):
            return np.arange(len(self.cols))
        if not (self.cols.is_unique and other.cols.is_unique):
            raise ValueError("new_rows has other columns than the data, and their labels repeat")
        found: Array = self.cols.get_indexer(other.cols)
        if (found < 0).any():
            raise ValueError(
                f"new_rows has the column {other.cols[found.argmin()]!r}, which the data had not"
            )
        return found


def labels_of(data: Any) -> Labels | None:
    if is_frame(data):
        return Labels(data.index, data.columns)
    labels: Labels | None = getattr(data, "_labels", None)
    return labels
