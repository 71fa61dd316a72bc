"""One call of ``top_k``, from the caller's ids to its answer in the caller's terms."""

from __future__ import annotations

from collections.abc import Set
from typing import Any

import numpy as np

from .._base.memory import require_memory
from .._base.types import Array
from .._input.labels import Labels
from .._input.lookup import Found, Lookup
from .._input.new_rows import NewRows
from .._input.scalars import check_flag, check_integer
from .source import Source
from .top_k import TopK, best_of_new_rows, best_of_product, best_of_scores, factors_with_priors


class Ranking:
    """Entries are ranked before they are clipped to any bounds, which would tie them."""

    def __init__(
        self, fit: Any, source: Source, lookup: Lookup, k: int, among: object, keep_seen: bool
    ) -> None:
        if fit.dtype.kind == "c":
            raise TypeError("top_k needs real values, and this fit is complex")
        self._fit, self._source, self._lookup = fit, source, lookup
        listed = list(among) if isinstance(among, Set) else among
        found = None if among is None else lookup.find("among", listed, 1)
        self._cols = _candidates(found, fit.shape[1], with_unseen=lookup.unknown == "prior")
        self._takes_all = among is None
        self._k = check_integer("k", k, 1, max(fit.shape[1], len(self._cols.places)))
        self._keep_seen = check_flag("keep_seen", keep_seen)

    def of_own_rows(self, wanted: object) -> TopK:
        rows, cols, labels = (
            self._lookup.find("rows", wanted, 0),
            self._cols.places,
            self._source.labels,
        )
        if rows.places.ndim > 1:
            raise ValueError(
                "rows must be one row, a list of them or a matrix of new rows, but its shape is "
                f"{rows.places.shape}"
            )
        places = np.atleast_1d(rows.places).astype(np.int64)
        self._require_memory(len(places))
        seen = None if self._keep_seen else self._source.entries_in(places)
        fit = self._fit
        if (linear := fit._linear()) is not None:
            left, right = factors_with_priors(linear, fit._prior, places, cols)
            best = best_of_product(left, right, places, cols, seen, self._k)
        else:
            best = best_of_scores(
                lambda part: fit._scores(places[part]),
                fit.shape[1],
                places,
                cols,
                seen,
                self._k,
                fit.dtype,
            )
        best = self._clipped(best, are_new=False)
        if self._lookup.unknown == "nan":
            unseen = places == self._fit.shape[0]
            best.cols[unseen], best.values[unseen] = -1, np.nan
        labels = labels and labels._replace(rows=_ids_at(labels.rows, rows))
        return self._named(best, labels, is_one_row=rows.places.ndim == 0)

    def of_new_rows(self, new: NewRows) -> TopK:
        width, dtype = self._fit.shape[1], self._fit.dtype
        self._require_memory(new.entries.shape[0])
        entries, cols = new.with_candidates(self._cols, width)
        estimate = self._fit._estimate_widened
        best = best_of_new_rows(estimate, entries, cols, self._keep_seen, self._k, dtype)
        labels = new.labels_for_ranking(self._source.labels, width)
        return self._named(self._clipped(best, are_new=True), labels, False)

    def _clipped(self, best: TopK, are_new: bool) -> TopK:
        cols = self._cols.places[best.cols] if len(self._cols.places) else best.cols
        return best._replace(values=self._fit._clipped(best.values, cols, are_new))

    def _require_memory(self, rows: int) -> None:
        require_memory(16 * rows * self._k, "top_k", "ask for fewer rows at a time")

    def _named(self, best: TopK, labels: Labels | None, is_one_row: bool) -> TopK:
        """``labels`` are those of the rows that were ranked, and of the fit's columns."""
        if labels is None or not labels.names_columns:
            names = best.cols if self._takes_all else self._keys_at(best.cols)
        else:
            names = self._labels_at(best.cols, labels.cols)
        tables = names, best.values
        if labels is None:
            return TopK(*(table[0] if is_one_row else table for table in tables))
        return TopK(*(labels.form.ranking(table, labels.rows, is_one_row) for table in tables))

    def _keys_at(self, chosen: Array) -> Array:
        keys: Array = np.append(self._cols.keys.astype(np.int64), -1)[chosen]
        return keys

    def _labels_at(self, chosen: Array, index: Any) -> Array:
        is_padded, named = (chosen < 0).any(), self._cols
        if self._takes_all and chosen.size < len(index):  # Naming them all would take longer.
            named = Found(chosen.ravel(), chosen.ravel())
            chosen = np.where(chosen < 0, -1, np.arange(chosen.size).reshape(chosen.shape))
        ids = _ids_at(index, named).to_flat_index()
        names = np.append(ids.astype(object), np.array([None])) if is_padded else ids.to_numpy()
        labels: Array = names[chosen]
        return labels


def _candidates(among: Found | None, width: int, with_unseen: bool) -> Found:
    """Each once, and in the fit's order, so that ties fall the same way however they are listed."""
    if among is None:
        return Found(every := np.arange(width), every)
    if among.places.ndim > 1:
        raise ValueError(f"among must be a list of columns, but its shape is {among.places.shape}")
    places, keys = map(np.atleast_1d, among)
    distinct, first = np.unique(places, return_index=True)
    unseen = np.flatnonzero((places == width) & with_unseen)
    once = dict(zip(keys[unseen].tolist(), unseen, strict=True))
    kept = np.concatenate([first[distinct < width], list(once.values())]).astype(np.intp)
    return Found(places[kept], keys[kept])


def _ids_at(index: Any, found: Found) -> Any:
    """A pandas index of the labels at these places, or of the ids as given where there are none."""
    import pandas

    places, keys = map(np.atleast_1d, found)
    known = places < len(index)
    if known.all():
        return index[places]
    ids = keys.astype(object)
    ids[known] = index[places[known]].to_flat_index().astype(object)
    if index.nlevels > 1 and all(isinstance(x, tuple) and len(x) == index.nlevels for x in ids):
        return pandas.MultiIndex.from_tuples(ids, names=index.names)
    return pandas.Index(ids, name=index.name, dtype=object).infer_objects()
