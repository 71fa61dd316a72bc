"""Columns of categories, text or booleans: reading them as numbers, and giving them back."""

from __future__ import annotations

import contextlib
import importlib
import numbers
import sys
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from .._base.types import Array
from .._base.warnings import warn_caller
from .containers import as_narwhals, columnar_library, is_frame

_TYPED = ("str", "string", "boolean", "bool[pyarrow]")  # Not numeric, even if empty.


class Levels(NamedTuple):
    """The values that a column takes."""

    values: Any  # A pandas.Index, of the column's own type if it came from pandas.
    is_nominal: bool  # If not, they are booleans or ordered numbers, and are fitted as numbers.
    native: tuple[Any, ...] = ()  # Describes the type of a column of polars or Arrow.

    @property
    def kind(self) -> str:
        if self.is_nominal:
            return "category"
        return "flag" if isinstance(self.values.tolist()[0], bool) else "ordinal"

    @property
    def is_text(self) -> bool:
        """And not a categorical type, which says what it is."""
        is_typed = self.native[1:2] in (("Categorical",), ("Enum",)) or len(self.native) > 2
        return self.is_nominal and not (is_typed or hasattr(self.values, "categories"))

    @property
    def numbers(self) -> Array:
        """What stands for each in a matrix: itself if they are numbers, or else its position."""
        items = self.values.tolist()
        if _are_numbers(items):
            return np.array(items, np.float64)
        return np.arange(len(items), dtype=np.float64)

    def nearest(self, values: Array) -> Array:
        """The position of the level nearest to each number, and -1 for NaN."""
        own = self.numbers
        order = np.argsort(own)
        places: Array = order[np.searchsorted(own[order[:-1]] / 2 + own[order[1:]] / 2, values)]
        return np.where(np.isnan(values), -1, places)

    def coded(self, items: Array) -> Array:
        """What is not among the levels is a gap."""
        found: Array = np.append(self.numbers, np.nan)[self.find(items)]
        return found

    def find(self, items: Array) -> Array:
        """The position of each item, or -1."""
        places = {level: place for place, level in enumerate(self.values.tolist())}
        return np.fromiter((places.get(item, -1) for item in items), np.intp, len(items))


def find_levels(table: Any, places: Iterable[int] | None = None) -> dict[int, Levels]:
    """By position, for the columns that have any."""
    names, read = column_names(table), _of_frame if is_frame(table) else _of_columnar
    found = dict(read(table, set(range(len(names)) if places is None else places)))
    for place, levels in found.items():
        if len(levels.values) == 0:
            warn_caller(
                f"the column {names[place]!r} is empty, so it has no levels, and is filled with "
                "numbers; drop it"
            )
    return {place: levels for place, levels in found.items() if len(levels.values)}


def has_levels(table: Any) -> bool:
    read = _of_frame if is_frame(table) else _of_columnar
    return next(read(table, set(range(len(column_names(table))))), None) is not None


def as_coded(name: str, table: Any, levels: Mapping[int, Levels]) -> Any:
    """The table with numbers in these columns."""
    columns = {
        place: each.coded(column_items(name, table, place)) for place, each in levels.items()
    }
    return with_columns(name, table, columns)


def as_decoded(coded: Any, levels: Mapping[int, Levels], originals: Mapping[int, Array]) -> Any:
    """The reverse, for a filled table. Any ``originals`` that are not gaps stand, level or not."""
    import pandas

    columns = {}
    for place, each in levels.items():
        codes, values = (
            each.nearest(column_items("table", coded, place).astype(np.float64)),
            each.values,
        )
        if (items := originals.get(place)) is not None:
            is_new = (each.find(items) < 0) & ~pandas.isna(items)
            if is_new.any():
                new_codes, new = pandas.factorize(items[is_new])
                codes[is_new], values = len(values) + new_codes, _extended(values, new.tolist())
        if is_frame(coded) and each.native[:1] == ("pyarrow",) and each.native[2:]:
            column = _native_column("pyarrow", values, codes, each.native)
            columns[place] = pandas.Series(pandas.arrays.ArrowExtensionArray(column), coded.index)
        elif is_frame(coded):
            column = pandas.Series(values.take(codes), coded.index, values.dtype)
            columns[place] = column.mask(codes < 0) if codes.min(initial=0) < 0 else column
        else:
            columns[place] = _native_column(
                str(columnar_library(coded)), values, codes, each.native
            )
    return with_columns("table", coded, columns)


def items_of(name: str, table: Any, places: Mapping[int, int]) -> dict[int, Array]:
    """The columns at these places, as objects, under their keys."""
    return {key: column_items(name, table, place) for key, place in places.items()}


def column_names(table: Any) -> list[Any]:
    return list(table.columns if is_frame(table) else as_narwhals("table", table).columns)


def column_items(name: str, table: Any, place: int) -> Array:
    if is_frame(table):
        return np.asarray(table.iloc[:, place].astype(object))
    column = as_narwhals(name, table)[:, place]
    return np.fromiter(column.to_list(), object, len(column))


def with_columns(name: str, table: Any, columns: Mapping[int, Any]) -> Any:
    if not columns:
        return table
    if is_frame(table):
        table = table.copy(deep=False)
        for place, column in columns.items():
            table.isetitem(place, column)
        return table
    table, names = as_narwhals(name, table).to_native(), column_names(table)
    if columnar_library(table) == "polars":
        series = sys.modules["polars"].Series
        return table.with_columns(series(names[place], each) for place, each in columns.items())
    for place, column in columns.items():
        table = table.set_column(place, names[place], [column])
    return table


