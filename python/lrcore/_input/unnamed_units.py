"""Noticing a column that plainly names the units of a panel, though ``group`` does not."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any

import numpy as np

from .._base.types import Array
from .._base.warnings import warn_caller
from .containers import as_narwhals, is_frame, table_columns
from .levels import column_names
from .roles import column_index, columns_that_are

# With fewer, a column is an ordinary category, whose indicators give each level its own mean.
_FEWEST_UNITS = 20
_FEWEST_VALUES = (
    10  # A column with fewer may be constant within units merely as a coarser category.
)
_SAMPLE = 5000  # Rows, and no more columns than the next, which bound the cost of looking.
_MOST_COLUMNS = 50
# Not days or hours, which also start again within the months or weekdays of a single series.
_COUNTERS = "year", "time", "t", "wave", "visit", "period", "step"


def warn_of_units(
    data: Any, coded: Any, kinds: Collection[Any], passed: Collection[int] = ()
) -> None:
    """If a column with gaps never varies within the levels of another. ``coded`` is numbers."""
    if not (places := columns_that_are(data, "OUiu")[:_MOST_COLUMNS]):
        return
    names = column_names(data)
    places = [j for j in places if j not in passed and names[j] not in kinds]
    if not is_frame(data):
        data, coded = (as_narwhals("data", each).to_native() for each in (data, coded))
    numbers: list[tuple[Any, Array]] | None = None
    for place in places:
        index = column_index(data[:_SAMPLE], place)
        codes, units = index.factorize()
        if not _FEWEST_UNITS <= len(units) <= len(codes) / 2 or codes.min() < 0:
            continue
        # Integers are mostly measurements, unless the rows of each stand together.
        if index.dtype.kind in "iu" and np.count_nonzero(np.diff(codes)) >= len(units):
            continue
        numbers = _with_gaps(coded[:_SAMPLE]) if numbers is None else numbers
        for name, values in numbers:
            if name != names[place] and _is_constant_within(codes, values):
                warn_caller(
                    f"the column {names[place]!r} seems to name units, since {name!r} never varies "
                    f"within one; pass group={names[place]!r}, so that a unit's rows inform each "
                    f"other, or kinds={{{names[place]!r}: 'category'}}"
                )
                return


def warn_of_stacking(data: Any, kinds: Collection[Any]) -> None:
    """If each level of a column of text runs through the same years, or the like, in its turn."""
    texts = columns_that_are(data, "OU")[:_MOST_COLUMNS]
    names = column_names(data) if texts else []
    for when in (j for j, name in enumerate(names) if str(name).lower() in _COUNTERS):
        times = column_index(data, when)
        if times.dtype.kind not in "iuf" or times.hasnans or 2 * times.nunique() > len(times):
            continue
        restarts = np.diff(times.to_numpy(np.float64)) <= 0
        for place in (j for j in texts if names[j] not in kinds):
            codes, units = column_index(data, place).factorize()
            changes = np.diff(codes) != 0
            if changes.sum() < len(units) <= len(codes) / 2 and not (restarts & ~changes).any():
                warn_caller(
                    f"the rows were taken as one sequence, but seem to be a stacked panel; pass "
                    f"group={names[place]!r} and time={names[when]!r}, or series=False"
                )
                return


def warn_of_repeats(data: Any, times: Any) -> None:
    """Times that repeat so often are no clock. A column may say why."""
    steps, mend = times.factorize()[0], "name the units with group="
    for place in columns_that_are(data, "OUiu")[:_MOST_COLUMNS]:
        codes, units = column_index(data, place).factorize()
        is_unique = len(np.unique(codes * (len(steps) + 1) + steps)) == len(steps)
        if is_unique and len(units) * (steps.max() + 1) <= 2 * len(steps):
            mend = f"pass group={column_names(data)[place]!r}"
            break
    warn_caller(
        "many rows share their date with another, as those of a stacked panel do, so the dates are "
        f"not used; {mend}, or pass series=False"
    )


def _with_gaps(coded: Any) -> list[tuple[Any, Array]]:
    first = coded.iloc[:, : _MOST_COLUMNS**2] if is_frame(coded) else coded
    found = (
        (name, np.ma.filled(values.astype(np.float64), np.nan))
        for name, values in table_columns("data", first)
        if values.dtype.kind in "iuf"
    )
    return [(name, values) for name, values in found if np.isnan(values).any()]


def _is_constant_within(codes: Array, values: Array) -> bool:
    seen = ~np.isnan(values)
    codes, values, own = codes[seen], values[seen], np.empty(codes.max() + 1)
    own[codes] = values
    repeats = len(codes) - len(np.unique(codes))
    is_varied = len(np.unique(values)) >= _FEWEST_VALUES
    return repeats >= _FEWEST_UNITS and is_varied and bool((own[codes] == values).all())
