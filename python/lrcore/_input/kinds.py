"""What each column of a table is: as its type and values show, or as ``kinds`` says."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import numpy as np

from .._base.types import Array
from .._base.warnings import warn_caller
from .containers import is_table
from .labels import Labels
from .levels import Levels, column_items, column_names, find_levels, with_columns
from .numerals import read_numerals, warn_of_numerals
from .observations import Observations

_KINDS = "number", "count", "ordinal", "category", "id"
# Text names its rows if so many values are at least this share distinct. No level could be right.
_FEWEST_IDS, _DISTINCT = 20, 0.9


class Kind(NamedTuple):
    """Of a column that is not what its type alone would make it. It is stored as JSON."""

    place: int
    name: str
    numbers: tuple[float, ...] = ()  # The levels of a category or an ordinal.


class Columns(NamedTuple):
    coded: object  # The data, with numbers in every column.
    levels: dict[int, Levels]
    kinds: dict[Any, str]  # By label.


def check_kinds(kinds: object) -> dict[Any, str]:
    if not isinstance(kinds, Mapping):
        raise TypeError(f"kinds must be a dict from column to kind, not {kinds!r}")
    for label, kind in kinds.items():
        if not isinstance(kind, str) or kind not in _KINDS:
            names = ", ".join(map(repr, _KINDS))
            raise ValueError(f"kinds[{label!r}] must be one of {names}, not {kind!r}")
    return dict(kinds)


def read_columns(data: object, kinds: dict[Any, str]) -> Columns:
    """Only a table has levels."""
    if not is_table(data):
        return Columns(data, {}, kinds)
    data = with_numerals("data", data, [k for k, kind in kinds.items() if kind in _KINDS[:2]])
    levels, names, kinds = find_levels(data), column_names(data), dict(kinds)
    coded = {place: each.coded(column_items("data", data, place)) for place, each in levels.items()}
    for place, each in levels.items():
        label, seen = names[place], np.count_nonzero(~np.isnan(coded[place]))
        if label in kinds:
            levels[place] = _as_asked(label, each, kinds[label])
            coded[place] = levels[place].coded(column_items("data", data, place))
            continue
        are_numerals = each.is_text and warn_of_numerals(label, each.values.tolist())
        if each.is_text and seen >= _FEWEST_IDS and len(each.values) >= _DISTINCT * seen:
            kinds[label] = "id"
            if seen < len(coded[place]) and not are_numerals:
                warn_caller(
                    f"the column {label!r} hardly repeats a value, so it is taken for an id, and "
                    f"its gaps stay; pass kinds={{{label!r}: 'id'}}, or 'category' to fill them"
                )
    return Columns(with_columns("data", data, coded), levels, kinds)


def with_numerals(name: str, table: Any, labels: Collection[Any]) -> Any:
    """The table with the levels of these columns read as numbers."""
    names, columns = column_names(table), {}
    for place, each in find_levels(
        table, [j for j, own in enumerate(names) if own in labels]
    ).items():
        items = each.values.tolist()
        found = read_numerals(items)
        try:
            numbers = [found[item] if isinstance(item, str) else float(item) for item in items]
        except (KeyError, TypeError, ValueError):
            item = next(item for item in items if item not in found)
            raise ValueError(
                f"{name} has {item!r} in the column {names[place]!r}, which kinds says is of "
                "numbers; replace it with a number or a missing value"
            ) from None
        columns[place] = np.append(numbers, np.nan)[each.find(column_items(name, table, place))]
    return with_columns(name, table, columns)


def _as_asked(label: object, levels: Levels, kind: str) -> Levels:
    if kind != "ordinal" or not levels.is_nominal:
        return levels._replace(is_nominal=kind != "ordinal")
    if levels.is_text or levels.native[1:2] == ("Categorical",):
        raise ValueError(
            f"kinds makes the column {label!r} an ordinal, but its text has no order; make it an "
            "ordered categorical or an Enum, or give it as numbers"
        )
    values, listed = levels.values, levels.native[2:]
    if levels.native[1:2] == ("Enum",):
        values = values[np.argsort([listed.index(item) for item in values])]
    return levels._replace(values=values, is_nominal=False)


def placed_kinds(columns: Columns, seen: Observations, labels: Labels | None) -> tuple[Kind, ...]:
    """An empty column has none."""
    if not columns.kinds:
        return ()
    names = list(range(seen.shape[1])) if labels is None else labels.cols.tolist()
    if unknown := [label for label in columns.kinds if label not in names]:
        raise ValueError(f"kinds names the column {unknown[0]!r}, which data has not")
    _, cols, values, _ = seen.entries()
    found = []
    for place, label in enumerate(names):
        kind = columns.kinds.get(label)
        if kind is None or len(own := np.unique(values[cols == place])) == 0:
            continue
        if kind == "count" and (wrong := own[(own < 0) | (own % 1 != 0)]).size:
            raise ValueError(
                f"kinds makes the column {label!r} a count, but it has {wrong[0]}; use 'number'"
            )
        has_levels = kind in ("ordinal", "category") and place not in columns.levels
        found.append(Kind(place, kind, tuple(own.tolist()) if has_levels else ()))
    return tuple(found)


def snapped(estimate: Array, kinds: Collection[Kind]) -> Array:
    """In place: counts are whole, ordinals are levels, and an id is no estimate at all."""
    for place, name, numbers in kinds:
        if name == "id":
            estimate[:, place] = np.nan
        elif name == "count":
            estimate[:, place] = np.rint(estimate[:, place].clip(0))
        elif name == "ordinal" and numbers:
            estimate[:, place] = np.take(
                numbers, Levels(np.array(numbers), False).nearest(estimate[:, place])
            )
    return estimate
