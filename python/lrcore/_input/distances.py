"""The arguments of ``locate``."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .._base.types import Array
from .arrays import as_indices, as_matrix, check_finite, checked_array
from .containers import is_frame
from .coordinates import Entries
from .data import any_entries
from .labels import Labels, labels_of
from .mask import check_sides

_ROUNDING = 1e-3  # Of the largest distance. A root of single precision's rounding stays below.


class Distances(NamedTuple):
    """Each pair once, with the lower point first."""

    entries: Entries
    labels: Labels | None


def read_distances(data: object) -> Distances:
    rows, cols, values, shape = any_entries("distances", data)
    if values.dtype.kind == "c":
        raise TypeError("distances is complex; a distance is a real number")
    labels = labels_of(data)
    if (values < 0).any():
        k = values.argmin()
        raise ValueError(
            f"{_cell(rows[k], cols[k], labels)} is {values[k]}, but a distance cannot be negative; "
            "put NaN where it is unknown, or clip it at zero"
        )
    if labels is not None and not labels.rows.equals(labels.cols):
        rows, cols, labels = _on_one_index(rows, cols, labels)
        shape = len(labels.rows), len(labels.rows)
    _check_square(shape)

    own = rows == cols
    if (wrong := own & (values > _ROUNDING * values.max(initial=0))).any():
        k = wrong.argmax()
        raise ValueError(
            f"{_cell(rows[k], cols[k], labels)} is {values[k]}, but a point's distance from itself "
            "is zero; pass distances, not similarities or coordinates"
        )
    if own.all():
        raise ValueError("distances has no observations off its diagonal")
    return Distances(_each_pair_once(rows[~own], cols[~own], values[~own], shape[0]), labels)


def _cell(row: int, col: int, labels: Labels | None) -> str:
    if labels is None:
        return f"distances[{row}, {col}]"
    return f"the distance from {labels.rows[row]!r} to {labels.cols[col]!r}"


def _check_square(shape: tuple[int, int]) -> None:
    if shape[0] != shape[1]:
        raise ValueError(
            f"distances must be square, with a row and a column for each point, but it is "
            f"{shape[0]} x {shape[1]}; for a list of pairs, pass lrcore.Observed(i, j, d, (n, n))"
        )
    check_sides(shape)


def _on_one_index(rows: Array, cols: Array, labels: Labels) -> tuple[Array, Array, Labels]:
    """Ids are pooled, and other labels matched if they can be. Otherwise places count."""
    first, second = labels.rows, labels.cols
    are_unique = first.is_unique and second.is_unique
    if labels.are_ids or (are_unique and set(first) == set(second)):
        points = first.append(second[~second.isin(first)])
        return rows, points.get_indexer(second)[cols], labels._replace(rows=points, cols=points)
    _check_square((len(first), len(second)))
    is_unnamed = [list(index) == list(range(len(index))) for index in (first, second)]
    if not any(is_unnamed):
        raise ValueError(
            "distances has other labels on its rows than on its columns; name the points alike"
        )
    points = second if is_unnamed[0] else first
    return rows, cols, labels._replace(rows=points, cols=points)


def _each_pair_once(rows: Array, cols: Array, values: Array, n: int) -> Entries:
    """A pair that is given both ways has their mean."""
    keys = np.minimum(rows, cols).astype(np.int64) * n + np.maximum(rows, cols)
    if (np.diff(keys) > 0).all():
        return Entries(*np.divmod(keys, n), values, (n, n))
    order = np.argsort(keys, kind="stable")
    keys, values = keys[order], values[order]
    again = np.flatnonzero(np.diff(keys) == 0)
    one, other = values[again], values[again + 1]
    if one.any() != other.any():
        raise ValueError(
            "distances is zero on one side of its diagonal; to give one triangle, put NaN in the "
            "other"
        )
    values[again] = one + (other - one) / 2
    return Entries(*np.divmod(np.delete(keys, again + 1), n), np.delete(values, again + 1), (n, n))


def read_anchors(anchors: Any, n: int, dim: int, labels: Labels | None) -> tuple[Array, Array]:
    """The points whose places are known, and those places."""
    if anchors is None:
        return np.empty(0, np.int64), np.empty((0, dim))
    if is_frame(anchors):
        rows = as_matrix("anchors", anchors)
        known = ~np.isnan(rows).all(axis=1)
        names, places = list(anchors.index[known]), rows[known]
    elif isinstance(anchors, Mapping):
        names = list(anchors)
        places = np.array([checked_array(f"anchors[{k!r}]", anchors[k], (dim,)) for k in names])
    else:
        rows = as_matrix("anchors", anchors)
        if rows.shape != (n, dim):
            raise ValueError(
                f"anchors has shape {rows.shape}; give a dict from points to their places, or an "
                f"array of shape {(n, dim)} with NaN in the rows of the other points"
            )
        known = ~np.isnan(rows).all(axis=1)
        check_finite("anchors", np.where(known, rows.T, 0).T, "give a whole place or none")
        names, places, labels = np.flatnonzero(known).tolist(), rows[known], None
    if not names:
        return read_anchors(None, n, dim, None)
    places = checked_array("anchors", places, (len(names), dim), "a coordinate for each axis")
    if places.dtype.kind == "c":
        raise TypeError("anchors is complex; give each place as real coordinates")
    points = as_indices("anchors", names, n) if labels is None else _find(names, labels.rows)
    if len(set(points.tolist())) < len(points):
        raise ValueError("anchors names a point twice; give each one place")
    return points.astype(np.int64), places.astype(np.float64)


def _find(names: list[Any], index: Any) -> Array:
    if not index.is_unique:
        raise ValueError("the points' labels repeat, so give anchors as an array with a row each")
    points: Array = index.get_indexer(names)
    if (points < 0).any():
        raise IndexError(f"anchors has {names[points.argmin()]!r}, which is no label of distances")
    return points
