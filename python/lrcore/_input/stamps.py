"""Time stamps, as whole steps of an even clock. Steps are floats here, with NaN for no stamp."""

from __future__ import annotations

import contextlib
from typing import Any, NamedTuple

import numpy as np

from .._base.types import Array

_DAY = 86_400
_WEEK, _YEAR = 7 * _DAY, 365.2425 * _DAY
# The step is this quantile of the intervals, so that most of the stamps may be absent.
_STEP_QUANTILE = 0.25
_ON_TIME = 0.25  # In steps. Months are within it, and so are days across a change of the clocks.
_TIMES = ("datetime64", "timedelta64", "period", "datetime", "date", "timedelta")


class Clock(NamedTuple):
    """Step 0 is ``start`` seconds after the whole second ``origin``, in UTC if there is a zone."""

    origin: float
    start: float
    step: float

    @staticmethod
    def of(index: Any) -> Clock | None:
        """None unless these labels are stamps, of which some differ."""
        ticks = _ticks(index)
        if ticks is None or np.isnat(ticks).all():
            return None
        origin = float(ticks[~np.isnat(ticks)].min().astype(f"{ticks.dtype.kind}8[s]").view("i8"))
        times = np.unique(_seconds(ticks[~np.isnat(ticks)], origin))
        if len(times) < 2:
            return None
        intervals = np.diff(times)
        step = np.quantile(intervals, _STEP_QUANTILE, method="lower")
        # The short intervals can be counted in steps, and the long ones with the step that gives.
        for counted in (intervals[intervals <= 2 * np.median(intervals)], intervals):
            step = counted.sum() / np.round(counted / step).sum()
        places = (times - times[0]) / step
        if step < _DAY and abs(places - np.round(places)).max() > _ON_TIME:
            step = _DAY / round(_DAY / step)  # Uneven stamps may as well keep to the days.
        return Clock(origin, float(times[0]), float(step))

    def steps_of(self, index: Any) -> Array | None:
        """None unless these labels are stamps."""
        ticks = _ticks(index)
        if ticks is None:
            return None
        steps: Array = np.round((_seconds(ticks, self.origin) - self.start) / self.step)
        return steps

    def whole_steps(self, seconds: float, length: float) -> int | None:
        """That time as a period, if it keeps in phase over so many steps."""
        exact = seconds / self.step
        period = round(exact)
        return period if period >= 2 and abs(exact - period) * length / period < 0.5 else None

    def calendar(self, length: float) -> list[int]:
        """The day, week and year that recur within so many steps. Each divides the next."""
        year = _YEAR if self.step > 2 * _WEEK else 52 * _WEEK
        periods: list[int] = []
        for seconds in (_DAY, _WEEK, year):
            period = self.whole_steps(seconds, length)
            if period and 2 * period <= length and not (periods and period % periods[-1]):
                periods.append(period)
        return periods


def are_stamps(index: Any) -> bool:
    return _ticks(index) is not None


def on_grid(steps: Array, longest_gap: float, cycle: int) -> Array:
    """As integers from 0, or -1 for none. Longer gaps are cut by whole cycles."""
    places, known = np.full(len(steps), -1, np.int64), ~np.isnan(steps)
    distinct, which = np.unique(steps[known], return_inverse=True)
    gaps = np.diff(distinct)
    gaps = np.where(gaps > longest_gap, longest_gap + (gaps - longest_gap) % cycle, gaps)
    places[known] = np.append(0, np.cumsum(gaps))[which]
    return places


def _ticks(index: Any) -> Array | None:
    """As NumPy's times or durations."""
    if index is None:
        return None
    import pandas

    kind = index.dtype.kind
    if kind not in "mM" and (kind != "O" or index.inferred_type not in _TIMES):
        return None
    with contextlib.suppress(ValueError, TypeError):  # As for dates that pandas cannot hold.
        if isinstance(index, pandas.PeriodIndex):
            index = index.to_timestamp()
        if kind == "m" or index.inferred_type == "timedelta":
            return np.asarray(pandas.TimedeltaIndex(index))
        times = pandas.DatetimeIndex(pandas.to_datetime(index, utc=True))
        return np.asarray(times.tz_localize(None))
    return None


def _seconds(ticks: Array, origin: float) -> Array:
    """The origin is taken out first, since a float cannot hold the nanoseconds since 1970."""
    whole = ticks.astype(f"{ticks.dtype.kind}8[s]")
    seconds: Array = whole.view("i8") - origin + (ticks - whole) / np.timedelta64(1, "s")
    return seconds
