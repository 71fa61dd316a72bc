"""The data of a Hermitian matrix, of which one triangle is enough."""

from typing import NamedTuple

import numpy as np

from .._base.types import Array, Shape
from .coordinates import Entries, places_among, sorted_entries
from .labels import Labels


class Mirrored(NamedTuple):
    """The entries, with the mirror image of each whose own is a gap."""

    entries: Entries
    origins: Array | None  # Where each stood before, or None if no image was missing.
    asymmetry: float  # Relative, of the pairs that were given twice.


def check_square(shape: Shape, labels: Labels | None) -> None:
    if shape[0] != shape[1]:
        raise ValueError(f"psd=True needs a square matrix, but this is {shape[0]} x {shape[1]}")
    if labels is None or labels.rows.equals(labels.cols):
        return
    rows, cols = (index.to_flat_index() for index in (labels.rows, labels.cols))
    if labels.are_ids or set(rows) == set(cols):
        raise ValueError(
            "psd=True needs the same labels, in the same order, on the rows and the columns; "
            "reindex a table, or in a long one list each pair both ways"
        )


def mirrored(entries: Entries) -> Mirrored:
    rows, cols, values, shape = entries
    images = sorted_entries("data", cols, rows, np.arange(len(rows)), shape)
    places = places_among(images, entries)
    twice = places < len(rows)
    below = twice & (images.rows > images.cols)
    asymmetry = _asymmetry(values[images.values[below]], values[places[below]])
    if twice.all():
        return Mirrored(entries, None, asymmetry)

    own = rows, cols, np.arange(len(rows))
    i, j, origins = (np.concatenate([x, y[~twice]]) for x, y in zip(own, images[:3], strict=True))
    i, j, origins, _ = sorted_entries("data", i, j, origins, shape)
    found = np.where(rows[origins] == i, values[origins], values[origins].conj())
    return Mirrored(Entries(i, j, found, shape), origins, asymmetry)


def _asymmetry(upper: Array, lower: Array) -> float:
    if upper.any() != lower.any() and len(upper) > 1:
        side = "below" if upper.any() else "above"
        raise ValueError(
            f"data is zero {side} its diagonal, but psd=True needs it to be symmetric; to give one "
            "triangle, put NaN in the other"
        )
    top = max(abs(upper).max(initial=0), abs(lower).max(initial=0))
    if top == 0:
        return 0
    upper, lower = upper / top, lower.conj() / top
    return float(np.linalg.norm(upper - lower) / np.linalg.norm(abs(upper) + abs(lower)))
