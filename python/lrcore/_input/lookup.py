"""Finding the rows and columns that a caller names, by label or by position."""

from __future__ import annotations

import numbers
from collections.abc import Iterator, MappingView
from typing import Any, Literal, NamedTuple, TypeAlias, get_args

import numpy as np
from scipy.sparse import issparse

from .._base.types import Array, Shape
from .._base.warnings import warn_caller
from .arrays import as_indices
from .containers import columnar_library, is_instance
from .labels import Labels
from .large_integers import has_large
from .observed import Observed
from .scalars import check_choice

By: TypeAlias = Literal["label", "position"]
Unknown: TypeAlias = Literal["raise", "prior", "nan"]

UNKNOWN_MEND = "pass unknown='prior' or unknown='nan' to allow ids that the fit has not seen"

# Values of pandas' ``inferred_type``.
_INTEGERS = {"integer", "integer-na", "mixed-integer"}
_FLOATS = {"floating", "mixed-integer-float", "decimal"}


class Found(NamedTuple):
    places: Array  # An id that the fit has not seen stands just past its last row or column.
    keys: Array  # The ids as they were given, in the same shape.


class Lookup:
    """The ``by`` and ``unknown`` of one call, on a fit of this shape."""

    def __init__(self, labels: Labels | None, shape: Shape, by: object, unknown: object) -> None:
        self._labels, self._shape = labels, shape
        self._by = None if by is None else check_choice("by", by, get_args(By))
        self.unknown = check_unknown(unknown)

    def find(self, name: str, wanted: Any, axis: int) -> Found:
        if self._labels is None:
            return self._by_position(name, wanted, axis)
        index = self._index(axis)
        keys = _as_keys(name, wanted, index)
        if keys.size == 0 or self._are_positions(name, keys, index):
            return self._by_position(name, keys, axis)
        places = _places_of(name, keys, index)
        absent = places < 0
        if absent.any():
            self._report_absent(name, keys[absent][0], index)
        return Found(np.where(absent, len(index), places), keys)

    def names_rows(self, wanted: object) -> bool:
        """Whether it lists rows of the fit, and is not a matrix of new ones."""
        if isinstance(wanted, int | np.integer | str):
            return True
        if isinstance(wanted, Observed) or issparse(wanted) or columnar_library(wanted):
            return False
        if self._labels is not None and isinstance(wanted, list | tuple):
            index = self._labels.rows
            if _holds_tuples(index):
                return _tuple_keys(wanted, index).ndim < 2
        try:
            return np.ndim(wanted) != 2  # type: ignore[arg-type]
        except ValueError:  # It is ragged, and either reader says so.
            return True

    def _report_absent(self, name: str, key: object, index: Any) -> None:
        key = key.item() if isinstance(key, np.number | np.bool_) else key
        problem = f"{name} has {key!r}, which is not a label of the data"
        # Ids read from a file often differ from the data's only in being text, or in not being.
        twin = int(key) if isinstance(key, str) and key.isdecimal() else str(key)
        is_text_or_not = _inferred_type(index) == ("string" if isinstance(twin, str) else "integer")
        if is_text_or_not and twin in index:
            problem += f", though {twin!r} is; convert the ids to the labels' type"
            if self.unknown == "raise":
                raise IndexError(problem)
            warn_caller(problem)
        elif self.unknown == "raise":
            raise IndexError(f"{problem}; {UNKNOWN_MEND}")

    def _index(self, axis: int) -> Any:
        assert self._labels is not None
        return self._labels.cols if axis else self._labels.rows

    def _by_position(self, name: str, wanted: Any, axis: int) -> Found:
        size = self._shape[axis]
        keys = as_indices(name, wanted, size if self.unknown == "raise" else None, UNKNOWN_MEND)
        if self.unknown == "raise":
            return Found(keys, keys)
        return Found(np.asarray(np.minimum(keys.astype(np.int64), size)), keys)

    def _are_positions(self, name: str, keys: Array, index: Any) -> bool:
        assert self._labels is not None
        kind = keys.dtype.kind
        if kind == "b":  # A mask is refused as positions, and not taken for unseen labels.
            return _inferred_type(index) not in ("boolean", "mixed", "mixed-integer")
        if self._by == "position":
            return kind in "iuf" or all(isinstance(key, numbers.Integral) for key in keys.flat)
        if kind not in "iuf" or self._by == "label" or self._labels.are_ids:
            return False
        if kind == "f":  # Where no label is a number, a whole float can only be a position.
            may_be_numbers = _INTEGERS | _FLOATS | {"interval", "mixed"}
            return _inferred_type(index) not in may_be_numbers
        if _has_other_integers(index):
            warn_caller(
                f"the integers in {name} are read as positions, but the data's labels there are "
                "other integers; say which you mean with by='label' or by='position'"
            )
        return True


def check_unknown(unknown: object) -> str:
    return check_choice("unknown", unknown, get_args(Unknown))


