"""The ``weights`` argument: an inverse noise variance for each observation. Zero is a gap."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.sparse

from .._base.types import Array, Shape
from .arrays import as_numbers, check_two_dimensional, contiguous
from .coordinates import Entries, places_among
from .data import any_entries, remainders_of
from .forms import ColumnarForm
from .labels import Labels, labels_of
from .new_rows import turned_as
from .observed import Observed

_RULE = "each weight must be finite and at least 0"


def weighed(data: object, entries: Entries, weights: object) -> tuple[Observed, Array]:
    """The ``entries`` of the data whose weights are not zero, and those weights, in float64."""
    labels, remainders = labels_of(data), remainders_of(data)
    found = _weights_at(entries, labels, turned_as(labels, weights))
    _check_observed(found, entries, labels)
    if not found.all():
        if remainders:
            remainders = _where(remainders, found[places_among(remainders, entries)] > 0)
        entries, found = _where(entries, found > 0), found[found > 0]
    kept = Observed._of(entries)
    kept._labels = labels
    kept._remainders = remainders if remainders and len(remainders.values) else None
    return kept, found


def weights_of_entries(entries: Entries, weights: Array) -> Array:
    """For weights that are listed beside the observations."""
    found = _real(weights)
    _check_observed(found, entries, None)
    return found


def weights_of_measurements(weights: object, count: int) -> Array:
    """For data that are a vector."""
    found = _real(as_numbers("weights", weights))
    if found.shape != (count,):
        raise ValueError(
            f"weights must be a vector of length {count}, one per measurement, but its shape is "
            f"{found.shape}"
        )
    if (k := _first_invalid(found)) is not None:
        raise ValueError(f"weights[{k}] is {found[k]}; {_RULE}")
    check_some_remain(found)
    return found


def weights_of_cells(weights: object, shape: tuple[int, ...]) -> Array:
    """For values that are yet to be observed, so none is zero."""
    found = _real(as_numbers("weights", weights))
    if not (valid := (found > 0) & (found < np.inf)).all():
        raise ValueError(f"weights has {found[~valid].flat[0]}; each must be finite and positive")
    try:
        return np.broadcast_to(found, shape)
    except ValueError:
        raise ValueError(
            f"weights has shape {found.shape}; it must broadcast to that of rows and cols, {shape}"
        ) from None


def check_some_remain(weights: Array) -> None:
    if not weights.any():
        raise ValueError("data has no observations: every weight is zero")


def _weights_at(entries: Entries, labels: Labels | None, weights: Any) -> Array:
    """NaN where there is none. A sparse matrix is zero where it stores nothing."""
    if isinstance(weights, Observed) or scipy.sparse.issparse(weights):
        listed = any_entries("weights", weights)
        wanted = _in_their_terms(entries, labels, labels_of(weights), listed.shape)
        absent = np.nan if isinstance(weights, Observed) else 0
        found = np.append(_real(listed.values), absent)[places_among(wanted, listed)]
    else:
        matrix = as_numbers("weights", weights)
        if matrix.ndim == 1:
            raise ValueError(
                f"weights is a vector of length {len(matrix)}, which does not say where each "
                "belongs; give it the form of the data, such as lrcore.Observed(rows, cols, "
                "weights), or the shape (rows, 1) or (1, columns)"
            )
        check_two_dimensional("weights", matrix.shape)
        wanted = _in_their_terms(entries, labels, labels_of(weights), matrix.shape, repeats=True)
        found = _real(matrix[wanted.rows, wanted.cols])
    found[(wanted.rows < 0) | (wanted.cols < 0)] = np.nan
    return found


def _in_their_terms(
    entries: Entries,
    ours: Labels | None,
    theirs: Labels | None,
    shape: Shape,
    repeats: bool = False,
) -> Entries:
    """Where the entries stand among the weights, or -1. If it ``repeats``, one line serves all."""
    lines = []
    for axis, places in enumerate(entries[:2]):
        if repeats and shape[axis] == 1:
            lines.append(np.zeros_like(places))
        elif ours and theirs and (order := _matched(ours, theirs, axis)) is not None:
            lines.append(order[places])
        elif shape[axis] == entries.shape[axis]:
            lines.append(places)
        else:
            raise ValueError(f"weights has shape {shape}; it must have the data's, {entries.shape}")
    return Entries(lines[0], lines[1], entries.values, shape)


def _matched(ours: Labels, theirs: Labels, axis: int) -> Array | None:
    """The place of each of our labels among theirs. None if they are matched by position."""
    own, given = (labels.cols if axis else labels.rows for labels in (ours, theirs))
    if isinstance(ours.form, ColumnarForm) or isinstance(theirs.form, ColumnarForm):
        if axis == 0:
            return None
        own, given = (index.to_flat_index().map(str) for index in (own, given))
    if own.equals(given):
        return None
    if not given.is_unique:
        side = "columns" if axis else "rows"
        raise ValueError(f"weights has other {side} than the data, and their labels repeat")
    return np.asarray(given.get_indexer(own))


def _where(entries: Entries, kept: Array) -> Entries:
    return Entries(entries.rows[kept], entries.cols[kept], entries.values[kept], entries.shape)


def _real(weights: Array) -> Array:
    if weights.dtype.kind == "c":
        raise TypeError("weights is complex; a weight is the inverse of a variance, which is real")
    return contiguous(weights, np.float64)


def _check_observed(weights: Array, entries: Entries, labels: Labels | None) -> None:
    if (k := _first_invalid(weights)) is not None:
        what = "missing" if np.isnan(weights[k]) else weights[k]
        raise ValueError(
            f"weights is {what} at {_cell(entries, labels, k)}, which is observed; {_RULE}"
        )


def _first_invalid(weights: Array) -> int | None:
    valid = (weights >= 0) & (weights < np.inf)
    return None if valid.all() else int(valid.argmin())


def _cell(entries: Entries, labels: Labels | None, k: int) -> str:
    row, col = int(entries.rows[k]), int(entries.cols[k])
    if labels:
        row, col = labels.rows[[row]].tolist()[0], labels.cols[[col]].tolist()[0]
    return f"row {row!r}, column {col!r}"
