"""Observations as a list of entries."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base.types import Array, Shape
from .arrays import as_indices, as_numbers, to_working
from .coordinates import COMBINE_WITH_OBSERVED, Duplicates, Entries, sorted_entries
from .labels import Labels, is_frame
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
        value: Hashable,
        *,
        duplicates: Duplicates = "error",
    ) -> Observed:
        """Read a long pandas table, such as one of users, items and ratings, with ids of any type.

        ``row``, ``column`` and ``value`` name its columns. Lines whose value is missing are left
        out. A fit of the result takes ids in place of positions, and gives them back.
        """
        if not is_frame(frame):
            raise TypeError(f"frame must be a pandas DataFrame, not a {type(frame).__name__}")
        for name, label in (("row", row), ("column", column), ("value", value)):
            if list(frame.columns).count(label) != 1:
                raise ValueError(
                    f"{name}={label!r} must name one of the columns {list(frame.columns)}"
                )
        values = as_numbers("frame", frame[[value]])[:, 0]
        (rows, row_ids), (cols, col_ids) = (_number(frame[label]) for label in (row, column))
        seen = values == values
        if duplicates == "error":
            repeats = frame.loc[seen, [row, column]].duplicated().to_numpy()
            if repeats.any():
                pair = frame.loc[seen, [row, column]].iloc[repeats.argmax()].to_dict()
                raise ValueError(
                    f"frame has a duplicate entry at {pair}; pass duplicates='mean', 'sum', "
                    "'first' or 'last'"
                )
        shape = max(len(row_ids), 1), max(len(col_ids), 1)
        observed = cls(rows[seen], cols[seen], values[seen], shape, duplicates=duplicates)
        observed._labels = Labels(row_ids, col_ids, are_ids=True)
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


def _number(ids: Any) -> tuple[Array, Any]:
    """Each id's place among the distinct ones, which are sorted if they can be."""
    try:
        codes, distinct = ids.factorize(sort=True)
    except TypeError:
        codes, distinct = ids.factorize()
    if (codes < 0).any():
        raise ValueError(
            f"frame[{ids.name!r}] is missing at {ids.index[np.argmin(codes)]!r}; drop such lines"
        )
    return codes, distinct.rename(ids.name)
