"""Observations as a list of entries."""

from numpy.typing import ArrayLike

from ._input.arrays import as_indices, as_numbers, to_working
from ._input.coordinates import COMBINE_WITH_OBSERVED, Duplicates, sorted_entries
from ._input.scalars import check_shape
from ._types import Array, Shape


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
