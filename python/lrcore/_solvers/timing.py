"""What the labels and ``period`` tell :func:`complete` of time."""

from __future__ import annotations

import datetime
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._base import _core
from .._base.types import Array, Shape
from .._base.warnings import warn_caller
from .._input.scalars import check_integer
from .._input.stamps import Clock, are_crowded, doubt_about

# A gap in the stamps is cut if it is so many times as long as all the rest. One wrong date would
# otherwise leave a grid that is nearly empty.
_LONGEST_GAP = 2
_SIDES = "rows", "columns"


class Timing(NamedTuple):
    """The core reads all but the clock. With no ``steps``, it looks for order along both axes."""

    period: int | None = None
    along_rows: bool = True
    steps: Array | None = None  # Of the grid, with -1 for none.
    calendar: Sequence[int] = ()
    is_known: bool = False  # That there is an order. Otherwise it must be plain.
    clock: Clock | None = None
    clock_steps: Any = ()  # Of the rows, with -1 for none.

    def cells(self, shape: Shape) -> int:
        """Of the grid."""
        if self.steps is None:
            return math.prod(shape)
        return (int(self.steps.max()) + 1) * shape[self.along_rows]


def read_timing(
    period: object, is_series: bool, axes: Sequence[Any], shape: Shape, size: int
) -> Timing:
    """``axes`` has the labels, or None, of the rows; and of the columns, if those may be times.

    ``size`` counts the observations. ``is_series`` is the caller's word for it.
    """
    for axis, index in enumerate(axes):
        if clock := Clock.of(index):
            timing = _of_stamps(period, clock, index, axis == 0, shape, size)
            break
        if doubt := doubt_about(index):
            warn_caller(
                f"the labels of the {_SIDES[axis]} look like dates, but are not used as time: "
                f"{doubt}"
            )
    else:
        checked = _checked(period, None, max(shape[: len(axes)]))
        timing = Timing(checked, steps=np.arange(shape[0]) if len(axes) == 1 else None)
    return timing._replace(is_known=timing.is_known or is_series or period is not None)


def timing_along(
    axis: int, period: object, index: Any, shape: Shape, size: int, is_known: bool = True
) -> Timing:
    """Where time can run along this axis only. Its labels may then be numbers, such as years."""
    if is_known and (clock := Clock.of(index, with_numbers=True)):
        return _of_stamps(period, clock, index, axis == 0, shape, size)._replace(is_known=True)
    checked = _checked(period, None, shape[axis])
    return Timing(
        checked, axis == 0, np.arange(shape[axis]), is_known=is_known or period is not None
    )


def _of_stamps(
    period: object, clock: Clock, index: Any, along_rows: bool, shape: Shape, size: int
) -> Timing:
    true_steps = clock.steps_of(index)
    assert true_steps is not None
    longest_gap = _LONGEST_GAP * len(index)
    length = _core.on_grid(true_steps, longest_gap, 1).max() + 1
    checked, calendar = _checked(period, clock, length), clock.calendar(length)
    if are_crowded(true_steps):
        return Timing(checked, along_rows, np.arange(len(index)))
    steps = _core.on_grid(true_steps, longest_gap, checked or max(calendar, default=1))
    on_clock = np.nan_to_num(true_steps, nan=-1).astype(np.int64) if along_rows else ()
    timing = Timing(checked, along_rows, steps, calendar, True, clock, on_clock)
    if timing.cells(shape) > _core.SPARSEST_GRID * size and not checked:
        return Timing(checked, along_rows, _core.on_grid(true_steps, 1, 1), is_known=True)
    return timing


def _checked(period: object, clock: Clock | None, length: int) -> int | None:
    if period is None:
        return None
    if isinstance(period, str | datetime.timedelta | np.timedelta64):
        steps = _in_steps(period, clock, length)
    else:
        steps = check_integer("period", period, 0)
    if steps == 1 or 2 * steps > length:
        raise ValueError(
            f"period is {period!r}, and the data span {length} steps; it must be at least 2 steps "
            "and recur within them, or be 0 for no season"
        )
    return steps


def _in_steps(period: object, clock: Clock | None, length: int) -> int:
    if clock is None or clock.kind == "numbers":
        raise TypeError(
            f"period is {period!r}, but the data have no time stamps; give it as a number of rows"
        )
    import pandas

    try:
        seconds = float(pandas.Timedelta(period) / pandas.Timedelta(seconds=1))
    except ValueError:
        seconds = math.nan
    steps = clock.whole_steps(seconds, length) if seconds > 0 else None
    if steps is None:
        raise ValueError(
            f"period must be a duration, such as '1D', of two or more whole steps of "
            f"{clock.step:g} s, not {period!r}; or give the number of steps"
        )
    return steps
