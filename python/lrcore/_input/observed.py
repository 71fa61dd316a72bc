"""Observations as a list of entries."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base.types import Array, Shape
from .arrays import as_indices, as_numbers, to_working
from .coordinates import COMBINE_WITH_OBSERVED, Duplicates, Entries, sorted_entries
from .labels import Labels
from .large_integers import listed_remainders, remainders_as_read
from .long_table import check_no_repeats, read_long_table
from .scalars import check_shape


class Observed:
    """The known entries of a matrix: ``values[k]`` stands at ``(rows[k], cols[k])``.

    Parameters
    ----------
    rows, cols : array_like of int, shape (n_observed,)
        Counted from zero, in any order.
    values : array_like, shape (n_observed,)
        Finite numbers.
    shape : (int, int), optional
        By default, just large enough for the indices.
    duplicates : {"error", "mean", "sum", "first", "last"}
        What to do with a position that is given more than once.

    Notes
    -----
    The attributes list the entries in row-major order. Arrays that are already in that order may be
    shared rather than copied, so do not change them while this object is in use.

    Examples
    --------
    >>> Observed([1, 0, 0], [2, 1, 1], [5.0, 1.0, 2.0], duplicates="mean").values.tolist()
    [1.5, 5.0]
    """

    _labels: Labels | None = None
    _remainders: Entries | None = None

    def __init__(
        self,
        rows: ArrayLike,
        cols: ArrayLike,
        values: ArrayLike,
        shape: Shape | None = None,
        *,
        duplicates: Duplicates = "error",
    ) -> None:
        sides = (None, None) if shape is None else check_shape(shape)
        i, j = as_indices("rows", rows, sides[0]), as_indices("cols", cols, sides[1])
        numbers = as_numbers("values", values)
        if numbers.ndim != 1 or not i.shape == j.shape == numbers.shape:
            raise ValueError(
                "rows, cols and values must be 1-D and of one length, but their shapes are "
                f"{i.shape}, {j.shape} and {numbers.shape}"
            )
        if numbers.size == 0:
            raise ValueError("there are no observations: rows, cols and values are empty")
        shape = sides[0] or int(i.max()) + 1, sides[1] or int(j.max()) + 1
        self._entries = sorted_entries(
            "values", i, j, to_working("values", numbers), shape, duplicates, COMBINE_WITH_OBSERVED
        )
        self._keep_remainders(i, j, remainders_as_read(values, numbers), duplicates)

    def _keep_remainders(
        self, rows: Array, cols: Array, taken: Array | None, duplicates: Duplicates
    ) -> None:
        if taken is None:
            return
        if duplicates in ("mean", "sum"):  # Their results are floats, where there are repeats.
            counts = sorted_entries("values", rows, cols, np.ones(len(taken)), self.shape, "sum")
            taken = sorted_entries("values", rows, cols, taken, self.shape, "last").values
            taken = taken * (counts.values == 1)
        else:
            taken = sorted_entries("values", rows, cols, taken, self.shape, duplicates).values
        self._remainders = listed_remainders(self.rows, self.cols, taken, self.shape)

    @classmethod
    def _of(cls, entries: Entries) -> Observed:
        observed = cls.__new__(cls)
        observed._entries = entries
        return observed

    @classmethod
    def from_frame(
        cls,
        frame: Any,
        row: Hashable,
        column: Hashable,
        value: Hashable = None,
        *,
        duplicates: Duplicates = "error",
    ) -> Observed:
        """Read a long table, such as one of users, items and ratings, with ids of any type.

        ``frame`` is a pandas or polars DataFrame or an Arrow table, and ``row``, ``column`` and
        ``value`` name its columns. Lines whose value is missing are left out. A fit of the result
        takes ids in place of positions, and gives them back in pandas DataFrames.

        Without ``value``, as for a log of clicks, each line counts as 1, and pairs that repeat are
        summed unless ``duplicates`` names another way.
        """
        table = read_long_table(frame, row, column, value)
        if duplicates == "error" and value is None:
            duplicates = "sum"
        elif duplicates == "error":
            check_no_repeats(table)
        rows, cols, values, taken, labels = table
        shape = max(len(labels.rows), 1), max(len(labels.cols), 1)
        observed = cls(rows, cols, values, shape, duplicates=duplicates)
        observed._labels = labels
        observed._keep_remainders(rows, cols, taken, duplicates)
        return observed

    @property
    def rows(self) -> Array:
        return _read_only(self._entries.rows)

    @property
    def cols(self) -> Array:
        return _read_only(self._entries.cols)

    @property
    def values(self) -> Array:
        return _read_only(self._entries.values)

    @property
    def shape(self) -> Shape:
        return self._entries.shape

    def __len__(self) -> int:
        return len(self._entries.values)

    def __repr__(self) -> str:
        return f"<Observed: {len(self)} entries of {self.shape[0]} x {self.shape[1]}>"


def _read_only(array: Array) -> Array:
    view = array.view()
    view.flags.writeable = False
    return view
