"""Rows that a fit has not seen, with their columns matched to its own."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .._base.types import Array
from .containers import check_order_of_series, is_data_array
from .coordinates import Entries, index_dtype
from .data import any_entries, remainders_of
from .forms import ColumnarForm, XarrayForm
from .labels import Labels, labels_of
from .lookup import UNKNOWN_MEND, Found


class NewRows(NamedTuple):
    """Their columns are the fit's, in its order, and then any that it has not seen."""

    entries: Entries
    labels: Labels | None
    remainders: Entries | None

    def with_candidates(self, among: Found, width: int) -> tuple[Entries, Array]:
        """The entries, widened by a column for any unseen candidate, and where each candidate is.

        One that these rows have observed stands in its own column, so that it counts as seen.
        """
        (height, own_width), places = self.entries.shape, among.places.copy()
        unseen = np.flatnonzero(places == width)
        if len(unseen) == 0:
            return within(self.entries, width), places
        extra = range(width, own_width)
        ids = self.labels.cols[width:].tolist() if self.labels else extra
        own = dict(zip(ids, extra, strict=True))
        places[unseen] = [own.get(key, own_width) for key in among.keys[unseen].tolist()]
        return self.entries._replace(shape=(height, own_width + 1)), places

    def labels_for_ranking(self, ours: Labels | None, width: int) -> Labels | None:
        """These rows' labels and form where they have any, and the fit's columns."""
        if ours is None:
            return self.labels and self.labels._replace(cols=self.labels.cols[:width])
        import pandas

        if self.labels is None:
            return ours._replace(rows=pandas.RangeIndex(self.entries.shape[0]))
        form = self.labels.form if self.labels.names_columns == ours.names_columns else ours.form
        return Labels(self.labels.rows, ours.cols, form=form)


def within(entries: Entries, width: int) -> Entries:
    """Those in the first columns."""
    rows, cols, values, (height, own_width) = entries
    if own_width == width:
        return entries
    kept = cols < width
    return Entries(rows[kept], cols[kept], values[kept], (height, width))


def read_new_rows(
    name: str, data: Any, ours: Labels | None, width: int, is_complex: bool, unknown: str
) -> NewRows:
    """``ours``, ``width`` and ``is_complex`` describe the fit."""
    data = turned_as(ours, data)
    check_order_of_series(name, data, ours and ours.cols)
    new = NewRows(any_entries(name, data), labels_of(data), remainders_of(data))
    if ours and new.labels and ours.names_columns and new.labels.names_columns:
        new = _matched(name, new, new.labels, ours, unknown)
    found = new.entries.shape[1]
    if found < width or (found > width and unknown == "raise"):
        raise ValueError(
            f"{name} has {found} columns; it must have the data's {width}"
            + (f", or {UNKNOWN_MEND}" if found > width else "")
        )
    if new.entries.values.dtype.kind == "c" and not is_complex:
        raise TypeError(f"{name} is complex but the fit is real")
    return new


def turned_as(ours: Labels | None, data: Any) -> Any:
    """The order of a DataArray's dimensions means nothing to its user."""
    if ours and isinstance(ours.form, XarrayForm) and is_data_array(data) and data.ndim == 2:
        rows, cols = ours.form.dims
        if data.dims[0] == cols or data.dims[1] == rows:
            return data.T
    return data


def _matched(name: str, new: NewRows, theirs: Labels, ours: Labels, unknown: str) -> NewRows:
    known, given = ours.cols, theirs.cols
    if isinstance(ours.form, ColumnarForm) or isinstance(theirs.form, ColumnarForm):
        known, given = (index.to_flat_index().map(str) for index in (known, given))
    if known.equals(given):
        return new._replace(labels=theirs._replace(cols=ours.cols))
    if not (known.is_unique and given.is_unique):
        raise ValueError(f"{name} has other columns than the data, and their labels repeat")

    places, cols = np.array(known.get_indexer(given)), ours.cols
    unseen = np.flatnonzero(places < 0)
    if len(unseen):
        (first,) = theirs.cols[unseen[:1]].tolist()
        if unknown == "raise":
            raise ValueError(
                f"{name} has the column {first!r}, which the data had not; {UNKNOWN_MEND}"
            )
        if len(unseen) == len(places) > 1 and not theirs.are_ids:
            raise ValueError(
                f"{name} has none of the data's columns: its first is {first!r}, and theirs "
                f"{ours.cols[:1].tolist()[0]!r}; give it their labels"
            )
        places[unseen] = len(cols) + np.arange(len(unseen))
        cols = cols.append(theirs.cols[unseen])
    form = theirs.form.with_other_columns() if isinstance(theirs.form, XarrayForm) else theirs.form
    return NewRows(
        _moved(new.entries, places, len(cols)),
        theirs._replace(cols=cols, form=form),
        new.remainders and _moved(new.remainders, places, len(cols)),
    )


def _moved(entries: Entries, places: Array, width: int) -> Entries:
    shape = entries.shape[0], width
    cols = places[entries.cols].astype(index_dtype(shape))
    order = np.lexsort((cols, entries.rows))
    return Entries(entries.rows[order], cols[order], entries.values[order], shape)