def _of_frame(frame: Any, places: set[int]) -> Any:
    import pandas

    for place, dtype in enumerate(frame.dtypes):
        is_dictionary = hasattr(getattr(dtype, "pyarrow_dtype", None), "index_type")
        if place not in places or (dtype.kind not in "bOUS" and not is_dictionary):
            continue
        column = frame.iloc[:, place]
        if is_dictionary:
            yield place, _of_dictionary(sys.modules["pyarrow"].array(column))
            continue
        if isinstance(dtype, pandas.CategoricalDtype):
            codes = np.unique(column.cat.codes)
            values = pandas.CategoricalIndex(
                pandas.Categorical.from_codes(codes[codes >= 0], dtype=dtype)
            )
            is_scale = dtype.ordered and _are_numbers(values.tolist())
            yield place, Levels(values, not is_scale and dtype.categories.dtype != bool)
            continue
        seen = pandas.Index(column.dropna().astype(object), dtype=object, tupleize_cols=False)
        if seen.inferred_type == "boolean":
            yield place, Levels(pandas.Index([False, True], dtype=dtype), False)
        elif seen.inferred_type in ("string", "bytes") or (seen.empty and dtype in _TYPED):
            yield place, Levels(pandas.Index(sorted(set(seen)), dtype=dtype), True)


def _of_columnar(table: Any, places: set[int]) -> Any:
    import narwhals
    import pandas

    frame = as_narwhals("data", table)
    for place, (label, dtype) in enumerate(frame.schema.items()):
        with_levels = narwhals.Boolean, narwhals.String, narwhals.Categorical, narwhals.Enum
        if place not in places or dtype not in with_levels:
            continue
        column = frame.get_column(label)
        if hasattr(getattr(column.to_native(), "type", None), "index_type"):
            yield place, _of_dictionary(column.to_native())
            continue
        seen = set(column.to_list()) - {None}
        is_flag = dtype == narwhals.Boolean
        values = pandas.Index([False, True] if seen and is_flag else sorted(seen), dtype=object)
        yield place, Levels(values, not is_flag, _described(column.to_native()))


def _of_dictionary(column: Any) -> Levels:
    """Of an Arrow dictionary. If it is ordered, so are its values, used or not."""
    import pandas

    kind, seen = column.type, set(column.to_pylist()) - {None}
    chunks = getattr(column, "chunks", [column])
    listed = dict.fromkeys(item for chunk in chunks for item in chunk.dictionary.to_pylist())
    order = [item for item in listed if item is not None] if kind.ordered else []
    items = [item for item in order if item in seen] or sorted(seen)
    native = "pyarrow", str(kind.value_type), str(kind.index_type), kind.ordered, *order
    is_scale = (kind.ordered and _are_numbers(items)) or str(kind.value_type) == "bool"
    return Levels(pandas.Index(items, dtype=object), not is_scale, native)


def _described(column: Any) -> tuple[Any, ...]:
    if (polars := sys.modules.get("polars")) and isinstance(column, polars.Series):
        kind, details = column.dtype, []
        if kind == polars.Enum:
            details = kind.categories.to_list()
        elif isinstance(kind, polars.Categorical) and hasattr(
            polars, "Categories"
        ):  # From polars 1.32 on.
            own = kind.categories
            details = [own.name(), own.namespace(), str(own.physical())]
        return "polars", kind.base_type().__name__, *details
    return "pyarrow", str(column.type)


def _native_column(library: str, values: Any, codes: Array, native: tuple[Any, ...]) -> Any:
    """Its type is left to the library, unless that is the one which was fitted."""
    module, items = importlib.import_module(library), values.tolist()
    kind, *details = native[1:] if native[:1] == (library,) else (None,)
    if library == "polars":
        column = module.Series([*items, None]).gather(codes % (len(items) + 1))
        if kind == "Enum":
            return column.cast(module.Enum(list(dict.fromkeys([*details, *items]))))
        if kind == "Categorical" and details and hasattr(module, "Categories"):
            name, namespace, physical = details
            own_categories = module.Categories(name, namespace, getattr(module, physical))
            return column.cast(module.Categorical(own_categories))
        return column.cast(module.Categorical) if kind == "Categorical" else column
    own = None
    with contextlib.suppress(ValueError):  # A few types, such as zoned times, have no alias.
        own = kind and module.type_for_alias(kind)
    if not details:
        return module.array([None if code < 0 else items[code] for code in codes], own)
    index_type, is_ordered, *order = details
    places = {item: place for place, item in enumerate(dict.fromkeys([*order, *items]))}
    renumbered = np.array([places[item] for item in items])[codes]
    indices = module.array(renumbered, module.type_for_alias(index_type), mask=codes < 0)
    dictionary = module.array(list(places), own)
    return module.DictionaryArray.from_arrays(indices, dictionary, ordered=is_ordered)


def _extended(values: Any, new: list[Any]) -> Any:
    import pandas

    items = [*values.tolist(), *new]
    if isinstance(values, pandas.CategoricalIndex):
        values = values.add_categories([item for item in new if item not in values.categories])
    elif {type(item) for item in new} != {type(items[0])}:
        values = values.astype(object)
    return pandas.Index(items, dtype=values.dtype, tupleize_cols=False)


def _are_numbers(items: list[Any]) -> bool:
    """And ones that single precision tells apart, so that any matrix can hold them."""
    if not all(isinstance(item, numbers.Real) and abs(float(item)) < 2**24 for item in items):
        return False
    return len(np.unique(np.array(items, np.float32))) == len(items)
