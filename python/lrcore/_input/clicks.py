"""Data that say what was picked: clicks, counts or ratings. Whatever is absent was not."""

from typing import Any

import numpy as np
import scipy.sparse

from .._base.warnings import warn_caller
from .containers import is_table
from .coordinates import Entries
from .data import any_entries
from .matrices import sparse_entries
from .observed import Observed

_WIDEST_LOG = 4  # A user, an item, a value and a time.


def warn_if_a_log(data: Any) -> None:
    """A log's ids are positive numbers too, and so would pass for counts."""
    if is_table(data) and data.shape[1] <= _WIDEST_LOG < data.shape[0]:
        warn_caller(
            f"data is read as users by {data.shape[1]} items. If it has a line for each click, "
            "pass lrcore.Observed.from_frame(data, user_column, item_column)"
        )


def read_clicks(name: str, data: object) -> Observed:
    """The positive entries, in arrays of their own. A pair that repeats is summed."""
    if scipy.sparse.issparse(data):
        entries = sparse_entries(name, data, "", duplicates="sum")
    else:
        entries = any_entries(name, data)
    return Observed._of(picked(name, entries))


def picked(name: str, entries: Entries) -> Entries:
    rows, cols, values, shape = entries
    if values.dtype.kind == "c":
        raise TypeError(f"{name} is complex; it must hold clicks, counts or ratings")
    if values.min(initial=0) < 0:
        k = np.argmax(values < 0)
        raise ValueError(
            f"{name} has {values[k]} at row {rows[k]}, column {cols[k]}; clicks, counts and "
            "ratings are positive, so leave out what was disliked, and do not centre them"
        )
    kept = values > 0
    return Entries(rows[kept], cols[kept], values[kept], shape)
