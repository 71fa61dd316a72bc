"""``time`` and ``group``: which column, index level or axis says when a row is, and whose."""

from __future__ import annotations

import numbers
import re
from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np

from .._base.warnings import warn_caller
from .containers import as_narwhals, is_data_array, is_frame, is_table, pandas_ids
from .labels import Labels, labels_of
from .levels import column_names
from .stamps import are_stamps, doubt_about, seconds_of

_TIME_NAMES = re.compile(r"time|t|date|year|quarter|month|week|day|period|wave|visit|step", re.I)
_YEARS = 1800, 2200  # Whole numbers between these, in a level of an index, are years.


class Key(NamedTuple):
    """Where the data hold it: a ``"column"``, a ``"level"`` of the index, or an ``"axis"``."""

    where: str
    place: int


class Roles(NamedTuple):
    time: Key | None = None
    group: tuple[Key, ...] = ()
    other_dates: tuple[int, ...] = ()  # Columns that are no numbers, and have no other role.

    @property
    def passed(self) -> dict[int, str]:
        """The kind of each column that is passed through, by position."""
        named = [(self.time, "time"), *((key, "group") for key in self.group)]
        columns = {key.place: kind for key, kind in named if key and key.where == "column"}
        return dict.fromkeys(self.other_dates, "id") | columns


def find_roles(
    data: Any, time: object, group: object, kinds: Collection[Any], uses_order: bool
) -> Roles:
    """A column that ``kinds`` names is not taken for the time."""
    is_named = time is not None or group is not None
    labels = labels_of(data) if is_named or is_table(data) or is_data_array(data) else None
    if labels is None and not is_named:
        return Roles()
    listed = group if isinstance(group, list) else [] if group is None else [group]
    units = tuple(_named("group", each, data, labels) for each in listed)
    when = None if time is None else _named("time", time, data, labels)
    if when in units:
        raise ValueError(f"time and group both name {time!r}; they must differ")
    if labels is None:
        return Roles(when)
    if when and when.where == "axis" and units:
        raise ValueError(f"time is {time!r}, an axis; with group, name a column or an index level")

    names = labels.cols.tolist() if is_table(data) else []
    for key in (when, *units):
        if key and key.where == "column" and names[key.place] in kinds:
            raise ValueError(
                f"kinds names {names[key.place]!r}, the time or the group; leave it out"
            )
    typed, written = date_columns(data)
    if when is None and (uses_order or units):
        when = _level_of_time(labels.rows, units)
    if when is None and not are_stamps(labels.rows):
        free = [
            j for j in typed + written if names[j] not in kinds and Key("column", j) not in units
        ]
        when = _lone_dates(data, names, free, uses_order)
    if when and when.where == "level" and not units:
        units = tuple(Key("level", k) for k in range(labels.rows.nlevels) if k != when.place)
    roles = Roles(when, units)
    roles = roles._replace(other_dates=tuple(j for j in typed if j not in roles.passed))
    if time is not None and when:
        _check_times(time, key_values(data, labels, when), when.where == "axis")
    if not is_named and units and not _is_a_panel(labels.rows):
        warn_caller(
            "the MultiIndex is not read as a panel, since some of its labels repeat or are "
            "missing; give each row a unit and a time of its own, or pass series=False"
        )
        return Roles(other_dates=tuple(typed))
    return roles


def key_values(data: Any, labels: Labels, key: Key) -> Any:
    """As a pandas index."""
    if key.where == "column":
        return column_index(data, key.place)
    return labels[key.place] if key.where == "axis" else labels.rows.get_level_values(key.place)


def column_index(table: Any, place: int) -> Any:
    import pandas

    if is_frame(table):
        column = table.iloc[:, place]
    else:
        column = pandas_ids(as_narwhals("data", table)[:, place])
    return pandas.Index(column, dtype=column.dtype, copy=True, tupleize_cols=False)


def date_columns(data: Any) -> tuple[list[int], list[int]]:
    """The positions of those whose type is one of dates, and of those that are dates as text."""
    typed, written = [], []
    for place in columns_that_are(data, "MOU"):
        index = column_index(data, place)
        values = index.categories if hasattr(index, "categories") else index
        if values.inferred_type == "string":
            if doubt_about(values) or are_stamps(values):
                written.append(place)
        elif values.inferred_type not in ("timedelta", "timedelta64") and are_stamps(index):
            typed.append(place)
    return typed, written


