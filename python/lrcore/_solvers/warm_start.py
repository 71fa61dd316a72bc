"""``complete(data, init=fit)``: matching the data's rows and columns to the fit's."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .._base import _core
from .._base.types import Array, Shape
from .._input.labels import Labels, labels_of
from .._input.levels import Levels
from .._results.table_fit import TableFit


class Start(NamedTuple):
    fit: TableFit
    rows: Array  # Each one's place in the fit, or -1.
    cols: Array

    @property
    def table(self) -> _core.FittedTable:
        return self.fit._table


def check_init(init: object, max_rank: int | None, model: str) -> TableFit | None:
    if init is None:
        return None
    if not isinstance(init, TableFit):
        raise TypeError(f"init must be a fit that complete returned, not a {type(init).__name__}")
    table = init._described
    if model not in ("auto", table.model):
        raise ValueError(
            f"model is {model!r}, but init keeps its own, {table.model!r}; leave one out"
        )
    if max_rank is not None and max_rank < table.components:
        raise ValueError(
            f"max_rank is {max_rank}, but init keeps its {table.components} components; "
            "leave one out"
        )
    return init


def kinds_of(init: TableFit | None, data: Any) -> dict[Any, str]:
    """By label, for the columns that the data still have."""
    if init is None or not init._choices.kinds:
        return {}
    labels = labels_of(data)
    ours = range(np.shape(data)[1]) if labels is None else labels.cols.tolist()
    theirs = ours if labels is None or init.col_labels is None else init.col_labels.tolist()
    found = {theirs[place]: name for place, name, _ in init._choices.kinds if place < len(theirs)}
    return {label: name for label, name in found.items() if label in ours}


def start_from(
    init: TableFit, shape: Shape, labels: Labels | None, levels: dict[int, Levels]
) -> Start:
    """Lines are matched by label if both have labels, and otherwise by position."""
    theirs = init._source.labels
    rows, cols = (
        _places(labels and labels[axis], theirs and theirs[axis], shape[axis], init.shape[axis])
        for axis in (0, 1)
    )
    if (cols < 0).all():
        raise ValueError(
            "data has none of the columns of init; give them its labels, or leave it out"
        )
    earlier: dict[int, Levels] = getattr(init, "_levels", {})
    for place in {*levels, *np.flatnonzero(np.isin(cols, list(earlier))).tolist()}:
        now, then = levels.get(place), earlier.get(cols[place])
        if not (now and then and now.values.tolist() == then.values.tolist()):
            cols[place] = -1  # Its numbers have another meaning.
    return Start(init, rows, cols)


def _places(ours: Any, theirs: Any, count: int, their_count: int) -> Array:
    if ours is None or theirs is None or not theirs.is_unique:
        places = np.arange(count)
        return np.where(places < their_count, places, -1)
    return np.array(theirs.get_indexer(ours))
