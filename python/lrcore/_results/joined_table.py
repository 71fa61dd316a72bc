"""Fitted tables that answer as one, in the rows and columns of the caller's."""

from __future__ import annotations

import types
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from .._base import _core
from .._base.types import Array, Shape, Triplet
from .._input.cells import Cells
from .._input.placement import Placement
from .table_fit import TableFit

_CELLS_AT_ONCE = 2**20  # Their indices take some 50 MB.


class Part(NamedTuple):
    fit: TableFit
    placement: Placement
    answers: Array  # For each of the caller's columns. The others only inform it.

    def cells(self, purpose: str) -> Cells:
        return Cells.of_all(self.fit._source.observations(purpose), self.fit._weights)


def routed(parts: list[Part], i: Array, j: Array) -> Iterator[tuple[Part, Array, Array, Array]]:
    """Each cell goes to the first part that answers for it: which of them, and where they stand."""
    left = np.arange(len(i))
    for part in parts:
        rows, cols = part.placement.find(i[left], j[left])
        own = (cols >= 0) & part.answers[j[left]]
        yield part, left[own], rows[own], cols[own]
        left = left[~own]


class JoinedTable:
    """It has the methods of the core's ``FittedTable`` that concern the fitted rows.

    The last part has one slot, and every column that is modelled. Any other column is zero.
    """

    def __init__(self, parts: list[Part]) -> None:
        self.parts, self.plain = parts, parts[-1]
        self.shape: Shape = len(self.plain.placement.rows), len(self.plain.answers)

    def describe(self) -> Any:
        main, plain = self.parts[0].fit._described, self.plain.fit._described
        own = np.append(self.plain.placement.cols[0], self.plain.fit.shape[1])
        unbounded = np.array([[-np.inf], [np.inf]])
        logged = np.zeros(self.shape[1], bool)
        for part in reversed(self.parts):
            origins = part.placement.origins[np.array(part.fit._described.logged, bool)]
            logged = np.where(part.answers, np.isin(np.arange(len(logged)), origins), logged)
        return types.SimpleNamespace(
            shape=self.shape,
            model=main.model,
            components=main.components,
            pieces=main.pieces,
            has_weights=main.has_weights,
            logged=logged.tolist(),
            flags=[k >= 0 and plain.flags[k] for k in own[:-1]],
            categories=np.flatnonzero((own < 0) | np.isin(own, plain.categories)).tolist(),
            limits=np.where(own < 0, unbounded, plain.limits[:, own]),
            fill_limits=np.where(own < 0, unbounded, plain.fill_limits[:, own]),
        )

    def entries(self, i: Array, j: Array, hold: _core.Hold, threads: int, /) -> Array:
        found = np.zeros(len(i))
        for part, own, rows, cols in self._routed(i, j):
            found[own] = part.fit._table.entries(rows, cols, hold, threads)
        return found

    def intervals(
        self, i: Array, j: Array, level: float, weights: Array | None, threads: int, /
    ) -> Array:
        found = np.zeros((2, len(i)))
        for part, own, rows, cols in self._routed(i, j):
            known = None if weights is None else weights[own]
            found[:, own] = part.fit._table.intervals(rows, cols, level, known, threads)
        return found

    def write_rows(
        self, rows: Array, hold: _core.Hold, out: Array, data: Array | None, threads: int, /
    ) -> None:
        _by_blocks(rows, out, lambda i, j: self.entries(i, j, hold, threads))
        if data is not None:
            np.copyto(out, data, where=~np.isnan(data))

    def draw(self, cells: object, seed: int, threads: int, /) -> Array:
        """Each part has its own copy of the cells."""
        drawn: dict[int, Array] = {}

        def at(i: Array, j: Array) -> Array:
            found = np.zeros(len(i))
            for part, own, rows, cols in self._routed(i, j):
                if id(part) not in drawn:
                    own_seed = seed + self.parts[0].fit.shape[1] * (part is not self.parts[0])
                    drawn[id(part)] = part.fit._table.draw(part.cells("sample"), own_seed, threads)
                found[own] = drawn[id(part)][rows, cols]
            return found

        return _by_blocks(np.arange(self.shape[0]), np.empty(self.shape), at)

    def probabilities(self, cells: object, col: int, numbers: Array, threads: int, /) -> Array:
        found, i = np.zeros((self.shape[0], len(numbers))), np.arange(self.shape[0])
        for part, own, rows, cols in self._routed(i, np.full_like(i, col)):
            seen = part.cells("probabilities")
            levels = {k.place: k.numbers for k in part.fit._choices.kinds if k.name == "category"}
            for place in np.unique(cols).tolist():
                # A category in one unit, or at one visit, may lack some of the column's levels.
                has = np.flatnonzero(np.isin(numbers, levels.get(place, numbers)))
                chances = part.fit._table.probabilities(seen, place, numbers[has], threads)
                found[np.ix_(own[cols == place], has)] = chances[rows[cols == place]]
        return found

    def terms(self, hold: _core.Hold, threads: int, /) -> tuple[int, int]:
        if len(self.parts) > 1:
            return min(self.shape), self.shape[1]
        return self.plain.fit._table.terms(hold, threads)

    def svd(self, hold: _core.Hold, threads: int, /) -> Triplet:
        if len(self.parts) == 1:
            (U, s, V), (rows, _, cols) = (
                self.plain.fit._table.svd(hold, threads),
                self.plain.placement,
            )
            return U[rows], s, np.where(cols.T < 0, 0, V[cols[0]])
        whole = np.empty(self.shape)
        self.write_rows(np.arange(self.shape[0]), hold, whole, None, threads)
        U, s, Vt = np.linalg.svd(whole, full_matrices=False)
        return U, s, Vt.T

    def _routed(self, i: Array, j: Array) -> Iterator[tuple[Part, Array, Array, Array]]:
        """An unseen row or column stands just past the last, here and in the plain part."""
        is_unseen = (i == self.shape[0]) | (j == self.shape[1])
        seen, unseen = np.flatnonzero(~is_unseen), np.flatnonzero(is_unseen)
        for part, own, rows, cols in routed(self.parts, i[seen], j[seen]):
            if len(own):
                yield part, seen[own], rows, cols
        if len(unseen):
            (height, width), placement = self.plain.fit.shape, self.plain.placement
            rows = np.append(placement.rows, height)[i[unseen]]
            cols = np.append(placement.cols[0], width)[j[unseen]]
            yield self.plain, unseen[cols >= 0], rows[cols >= 0], cols[cols >= 0]


def _by_blocks(rows: Array, out: Array, entries: Callable[[Array, Array], Array]) -> Array:
    width = out.shape[1]
    for first in range(0, len(rows), step := _CELLS_AT_ONCE // width + 1):
        own = rows[first : first + step]
        found = entries(own.repeat(width), np.tile(np.arange(width), len(own)))
        out[first : first + step] = found.reshape(-1, width)
    return out
