"""What :func:`complete` returns for a table with categories, text or booleans."""

from __future__ import annotations

import operator
from typing import Any

import numpy as np
import scipy.sparse

from .._base.types import Array
from .._input.arrays import as_indices
from .._input.containers import is_table
from .._input.coordinates import Entries
from .._input.data import any_entries, remainders_of
from .._input.labels import labels_of
from .._input.levels import Levels, as_coded, as_decoded, items_of
from .._input.lookup import Unknown
from .._input.matrices import as_rows, dense_entries
from .._input.new_rows import NewRows
from .._input.observed import Observed
from .archive import Archive
from .classifier import Classifier
from .factors import svd_by_columns
from .fit import Fit, Solution
from .limits import Limits
from .mixed_model import Layout, MixedModel, Nominal
from .source import Source
from .table_fit import TableFit


class MixedFit(TableFit):
    """As a matrix it holds a number for each level. As a table it holds the levels themselves."""

    _stored_kind = "MixedFit"

    def __init__(
        self, model: MixedModel, levels: dict[int, Levels], rows: Array, source: Source, /
    ) -> None:
        inner, origins = model.inner, model.layout.origins
        account = Solution(_factors(model, rows), inner.status, inner.residual, inner.history)
        cols = np.intersect1d(origins[inner.undetermined_cols], model.layout.numeric)
        Fit.__init__(self, account, (inner.undetermined_rows, cols))
        self._source, self._remarks = source, inner._remarks
        self._adopt(model, levels)

    def _adopt(self, model: MixedModel, levels: dict[int, Levels]) -> None:
        """Take over what the inner fit knows of each numeric column."""
        self._model, self._levels = model, levels
        inner, numeric = model.inner, model.layout.numeric
        self._inner_cols = np.append(self._spread(np.arange(len(numeric)), -1), inner.shape[1])
        found = inner.outliers[:, : len(numeric)].tocoo()
        self._outliers = scipy.sparse.csr_array(
            (found.data, (found.row, numeric[found.col])), self.shape
        )
        self._is_bounded = inner._is_bounded
        if inner._limits:
            self._limits = Limits(*map(self._spread, inner._limits, (-np.inf, np.inf, False)))
        if inner._weighting:
            reference = np.full(self.shape[1], np.median(inner._weighting.reference))
            reference[model.layout.origins] = inner._weighting.reference
            self._weighting = inner._weighting._replace(reference=reference)

    def _spread(self, of_inner: Array, elsewhere: float) -> Array:
        numeric = self._model.layout.numeric
        spread = np.full(self.shape[1], elsewhere, of_inner.dtype)
        spread[numeric] = of_inner[: len(numeric)]
        return spread

    @property
    def levels(self) -> dict[Any, dict[float, Any]]:
        names = self.col_labels.tolist()
        return {
            names[place]: dict(zip(each.numbers.tolist(), each.values.tolist(), strict=True))
            for place, each in self._levels.items()
        }

    def fill(self) -> Any:
        return as_decoded(super().fill(), self._levels, {})

    def transform(
        self, new_rows: object, *, unknown: Unknown = "raise", weights: object = None
    ) -> Any:
        if not is_table(new_rows):
            return super().transform(new_rows, unknown=unknown, weights=weights)
        coded = as_observed("new_rows", self._coded("new_rows", new_rows))
        filled = super().transform(coded, unknown=unknown, weights=weights)
        originals = items_of("new_rows", new_rows, self._places_in(new_rows))
        return as_decoded(filled, self._levels, originals)

    def _new_rows(self, name: str, data: object, unknown: str) -> NewRows:
        return super()._new_rows(name, self._coded(name, data) if is_table(data) else data, unknown)

    def _coded(self, name: str, table: Any) -> Any:
        places = self._places_in(table)
        return as_coded(name, table, {places[own]: self._levels[own] for own in places})

    def _places_in(self, table: Any) -> dict[int, int]:
        """Where it has each of the fit's columns with levels. Some tables' names are all text."""
        labels = labels_of(table)
        assert labels is not None
        ours, theirs = (list(map(str, each)) for each in (self.col_labels, labels.cols))
        if ours == theirs:
            return {own: own for own in self._levels}
        return {own: theirs.index(ours[own]) for own in self._levels if ours[own] in theirs}

    def _ends(self, i: Array, j: Array, level: float, unknown: str, weights: Array | None) -> Array:
        if (is_nominal := self._inner_cols[j] < 0).any():
            label = self.col_labels.tolist()[j[is_nominal.argmax()]]
            raise ValueError(
                f"cols has {label!r}, whose categories have no interval; ask for numeric columns"
            )
        return self._model.inner._ends(i, self._inner_cols[j], level, unknown, weights)

    def _entries_at(self, i: Array, j: Array) -> Array:
        values = super()._entries_at(i, j)
        for each in self._model.layout.nominal:  # The factors have rounded them.
            own = j == each.place
            values[own] = each.levels.numbers[each.levels.nearest(values[own])]
        return values

    def _prior(self, i: Array, j: Array) -> Array:
        values = self._model.inner._prior(i, self._inner_cols[j].clip(0))
        for each, classifier in zip(
            self._model.layout.nominal, self._model.classifiers, strict=True
        ):
            values[j == each.place] = each.levels.numbers[classifier.classes[0]]
        return values

    def _estimate_rows(self, entries: Entries) -> Array:
        noise = self._new_noise
        return self._model.estimate(
            as_rows(entries), None if noise is None else as_rows(entries._replace(values=noise))
        )

    def _in_order(self, entries: Entries, index: Any) -> tuple[Array, Array] | None:
        layout, inner, _ = self._model
        if inner._series is None:
            return None
        found = inner._in_order(dense_entries("rows", layout.expanded(as_rows(entries))), index)
        return found and (layout.numeric, found[1][:, : len(layout.numeric)])

    def _estimate_with_unseen(self, entries: Entries) -> Array:
        m, n = self._model.inner.shape
        prior = self._model.inner._prior(np.array([m]), np.array([n]))
        return np.pad(self._estimate_rows(entries), [(0, 0), (0, 1)], constant_values=prior[0])

    def _store(self, archive: Archive, with_data: bool | None) -> None:
        from .stored_labels.indexes import encode_checked  # It imports pandas.

        Fit._store(self, archive, with_data)
        archive.needs_version(3)
        layout, inner, classifiers = self._model
        inner._store(part := Archive(), False)
        archive.put_part("inner", part)
        archive.header["with_indicators"] = layout.with_indicators
        archive.header["levels"] = [
            [place, encode_checked("level", each.values), each.is_nominal, each.native]
            for place, each in self._levels.items()
        ]
        for each, classifier in zip(layout.nominal, classifiers, strict=True):
            arrays = {"indicated": each.indicated, "shares": each.shares, **classifier._asdict()}
            archive.put(f"nominal_{each.place}", **arrays)

    def _restore(self, archive: Archive) -> None:
        from .stored_labels.indexes import decode_index

        Fit._restore(self, archive)
        (inner := TableFit.__new__(TableFit))._restore(archive.part("inner"))
        levels = {
            operator.index(place): Levels(decode_index(values), bool(is_nominal), tuple(native))
            for place, values, is_nominal, native in archive.header["levels"]
        }
        as_indices("levels", list(levels), len(self.col_labels))
        stored = [_stored_nominal(archive, *each) for each in levels.items() if each[1].is_nominal]
        nominal, classifiers = zip(*stored, strict=True) if stored else ((), ())
        layout = Layout(self.shape[1], nominal, bool(archive.header["with_indicators"]))
        if inner.shape != (self.shape[0], len(layout.origins)):
            raise ValueError("its levels do not match its shape")
        self._adopt(MixedModel(layout, inner, classifiers), levels)
        self._model.classified(
            np.full((1, self.shape[1]), np.nan)
        )  # The slopes must suit the rest.


