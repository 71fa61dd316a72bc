"""The model of a table with nominal columns.

Its numeric columns are completed as usual, if it helps beside indicators of the common levels. Each
nominal column is then classified from all the others. Rows are dense here, with NaN for a gap.
"""

from __future__ import annotations

import copy
from typing import NamedTuple

import numpy as np

from .._base.types import Array
from .._input.levels import Levels
from .._input.matrices import dense_entries
from .classifier import Classifier
from .table_fit import TableFit

# A level has an indicator if it is seen so often, and there is room: so many in all, though each
# column may have a few, and none more than some dozens.
_FEWEST_OF_A_LEVEL = 5
_INDICATORS, _LEAST_ROOM, _MOST_ROOM = 256, 4, 32
_MOST_FEATURED = 64  # With more numeric columns, a classifier sees their components instead.
_FARTHEST = 5  # In deviations. A value is held to it, so that no gross error rules a component.
_ENOUGH_ROWS = 20_000  # To fit a classifier.


class Nominal(NamedTuple):
    place: int
    levels: Levels
    indicated: Array  # The positions of the levels that have an indicator.
    shares: Array  # Of the observations, for each of those.

    def codes(self, rows: Array) -> Array:
        """With -1 for a gap."""
        values = rows[:, self.place]
        return np.where(np.isnan(values), -1, self.levels.nearest(values))

    def indicators(self, rows: Array) -> Array:
        codes = self.codes(rows)[:, None]
        return np.where(codes < 0, np.nan, codes == self.indicated)


def nominal_columns(rows: Array, levels: dict[int, Levels]) -> tuple[Nominal, ...]:
    nominal = {place: each for place, each in levels.items() if each.is_nominal}
    room = np.clip(_INDICATORS // max(len(nominal), 1), _LEAST_ROOM, _MOST_ROOM)
    found = []
    for place, each in nominal.items():
        values = rows[:, place]
        counts = np.bincount(each.nearest(values[~np.isnan(values)]), minlength=len(each.values))
        order = np.argsort(-counts, kind="stable")
        # The commonest has none. The others imply it, and that would cost a component.
        indicated = order[1 : room + 1][counts[order[1 : room + 1]] >= _FEWEST_OF_A_LEVEL]
        indicated = indicated if len(indicated) else order[:1]
        found.append(Nominal(place, each, indicated, counts[indicated] / max(counts.sum(), 1)))
    return tuple(found)


class Layout(NamedTuple):
    """The columns that are completed: the numeric ones, and then any indicators."""

    width: int
    nominal: tuple[Nominal, ...]
    with_indicators: bool

    @property
    def numeric(self) -> Array:
        return np.delete(np.arange(self.width), [each.place for each in self.nominal])

    @property
    def origins(self) -> Array:
        """For each, its place in the table."""
        more = [np.full(len(each.indicated), each.place) for each in self.nominal]
        return np.concatenate([self.numeric, *more]) if self.with_indicators else self.numeric

    def expanded(self, rows: Array) -> Array:
        more = [each.indicators(rows) for each in self.nominal if self.with_indicators]
        return np.column_stack([rows[:, self.numeric], *more]).astype(rows.dtype, copy=False)


class MixedModel(NamedTuple):
    layout: Layout
    inner: TableFit  # Of the expanded table.
    classifiers: tuple[Classifier, ...]

    @staticmethod
    def fitted(layout: Layout, inner: TableFit, rows: Array) -> MixedModel:
        model, classifiers = MixedModel(layout, inner, ()), []
        for each in layout.nominal:
            seen = np.flatnonzero(~np.isnan(rows[:, each.place]))
            some = rows[seen[:: len(seen) // _ENOUGH_ROWS + 1]]
            classifiers.append(Classifier.fitted(model._features(some, each), each.codes(some)))
        return model._replace(classifiers=tuple(classifiers))

    def classified(self, rows: Array) -> Array:
        """The nominal columns, filled."""
        columns = rows[:, [each.place for each in self.layout.nominal]]
        for column, each, classifier in zip(
            columns.T, self.layout.nominal, self.classifiers, strict=True
        ):
            gaps = np.flatnonzero(np.isnan(column))
            for first in range(0, len(gaps), _ENOUGH_ROWS):
                some = gaps[first : first + _ENOUGH_ROWS]
                column[some] = each.levels.numbers[
                    classifier.choose(self._features(rows[some], each))
                ]
        return columns

    def estimate(self, rows: Array, noise: Array | None = None) -> Array:
        """New rows, whole, whose cells may have these multiples of noise."""
        expanded, inner = dense_entries("rows", self.layout.expanded(rows)), self.inner
        if noise is not None:
            inner = copy.copy(inner)
            inner._new_noise = noise[expanded.rows, self.layout.origins[expanded.cols]]
        whole, numeric = np.empty(rows.shape), self.layout.numeric
        whole[:, numeric] = inner._estimate_rows(expanded)[:, : len(numeric)]
        whole[:, [each.place for each in self.layout.nominal]] = self.classified(rows)
        return whole

    def _features(self, rows: Array, target: Nominal) -> Array:
        """The target is hidden while the numeric columns are filled, or they would give it away."""
        hidden = rows.copy()
        hidden[:, target.place] = np.nan
        indicators = (
            np.where(np.isnan(found := each.indicators(rows)), each.shares, found)
            for each in self.layout.nominal
            if each is not target
        )
        # It is bounded, so nothing is extrapolated. Its square lets a level prefer the middle.
        bent = np.tanh(self._standardised(hidden))
        return np.column_stack([bent, bent**2, *indicators])

    def _standardised(self, rows: Array) -> Array:
        """The numeric columns, filled, on the scale of the model."""
        count, posterior = len(self.layout.numeric), self.inner._posterior
        if count == 0:
            return np.empty((len(rows), 0))
        expanded = self.layout.expanded(rows)
        estimate = posterior.estimate_rows(dense_entries("rows", expanded))
        z = posterior.standardised(np.where(np.isnan(expanded), estimate, expanded))[:, :count]
        z = z.clip(-_FARTHEST, _FARTHEST)
        if count <= _MOST_FEATURED:
            return z
        loadings = np.delete(posterior.cols.means[:count], 1, axis=1)  # Without their offsets.
        components: Array = z @ (loadings / np.sqrt(count * (loadings**2).sum(axis=0) + 1))
        return components