def _inferred_type(index: Any) -> str:
    if hasattr(index, "levels"):
        return "tuple"
    return str(getattr(index, "categories", index).inferred_type)


def _has_other_integers(index: Any) -> bool:
    """Whether the labels are whole numbers, and not their own positions."""
    inferred = _inferred_type(index)
    if inferred == "mixed-integer":
        return True
    if not (inferred in _INTEGERS or (inferred in _FLOATS and _are_whole(index))):
        return False
    if index.hasnans or index[0] != 0 or index[-1] != len(index) - 1:
        return True
    plain = index.astype(np.int64) if hasattr(index, "categories") else index
    return not (plain.is_monotonic_increasing and plain.is_unique)  # pandas remembers both.


def _are_whole(index: Any) -> bool:
    values = index.dropna().to_numpy(np.float64)
    return bool((values == np.floor(values)).all())


def _holds_tuples(index: Any) -> bool:
    if hasattr(index, "levels"):
        return True
    is_mixed = _inferred_type(index) in ("mixed", "mixed-integer")
    return is_mixed and any(isinstance(label, tuple) for label in index)


def _as_keys(name: str, wanted: Any, index: Any) -> Array:
    """An array with one id in each item, none of them rounded or turned into text."""
    if np.ma.is_masked(wanted):
        raise TypeError(f"{name} has masked entries; remove them")
    if isinstance(wanted, Iterator | MappingView):  # NumPy would take the whole of it for one id.
        raise TypeError(f"{name} is a {type(wanted).__name__}; pass a list of its items")
    is_listed = isinstance(wanted, list | tuple)
    if is_listed and _holds_tuples(index):
        keys = _tuple_keys(wanted, index)
        if any(isinstance(key, tuple) for key in keys.flat):
            return keys
    try:
        keys = np.asarray(wanted)
    except ValueError as error:
        raise ValueError(f"{name} is ragged; give a plain array of ids") from error
    if keys.dtype.kind in "US":
        return np.asarray(wanted, object) if is_listed else keys.astype(object)
    if keys.dtype.kind == "f" and has_large(keys):  # NumPy may have rounded them.
        if is_instance(wanted, "pandas", "Series", "Index"):
            return np.asarray(wanted.astype(object))
        return np.asarray(wanted, object) if is_listed else keys
    return keys


def _tuple_keys(wanted: Any, index: Any) -> Array:
    """Lists nest as for NumPy, but a tuple that can be a label is one item."""
    is_tuple = isinstance(wanted, tuple)
    if not (isinstance(wanted, list) or (is_tuple and _is_a_list_of_ids(wanted, index))):
        item = np.empty((), object)
        item[()] = wanted
        return np.asarray(wanted, object) if isinstance(wanted, np.ndarray) else item
    parts = [_tuple_keys(part, index) for part in wanted]
    if len({part.shape for part in parts}) == 1:
        return np.stack(parts)
    return np.fromiter(wanted, object, len(wanted))


def _is_a_list_of_ids(given: tuple[Any, ...], index: Any) -> bool:
    if all(isinstance(item, tuple) for item in given):
        return not any(map(_holds_tuples, getattr(index, "levels", ()))) and not any(
            isinstance(label, tuple) and label == given for label in index.to_flat_index()
        )
    if hasattr(index, "levels") and all(isinstance(item, numbers.Integral) for item in given):
        numeric = _INTEGERS | _FLOATS | {"boolean", "mixed"}
        takes_numbers = all(_inferred_type(level) in numeric for level in index.levels)
        return not (takes_numbers and len(given) == index.nlevels)
    return False


def _places_of(name: str, keys: Array, index: Any) -> Array:
    """With -1 for a key that is not a label."""
    import pandas

    if not index.is_unique:
        raise ValueError(
            f"the data's labels repeat, so they cannot name {name}; give integers, with "
            "by='position'"
        )
    flat = keys.ravel()
    if hasattr(index, "levels"):
        # pandas would match a longer tuple by its first items.
        whole = np.array([isinstance(key, tuple) and len(key) == index.nlevels for key in flat])
        places = np.full(len(flat), -1)
        if whole.any():
            places[whole] = index.get_indexer(pandas.MultiIndex.from_tuples(flat[whole]))
        return places.reshape(keys.shape)

    if getattr(index, "is_overlapping", False):  # A number could be in two of these intervals.
        index = index.astype(object)
    if flat.dtype.kind == "f":  # 0.1 names the float32 nearest to it.
        with np.errstate(over="ignore"):
            flat = flat.astype(np.float32 if index.dtype == np.float32 else np.float64)
    target = pandas.Index(flat.tolist() if flat.dtype == object else flat, tupleize_cols=False)
    if flat.dtype == object and target.dtype.kind == "f":
        target = pandas.Index(flat, dtype=object)
    try:
        return np.asarray(index.get_indexer(target)).reshape(keys.shape)
    except TypeError as error:
        raise TypeError(f"{name} must hold labels of the data: {error}") from None