def as_observed(name: str, table: Any) -> Observed:
    """A table of numbers, in a form that is not mistaken for one of levels."""
    seen = Observed._of(any_entries(name, table))
    seen._labels, seen._remainders = labels_of(table), remainders_of(table)
    return seen


def _factors(model: MixedModel, rows: Array) -> tuple[Array, Array, Array]:
    """Each nominal column adds a term."""
    inner, numeric, nominal = model.inner, model.layout.numeric, model.layout.nominal
    if not nominal:
        return inner.U, inner.s, inner.Vt.T
    right = np.zeros((inner.rank + len(nominal), rows.shape[1]))
    right[: inner.rank, numeric] = inner.s[:, None] * inner.Vt[:, : len(numeric)]
    right[inner.rank + np.arange(len(nominal)), [each.place for each in nominal]] = 1
    Q, R = np.linalg.qr(np.column_stack([inner.U, model.classified(rows)]).astype(np.float64))
    U, s, V = svd_by_columns(R @ right)
    return (Q @ U).astype(inner.dtype), s, V.astype(inner.dtype)


def _stored_nominal(archive: Archive, place: int, levels: Levels) -> tuple[Nominal, Classifier]:
    name = f"nominal_{place}"
    indicated, classes = (
        as_indices(f"{name}_{part}", archive.vector(f"{name}_{part}"), len(levels.values))
        for part in ("indicated", "classes")
    )
    shares = archive.checked(f"{name}_shares", len(indicated))
    slopes = archive.checked(f"{name}_slopes", len(archive.arrays[f"{name}_slopes"]), len(classes))
    intercepts = archive.checked(f"{name}_intercepts", len(classes))
    return Nominal(place, levels, indicated, shares), Classifier(classes, slopes, intercepts)
