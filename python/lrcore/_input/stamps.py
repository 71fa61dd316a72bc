"""Time stamps, as whole steps of an even clock. Steps are floats here, with NaN for no stamp."""

from __future__ import annotations

import contextlib
from typing import Any, NamedTuple

import numpy as np

from .._base import _core
from .._base.types import Array
from .containers import is_instance
from .dates import dates_of_digits, read_dates

_DAY = 86_400
_WEEK, _YEAR = 7 * _DAY, 365.2425 * _DAY
# The step is this quantile of the intervals, so that most of the stamps may be absent.
_STEP_QUANTILE = 0.25
_ON_TIME = 0.25  # In steps. Months are within it, and so are days across a change of the clocks.
# Stamps are no clock if this share of the rows finds its step taken, as when sites are stacked. Of
# times that fall at random, 13% do.
_CROWDED = 0.2
# The days in a year, in cftime's calendars that have no leap years, and so no use for weeks.
_FIXED_YEARS = {"360_day": 360, "noleap": 365, "all_leap": 366}
_DIGITS = "digits"  # The spelling of dates such as 20240131.
_TIMES = ("datetime64", "timedelta64", "period", "datetime", "date", "timedelta")


class Clock(NamedTuple):
    """Step 0 is ``start`` seconds after the whole second ``origin``, in UTC if there is a zone."""

    origin: float
    start: float
    step: float
    kind: str  # "durations", "numbers", times that are "zoned" or "local", or a cftime calendar.
    spelling: str | None = None  # Of stamps that are text. A few new ones could be read two ways.

    @staticmethod
    def of(index: Any, with_numbers: bool = False) -> Clock | None:
        """None unless these labels are stamps, of which some differ. A number counts as seconds."""
        found = _times(index, with_numbers)
        if found is None or np.isnan(found.whole).all():
            return None
        origin = float(np.nanmin(found.whole))
        times = np.unique(found.since(origin)[~np.isnan(found.whole)])
        if len(times) < 2:
            return None
        intervals = np.diff(times)
        step = np.quantile(intervals, _STEP_QUANTILE, method="lower")
        # The short intervals can be counted in steps, and the long ones with the step that gives.
        for counted in (intervals[intervals <= 2 * np.median(intervals)], intervals):
            even = counted[_is_on_time(counted / step) & (counted > step / 2)]
            step = even.sum() / np.round(even / step).sum() if len(even) else step
        if (
            found.kind != "numbers"
            and step < _DAY
            and not _is_on_time((times - times[0]) / step).all()
        ):
            step = _DAY / round(_DAY / step)  # Uneven stamps may as well keep to the days.
        start = times[0] + step * _lateness((times - times[0]) / step)
        return Clock(origin, float(start), float(step), found.kind, found.spelling)

    @staticmethod
    def restored(stored: Any) -> Clock | None:
        clock = stored and Clock(float(stored[0]), float(stored[1]), float(stored[2]), *stored[3:])
        if clock and not clock.step > 0:
            raise ValueError("its clock has no step")
        return clock or None

    def steps_of(self, index: Any) -> Array | None:
        """None unless these labels are stamps of its kind."""
        found = _times(index, self.kind == "numbers" or self.spelling == _DIGITS, self.spelling)
        if found is None or found.kind != self.kind:
            return None
        places = (found.since(self.origin) - self.start) / self.step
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
        cycles: tuple[float, ...] = _DAY, _WEEK, _YEAR if self.step > 2 * _WEEK else 52 * _WEEK
        if self.kind in _FIXED_YEARS:
            cycles = _DAY, _FIXED_YEARS[self.kind] * _DAY
        periods: list[int] = []
        for seconds in () if self.kind == "numbers" else cycles:
            period = self.whole_steps(seconds, length)
            if period and 2 * period <= length and not (periods and period % periods[-1]):
                periods.append(period)
        return periods


def are_stamps(index: Any) -> bool:
    return _times(index) is not None


def seconds_of(index: Any, spelling: str | None = None) -> Array | None:
    """Of labels that are known to be times, from any origin. None if they cannot be read."""
    found = _times(index, True, spelling)
    return None if found is None else found.since(np.fmin.reduce(found.whole, initial=np.inf))


def doubt_about(index: Any) -> str | None:
    """Why text that looks like dates is not read as such, and the mend."""
    dates = None if index is None else read_dates(index)
    if dates is None or dates.doubt is None:
        return None
    return f"{dates.doubt}; convert them with pandas.to_datetime(..., format=...)"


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


class _Times(NamedTuple):
    """In seconds, and in two parts, since a float cannot hold the nanoseconds since 1970."""

    whole: Array
    rest: Array | float
    kind: str
    spelling: str | None = None

    def since(self, origin: float) -> Array:
        seconds: Array = self.whole - origin + self.rest
        return seconds


def _times(index: Any, with_numbers: bool = False, spelling: str | None = None) -> _Times | None:
    if index is None or index.nlevels > 1:
        return None
    if hasattr(index, "categories") and not (with_numbers and index.ordered and _are_names(index)):
        found = _times(index.categories, with_numbers, spelling)
        if found is None:
            return None
        rest = np.broadcast_to(found.rest, found.whole.shape)
        whole, rest = (np.append(part, np.nan)[index.codes] for part in (found.whole, rest))
        return found._replace(whole=whole, rest=rest)
    if hasattr(index, "categories"):
        return _Times(np.where(index.codes < 0, np.nan, index.codes), 0.0, "numbers")
    if index.dtype.kind in "iuf" and with_numbers:
        if (stamps := dates_of_digits(index)) is not None:
            found = _of_stamps(stamps)
            return found and found._replace(spelling=_DIGITS)
        numbers = index.to_numpy(np.float64, na_value=np.nan)
        return _Times(np.where(np.isfinite(numbers), numbers, np.nan), 0.0, "numbers")
    if dates := read_dates(index, spelling):
        found = None if dates.doubt else _of_stamps(dates.stamps)
        return found and found._replace(spelling=dates.spelling)
    if len(index) and all(is_instance(item, "cftime", "datetime") for item in index):
        return _of_calendar(index.tolist())
    return _of_stamps(index)


def _are_names(index: Any) -> bool:
    """Categories such as "before" and "after", whose order is all that they say of time."""
    return _times(index.categories, with_numbers=True) is None


def _of_calendar(stamps: list[Any]) -> _Times | None:
    if len({each.calendar for each in stamps}) > 1:
        return None
    epoch = stamps[0].replace(year=1970, month=1, day=1, hour=0, minute=0, second=0, microsecond=0)
    return _Times(
        np.array([(each - epoch).total_seconds() for each in stamps]), 0.0, epoch.calendar
    )


def _of_stamps(index: Any) -> _Times | None:
    if (ticks := _ticks(index)) is None:
        return None
    known, whole = index[~np.isnat(ticks)], ticks.astype(f"{ticks.dtype.kind}8[s]")
    kind = "zoned" if len(known) and getattr(known[0], "tzinfo", None) else "local"
    return _Times(
        np.where(np.isnat(ticks), np.nan, whole.view("i8")),
        (ticks - whole) / np.timedelta64(1, "s"),
        "durations" if ticks.dtype.kind == "m" else kind,
    )


def _ticks(index: Any) -> Array | None:
    """As NumPy's times or durations."""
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
