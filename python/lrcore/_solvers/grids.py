"""``complete`` on a grid: whether its order in time or in space is the one to use.

The core's series, run along the places with a row of the grid as its period, is a process in two
dimensions. But the core holds out runs along one axis, whose neighbours across it remain, and a
cloud leaves no such neighbours. So the choice and the intervals rest on whole copies of the gaps.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from .._base.types import Array
from .._base.warnings import warn_caller
from .._engine.run import Run
from .._input.containers import is_data_array
from .._input.grids import Grid
from .._results.grid_fit import GridFit
from .._results.table_fit import TableFit
from .asked import Asked, Fitter, trial

_HELD_SHARE = 0.05  # Of the values, at least: several gaps, yet the trial stays like the final fit.
_FEWEST_HELD = 50  # Fewer cells tell no two fits apart.
_LEVEL = 0.9  # The intervals are matched to the held-out errors at their default level.
# A series at every place costs several times what the others do. On a larger grid than this, it is
# tried only if a step is empty, or the next step differs at most so many times as much as the next
# place.
_SMALL_GRID, _FAR_IN_TIME = 50_000, 2.0
_NO_ORDER, _TIME, _SPACE = "no order", "order in time", "order in space"


def complete_grid(fit_table: Fitter, data: Any, time: object, asked: Asked, run: Run) -> GridFit:
    init = asked.init
    if init is not None and not isinstance(init, GridFit):
        raise ValueError("init is the fit of a table, but data is a grid; leave it out")
    grid = Grid.of(data, init._grid.axis if init and time is None else time)
    values = grid.stacked("data", data)
    asked = _for_table(grid, asked)
    is_absent = (np.isnan(values) | (asked.weights == 0)).all(axis=0)
    if init:
        init._grid.check_same_places("data", grid)
        axis = int(init._choices.order == "columns")
        fit, widening = fit_table(grid.table(values), asked._replace(axis=axis)), init._widening
    else:
        fit, widening = _best(fit_table, grid, values, asked, run.random)
    if fit._choices.order == "columns":
        others = (each for each in fit._remarks if "series in time" not in each)
        fit._remarks = "it let neighbours in space inform each other", *others
    elif asked.period is None:  # The only one was the length of the grid's rows.
        fit._remarks = tuple(each for each in fit._remarks if "use period" not in each)
    return GridFit(vars(fit) | {"_grid": grid, "_is_absent": is_absent, "_widening": widening})


def _for_table(grid: Grid, asked: Asked) -> Asked:
    def sides(name: str, pair: Any) -> Any:
        if not isinstance(pair, tuple | list):
            return pair
        return [side if np.ndim(side) == 0 else _side(grid, name, side) for side in pair]

    return asked._replace(
        shared_units=True if asked.shared_units is None else asked.shared_units,
        weights=None if asked.weights is None else grid.stacked("weights", asked.weights),
        bounds=sides("bounds", asked.bounds),
        gaps_within=sides("gaps_within", asked.gaps_within),
        axis=0,
    )


def _side(grid: Grid, name: str, limits: Any) -> Array:
    """One for each place, if it is the same at all times."""
    if not is_data_array(limits) and np.shape(limits) == grid.space:
        return np.ravel(limits)
    table = grid.stacked(name, limits)
    return table[0] if np.array_equal(table[1:], table[:-1], equal_nan=True) else table


def _best(
    fit_table: Fitter, grid: Grid, values: Array, asked: Asked, random: np.random.Generator
) -> tuple[TableFit, float]:
    """And by how much its intervals must be widened."""
    is_seen = ~np.isnan(values) & (asked.weights != 0)
    if asked.series is False or asked.period is not None or asked.model not in ("auto", "series"):
        return fit_table(grid.table(values), asked), 1.0
    if asked.gaps_within is not None:  # That fixes the model, and does not hold for copies of gaps.
        return fit_table(grid.table(values), asked), 1.0
    held = _copied_gaps(is_seen, random)
    if np.count_nonzero(held) < _FEWEST_HELD:
        return fit_table(grid.table(values), asked), 1.0

    ways = {} if asked.model == "series" else {_NO_ORDER: asked.without_order()}
    if len(sides := [side for side in grid.space if side > 1]) > 0:
        ways[_SPACE] = asked._replace(axis=1, period=sides[-1] if len(sides) > 1 else 0)
    if asked.series or _may_time_help(values, is_seen):
        ways[_TIME] = asked
    rest, cells, truth = grid.table(np.where(held, np.nan, values)), np.nonzero(held), values[held]
    fits = {name: trial(fit_table, rest, way) for name, way in ways.items()}
    errors = {name: truth - fit.predict(*cells, by="position") for name, fit in fits.items()}
    spread = float(np.std(values[is_seen])) or 1.0
    scores = {name: float(np.sqrt(np.mean((each / spread) ** 2))) for name, each in errors.items()}
    best = min(scores, key=scores.__getitem__)

    first = fits[best]
    fit = fit_table(
        grid.table(values), ways[best]._replace(init=first, model="auto", period=None, series=None)
    )
    for unmet in first._choices.unmet:
        warn_caller(unmet)
    own: list[Any] = [(name, score, name == best, None) for name, score in scores.items()]
    if _TIME not in ways:
        own.append((_TIME, None, False, "the next step is much less alike than the next place"))
    fit._choices = first._choices._replace(candidates=(*first._choices.candidates, *own))
    return fit, _widening(first, cells, truth)


def _copied_gaps(is_seen: Array, random: np.random.Generator) -> Array:
    """The gaps of some steps, each laid whole on another. Single cells make up for any lack."""
    held, wanted = np.zeros_like(is_seen), _HELD_SHARE * np.count_nonzero(is_seen)
    order, taken = random.permutation(len(is_seen)), 0
    for onto, source in zip(order[::2], order[1::2], strict=False):
        held[onto] = is_seen[onto] & ~is_seen[source]
        taken += int(held[onto].sum())
        if taken >= 2 * wanted:
            break
    held |= is_seen & (random.random(held.shape) < (wanted - taken) * _HELD_SHARE / max(wanted, 1))
    held[:, (held == is_seen).all(axis=0)] = False  # A place keeps some value.
    return held


def _may_time_help(values: Array, is_seen: Array) -> bool:
    if values.size <= _SMALL_GRID or not is_seen.any(axis=1).all():
        return True
    # A place's own mean is known to every model, so it is no help from a neighbour.
    known = np.ma.array(values, mask=~is_seen)
    own = known - known.mean(axis=0)
    in_time, in_space = abs(own[1:] - own[:-1]).mean(), abs(own[:, 1:] - own[:, :-1]).mean()
    return not in_time > _FAR_IN_TIME * in_space


def _widening(fit: TableFit, cells: tuple[Array, ...], truth: Array) -> float:
    middle = fit.predict(*cells, by="position")
    low, high = fit.interval(cells[0], cells[1], _LEVEL, by="position")
    reach = np.where(truth > middle, high - middle, middle - low)
    ratios = abs(truth - middle)[reach > 0] / reach[reach > 0]
    return max(float(np.quantile(ratios, _LEVEL)), 1.0) if len(ratios) else 1.0