def columns_that_are(data: Any, kinds: str) -> list[int]:
    """The positions of those of these kinds of NumPy's. Text and categories count as objects."""
    if is_frame(data):
        return [j for j, dtype in enumerate(data.dtypes) if dtype.kind in kinds]
    if not is_table(data):
        return []
    import narwhals as nw

    def kind(dtype: Any) -> str:
        if dtype in (nw.String, nw.Categorical, nw.Enum):
            return "O"
        return "M" if dtype in (nw.Date, nw.Datetime) else "i" if dtype.is_integer() else "f"

    schema = as_narwhals("data", data).schema
    return [j for j, dtype in enumerate(schema.values()) if kind(dtype) in kinds]


def _named(argument: str, name: Any, data: Any, labels: Labels | None) -> Key:
    columns = column_names(data) if is_table(data) else []
    levels = list(labels.rows.names) if labels else []
    is_integer = isinstance(name, numbers.Integral) and not isinstance(name, bool)
    if not (is_integer or isinstance(name, str | tuple)):
        raise TypeError(
            f"{argument} must be the name of a column or level, not a {type(name).__name__}"
        )
    if columns.count(name) == 1:
        return Key("column", columns.index(name))
    if levels.count(name) == 1 or (is_integer and len(levels) > 1 and 0 <= name < len(levels)):
        return Key("level", levels.index(name) if name in levels else int(name))
    axes = list(data.dims) if is_data_array(data) else [None, labels and labels.cols.name]
    if argument == "time" and (name in axes or (is_integer and -2 <= name < 2)):
        return Key("axis", axes.index(name) if name in axes else int(name) % 2)
    known = [each for each in (*columns, *levels) if each is not None]
    mend = f"one of {known}" if known else "a column of a DataFrame"
    raise ValueError(
        f"{argument} is {name!r}, but must name {mend}" + ", or be an axis" * (argument == "time")
    )


def _level_of_time(index: Any, units: Collection[Key]) -> Key | None:
    if index.nlevels == 1:
        is_time = bool(units) and Key("level", 0) not in units and are_stamps(index)
        return Key("level", 0) if is_time else None
    free = {k: level for k, level in enumerate(index.levels) if Key("level", k) not in units}
    for test in (are_stamps, _counts_time):
        if len(found := [k for k, level in free.items() if test(level)]) == 1:
            return Key("level", found[0])
        if found:
            return None
    for level in free.values():
        if doubt := doubt_about(level):
            warn_caller(f"a level of the MultiIndex looks like dates, but is not the time: {doubt}")
    return None


def _counts_time(level: Any) -> bool:
    if level.dtype.kind not in "iuf" or len(level) == 0:
        return False
    are_years = level.dtype.kind != "f" and _YEARS[0] <= level.min() and level.max() <= _YEARS[1]
    return bool(_TIME_NAMES.fullmatch(str(level.name)) or (level.name is None and are_years))


def _is_a_panel(index: Any) -> bool:
    return bool(index.is_unique) and all((codes >= 0).all() for codes in index.codes)


def _lone_dates(data: Any, names: list[Any], places: list[int], uses_order: bool) -> Key | None:
    if len(places) > 1 and uses_order:
        warn_caller(
            f"the columns {[names[j] for j in places]} all hold dates, so none is used as time; "
            "name one with time=, or pass series=False"
        )
    if len(places) != 1:
        return None
    if uses_order and (doubt := doubt_about(column_index(data, places[0]))):
        name = names[places[0]]
        warn_caller(f"the column {name!r} looks like dates, but is not used as time: {doubt}")
    return Key("column", places[0])


def _check_times(name: object, times: Any, may_be_names: bool) -> None:
    """The steps along an axis are in order, whatever their labels."""
    if doubt := doubt_about(times):
        raise ValueError(f"time is {name!r}, whose dates cannot be read: {doubt}")
    seconds = seconds_of(times)
    if not may_be_names and (seconds is None or np.isnan(seconds).all()):
        raise ValueError(
            f"time is {name!r}, which has {times[:1].tolist()}; it must hold dates, durations, "
            "numbers or ordered categories"
        )
