"""Time stamps, as whole steps of an even clock. Steps are floats here, with NaN for no stamp."""

from __future__ import annotations

import contextlib
from typing import Any, NamedTuple

import numpy as np

from .._base import _core
from .._base.types import Array

_DAY = 86_400
_WEEK, _YEAR = 7 * _DAY, 365.2425 * _DAY
# The step is this quantile of the intervals, so that most of the stamps may be absent.
_STEP_QUANTILE = 0.25
_ON_TIME = 0.25  # In steps. Months are within it, and so are days across a change of the clocks.
# Stamps are no clock if this share of the rows finds its step taken, as when sites are stacked. Of
# times that fall at random, 13% do.
_CROWDED = 0.2
_TIMES = ("datetime64", "timedelta64", "period", "datetime", "date", "timedelta")


class Clock(NamedTuple):
    """Step 0 is ``start`` seconds after the whole second ``origin``, in UTC if there is a zone."""

    origin: float
    start: float
    step: float
    kind: str  # Of the stamps: "durations", or times that are "zoned" or "local".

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
            even = counted[_is_on_time(counted / step) & (counted > step / 2)]
            step = even.sum() / np.round(even / step).sum() if len(even) else step
        if step < _DAY and not _is_on_time((times - times[0]) / step).all():
            step = _DAY / round(_DAY / step)  # Uneven stamps may as well keep to the days.
        start = times[0] + step * _lateness((times - times[0]) / step)
        return Clock(origin, float(start), float(step), _kind(index, ticks))

    @staticmethod
    def restored(stored: Any) -> Clock | None:
        clock = stored and Clock(float(stored[0]), float(stored[1]), float(stored[2]), str(stored[3]))
        if clock and not clock.step > 0:
            raise ValueError("its clock has no step")
        return clock or None

    def steps_of(self, index: Any) -> Array | None:
        """None unless these labels are stamps of its kind."""
        ticks = _ticks(index)
        if ticks is None or _kind(index, ticks) != self.kind:
            return None
        places = (_seconds(ticks, self.origin) - self.start) / self.step
        # Stamps that are all half a step late must all be rounded the same way.
        steps: Array = np.floor(places - _lateness(places) + 0.5)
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


def are_crowded(steps: Array) -> bool:
    known = steps[~np.isnan(steps)]
    return len(np.unique(known)) < (1 - _CROWDED) * len(known)


def steps_of_new_rows(fitted: Clock | None, index: Any, count: int) -> tuple[Array, bool]:
    """And whether they are on the fit's clock. If not, any stamps are read as a fit reads them."""
    for clock in (fitted, Clock.of(index)):
        steps = clock.steps_of(index) if clock else None
        if steps is None or are_crowded(steps):
            continue
        if clock is not fitted and np.nanmax(steps) > _core.SPARSEST_GRID * count:
            steps = np.where(np.isnan(steps), np.nan, _core.on_grid(steps, 1, 1))
        return steps, clock is fitted
    return np.arange(count, dtype=float), False


def _is_on_time(places: Array) -> Array:
    is_near: Array = abs(places - np.round(places)) <= _ON_TIME
    return is_near


def _lateness(places: Array) -> float:
    """Their mean distance past a whole step, on a circle. It shrinks if they disagree."""
    mean = np.nansum(np.exp(2j * np.pi * (places % 1))) / max(np.isfinite(places).sum(), 1)
    return float(abs(mean) * np.angle(mean) / (2 * np.pi))


def _kind(index: Any, ticks: Array) -> str:
    if ticks.dtype.kind == "m":
        return "durations"
    known = index[~np.isnat(ticks)]
    return "zoned" if len(known) and getattr(known[0], "tzinfo", None) else "local"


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
