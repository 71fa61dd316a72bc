"""What :func:`complete` returns for a table with categories, text or booleans."""

from __future__ import annotations

import operator
from typing import Any

import numpy as np
import scipy.sparse

from .._base.types import Array
from .._input.arrays import as_indices
from .._input.containers import is_table
from .._input.data import any_entries, remainders_of
from .._input.labels import labels_of
from .._input.levels import Levels, as_coded, as_decoded, items_of
from .._input.lookup import Unknown
from .._input.new_rows import NewRows
from .._input.observations import Observations
from .._input.observed import Observed
from . import released_tables
from .archive import Archive
from .table_fit import TableFit


class MixedFit(TableFit):
    """As a matrix it holds a number for each level. As a table it holds the levels themselves."""

    _stored_kind = "MixedFit"
    _levels: dict[int, Levels]

    @property
    def levels(self) -> dict[Any, dict[float, Any]]:
        names = self.col_labels.tolist()
        return {
            names[place]: dict(zip(each.numbers.tolist(), each.values.tolist(), strict=True))
            for place, each in self._levels.items()
        }

    def transform(
        self, new_rows: object, *, unknown: Unknown = "raise", weights: object = None
    ) -> Any:
        if not is_table(new_rows):
            return super().transform(new_rows, unknown=unknown, weights=weights)
        coded = _as_observed("new_rows", self._coded("new_rows", self._with_numerals(new_rows)))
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

    def _kind_of(self, place: int) -> str:
        is_asked = any(each.place == place for each in self._choices.kinds)
        return (
            super()._kind_of(place)
            if is_asked or place not in self._levels
            else self._levels[place].kind
        )

    def _levels_at(self, place: int, seen: Observations) -> tuple[Array, list[Any]]:
        if (own := self._levels.get(place)) is None:
            return super()._levels_at(place, seen)
        order = np.arange(len(own.values)) if own.is_nominal else np.argsort(own.numbers)
        return own.numbers[order], own.values[order].tolist()

    def _decoded(self, table: Any) -> Any:
        return as_decoded(table, self._levels, {})

    def _store(self, archive: Archive, with_data: bool | None) -> None:
        from .stored_labels.indexes import encode_checked  # It imports pandas.

        super()._store(archive, with_data)
        archive.header["levels"] = [
            [place, encode_checked("level", each.values), each.is_nominal, each.native]
            for place, each in self._levels.items()
        ]

    def _restore(self, archive: Archive) -> None:
        from .stored_labels.indexes import decode_index

        self._levels = {
            operator.index(place): Levels(decode_index(values), bool(is_nominal), tuple(native))
            for place, values, is_nominal, native in archive.header["levels"]
        }
        super()._restore(archive)
        as_indices("levels", list(self._levels), len(self.col_labels))

    def _restore_released(self, archive: Archive) -> None:
        """Such a file holds a fit of the numbers and any indicators, and classifiers beside it."""
        (inner := TableFit({}))._restore(archive.part("inner"))
        model = released_tables.mixed_model(archive, inner, self._levels)
        self.__setstate__(released_tables.of_file(archive) | {"_model": model})
        self._restore_account(archive)
        numeric = np.delete(np.arange(self.shape[1]), [each.place for each in model.layout.nominal])
        found = inner.outliers[:, : len(numeric)].tocoo()
        self._outliers = scipy.sparse.csr_array(
            (found.data, (found.row, numeric[found.col])), self.shape
        )


def _as_observed(name: str, table: Any) -> Observed:
    """A table of numbers, in a form that is not mistaken for one of levels."""
    seen = Observed._of(any_entries(name, table))
    seen._labels, seen._remainders = labels_of(table), remainders_of(table)
    return seen
