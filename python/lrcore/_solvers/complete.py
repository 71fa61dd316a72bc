"""Filling the gaps of a real table, with nothing to tune."""

from __future__ import annotations

import functools
from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np

from .._base import _core
from .._base.memory import highest_affordable, is_affordable, require_memory
from .._base.team import ALONE
from .._base.types import Array, Settings, Shape
from .._base.warnings import warn_caller
from .._engine.options import Options, Unpack, with_options
from .._engine.problem import Completion, read_problem
from .._engine.run import Run
from .._input.bounds import read_bounds, read_gap_limits
from .._input.cells import Cells
from .._input.grids import is_grid
from .._input.kinds import Kind, check_kinds, placed_kinds, read_columns
from .._input.labels import Labels
from .._input.levels import Levels
from .._input.roles import Key, find_roles
from .._input.scalars import check_flag, check_integer
from .._input.unnamed_units import warn_of_stacking, warn_of_units
from .._results.arranged_fit import ArrangedFit, as_frame
from .._results.fit import warn_unless_converged
from .._results.table_fit import BYTES_PER_SPOT, TableFit
from .asked import Asked
from .grids import complete_grid
from .panels import complete_arranged
from .table_report import Report
from .timing import Timing, read_timing, timing_along
from .warm_start import Start, check_init, kinds_of, start_from

DEFAULT_TOL, DEFAULT_MAX_ITER = _core.defaults.complete.tol, _core.defaults.complete.max_iter


@with_options
def complete(
    data: object,
    *,
    model: str = "auto",
    init: TableFit | None = None,
    max_rank: int | None = None,
    shared_units: bool | None = None,
    weights: object = None,
    bounds: object = None,
    gaps_within: object = None,
    kinds: Mapping[Any, str] | None = None,
    period: object = None,
    series: bool | None = None,
    time: Hashable | None = None,
    group: Hashable | list[Hashable] | None = None,
    **options: Unpack[Options],
) -> TableFit:
    """Fill the gaps in a noisy table, such as ratings or sensor readings, and say how surely.

    It chooses its own model, rank and penalties on held-out cells. ``fit.plan`` says what it chose.

    Parameters
    ----------
    data : array_like, masked array, sparse array, DataFrame or Observed
        A real matrix with gaps. Columns may be in different units, constant or empty. Those of a
        pandas, polars or Arrow table may also be categorical, text, boolean or dates. A pandas
        Series is a table of one column. With three or more dimensions it is a grid: see ``time``.
    model : {"auto", "gaussian", "mixture", "factors", "series"}
        Fixes the choice. If that model cannot be fitted, there is a warning.
    init : TableFit, optional
        An earlier fit, whose plan is kept and whose model is the start. The data may have new
        cells, rows and columns, which are matched by label, or else by position. Nothing is held
        out, so the intervals keep their calibration.
    max_rank : int, optional
        The most components, beside the offsets of the rows and columns. By default, what
        memory can hold. A log scale has full rank, so a limit below that rules it out.
    shared_units : bool, optional
        Whether all columns are in one unit, as ratings are. By default a table that is tall and at
        least a quarter full has a unit per column. In any other, only those that plainly differ do.
    weights : in any form that ``data`` could be, optional
        The inverse of each observation's noise variance, up to a common factor. Zero is a gap.
    bounds : (low, high), or a dict of them by column, optional
        Limits on the values and intervals. Each is a number, one per column, or None. Where there
        is no lower one, data that are never negative get no negative fill; ``-inf`` allows it.
    gaps_within : (low, high), or a dict of them by column, optional
        What is known of the missing values, such as ``(None, limit)`` for those below a limit of
        detection. Each side is as for ``bounds``, or has a value for each cell, with NaN for none.
        The model is then "gaussian", which learns from the limits.
    kinds : dict, optional
        By column, what it is: "number", "count", "ordinal", "category", or "id" for one that is
        passed through with its gaps. By default its type says. Text is a category, or an id if it
        hardly repeats. "number" reads text such as "$1,200" and "40,76", and "?" as a gap.
    period : int or duration, optional
        The length of a season, in rows or as a time such as ``"1D"``; 0 is none. By default it is
        found, from the time stamps if the rows or columns have any.
    series : bool, optional
        Whether the order of the rows, or of the columns, is information, as that of time is. By
        default it is if they have time stamps, if there is a ``period``, or if the values plainly
        drift or repeat. ``False`` makes no use of it. After a fit as a series in time,
        ``transform`` lets new rows inform each other.
    time : label or int, optional
        The column, index level, dimension or axis that holds the time, as dates or as numbers such
        as years. By default, the only one that holds dates. Such a column is passed through. A grid
        is fitted as a matrix of time by places, and places that are never observed stay NaN.
    group : label or list of labels, optional
        The column or index level that names the units of a panel, each of which has its own level.
        By default, the other levels of a MultiIndex that has a level of time.
    tol : float, optional
        Stop when a sweep moves the fit by less than this share of the residual. By default 2e-3,
        or 1e-2 for a series or a table too large for full covariances.
    max_iter : int, optional
        By default 2000.
    random_state, n_threads, callback, progress
        As for :func:`admira`. The seed also chooses what is held out to calibrate the intervals.

    Returns
    -------
    TableFit

    Examples
    --------
    >>> table = np.outer(np.arange(1.0, 41), [1, 10, 1000]) + [0, 5, -7]
    >>> table[9, 2] = np.nan
    >>> bool(abs(complete(table).fill()[9, 2] - 10_000) < 100)
    True
    """
    run, named = Run("complete", options), {} if kinds is None else check_kinds(kinds)
    CompleteJob(
        run, model, init, max_rank, shared_units, bounds, gaps_within, period, series
    )  # Checks.
    if series is not None:
        series = check_flag("series", series)
    asked = Asked(
        model,
        init,
        max_rank,
        shared_units,
        weights,
        bounds,
        gaps_within,
        named,
        period,
        series,
        options,
    )
    if is_grid(data, time):
        if group is not None:
            raise ValueError(
                f"group is {group!r}, but the units of a grid are its places; leave it out"
            )
        return complete_grid(_fit_table, data, time, asked, run)
    table = as_frame(data)
    if isinstance(init, ArrangedFit) and time is None and group is None:
        time, group = init._names()
    roles = find_roles(table, time, group, named, series is not False)
    is_axis = roles.time is not None and roles.time.where != "column" and not roles.group
    if table is not data or roles.passed or roles.group:
        if is_axis and roles.time == Key("axis", 1):
            raise ValueError(f"time is {time!r}, but the columns of data cannot be steps in time")
        return complete_arranged(_fit_table, table, roles, table is not data, asked, run)
    if isinstance(init, ArrangedFit):
        raise ValueError("init had another time or group than data has; leave it out")
    fit = _fit_table(data, asked._replace(axis=roles.time.place if roles.time else None), True)
    if fit._choices.order in ("rows", "both") and roles.time is None:
        _warn_if_stacked(fit.row_labels)
        warn_of_stacking(data, named)
    return fit


def _warn_if_stacked(index: Any) -> None:
    if index is not None and index.nlevels > 1:
        warn_caller(
            "the rows were taken as one sequence, across the levels of their MultiIndex; if they "
            "are a stacked panel, name its levels with time= and group="
        )


def _fit_table(data: Any, asked: Asked, is_callers: bool = False) -> TableFit:
    model, init, max_rank, shared_units, weights, bounds, gaps_within, kinds, period, series = (
        asked[:10]
    )
    run = Run("complete", asked.options)
    job = CompleteJob(run, model, init, max_rank, shared_units, bounds, gaps_within, period, series)
    job.axis, job.is_time = asked.axis, asked.is_time
    columns = read_columns(data, kinds_of(init, data) | kinds)
    problem = read_problem(
        "complete", columns.coded, keep_dense=True, weights=weights, threads=run.threads
    )
    levels, labels = columns.levels, problem.source.labels
    if levels and weights is not None:  # A column whose weights are all zero has no levels.
        seen = np.bincount(problem.observations.entries().cols, minlength=problem.shape[1])
        levels = {place: each for place, each in levels.items() if seen[place]}
    if is_callers:
        warn_of_units(data, columns.coded, columns.kinds)
    placed = placed_kinds(columns, problem.observations, labels)
    job.prepare(problem.shape, problem.size, labels, levels, placed)
    report = Report(problem.dtype, problem.source, levels, job.timing, job.shared_units, placed)
    solver = functools.partial(job.load(problem)[0], None)
    fit = report.finished(run.call(solver, report.running, DEFAULT_TOL, DEFAULT_MAX_ITER))
    fit._weights = problem.weights
    warn_unless_converged("complete", fit)
    return fit


class _Choices(NamedTuple):
    """The core's ``TableOptions``."""

    model: str
    max_rank: int | None
    shared_units: bool | None
    stop_at_noise: bool
    bounds: list[Array]
    gaps_within: tuple[Array, ...] | None
    most_components: int
    most_spots: float
    order: Timing | None
    categories: Mapping[int, Array]
    start: Start | None


class CompleteJob:
    """The solver's own options, checked, and what they mean for a whole problem or for a shard."""

    axis: int | None = None  # As in Asked.
    is_time = True

    def __init__(
        self,
        run: Run,
        model: str = "auto",
        init: object = None,
        max_rank: object = None,
        shared_units: object = None,
        bounds: object = None,
        gaps_within: object = None,
        period: object = None,
        series: object = None,
    ) -> None:
        if not isinstance(model, str) or model not in ("auto", *_core.MODELS):
            names = ", ".join(map(repr, ("auto", *_core.MODELS)))
            raise ValueError(f"model must be one of {names}, not {model!r}")
        self._model, self._bounds, self._period = model, bounds, period
        self._gaps_within = gaps_within
        self._max_rank = None if max_rank is None else check_integer("max_rank", max_rank, 1)
        self._series = None if series is None else check_flag("series", series)
        self._init = check_init(init, self._max_rank, model)
        self._stop_at_noise = not run.tol_was_given
        if shared_units is not None:
            self.shared_units: bool | None = check_flag("shared_units", shared_units)
        else:
            self.shared_units = self._init._choices.shared_units if self._init else None
        if self._series is False and (period is not None or model == "series"):
            asked = "period" if period is not None else "model='series'"
            raise ValueError(
                f"{asked} is for a series in time, which series=False rules out; leave one out"
            )

    def prepare(
        self,
        shape: Shape,
        size: int,
        labels: Labels | None,
        levels: dict[int, Levels],
        kinds: tuple[Kind, ...],
    ) -> None:
        """For the whole table, which has so many observations."""
        self._labels, self._kinds, self.timing = labels, kinds, None
        self._categories = {
            place: each.numbers for place, each in levels.items() if each.is_nominal
        }
        for place, name, numbers in kinds:
            if name == "id" or (name == "category" and numbers):
                self._categories[place] = np.array(numbers or [0.0])  # An id has a single level.
        self._with_levels = {*levels, *self._categories}
        self._start = start_from(self._init, shape, labels, levels) if self._init else None
        axes = (labels or (None, None))[: 1 if self._with_levels else 2]
        if self._series is not False and self.axis is not None:
            if self.axis >= len(axes):
                raise ValueError(
                    "time runs along the columns, but some have levels; transpose data"
                )
            is_known = self.is_time or bool(self._series)
            self.timing = timing_along(
                self.axis, self._period, axes[self.axis], shape, size, is_known
            )
        elif self._series is not False:
            self.timing = read_timing(self._period, bool(self._series), axes, shape, size)
        if self._init:
            self.timing = self._as_before(self._init, shape)

    def _as_before(self, init: TableFit, shape: Shape) -> Timing | None:
        order, timing = init._choices.order, self.timing
        has_other_period = timing and timing.period and timing.period not in init._choices.periods
        if (self._series is not None and self._series != bool(order)) or has_other_period:
            raise ValueError(
                f"init keeps its plan, in which order is {order!r} and periods is "
                f"{init._choices.periods}; leave out series and period, or init"
            )
        if timing is None or order is None:
            return None
        if order != "both" and (timing.steps is None or timing.along_rows != (order == "rows")):
            timing = Timing(along_rows=order == "rows", steps=np.arange(shape[order != "rows"]))
        return timing._replace(is_known=True, period=None)

    def load(self, problem: Completion, threads: int = 0, seed: int = 0) -> tuple[Any, None]:
        height, team, start, timing = problem.shape[0], problem.team, self._start, self.timing
        rows = slice(first := team.before(height), first + height)
        if timing and timing.along_rows and timing.steps is not None:
            timing = timing._replace(steps=timing.steps[rows])
        choices = _Choices(
            self._model,
            self._max_rank,
            self.shared_units,
            self._stop_at_noise,
            self._bounds_for(problem),
            self._gap_limits_for(problem),
            self._rank_limit(problem),
            _most_spots(timing, problem.shape),
            timing,
            self._categories,
            start and start._replace(rows=start.rows[rows]),
        )
        cells, shard = Cells.of_all(problem.observations, problem.weights), team.shard(height)

        def solver(start: None, settings: Settings) -> Any:
            return _core.complete(cells, choices, settings, shard)

        return solver, None

    def _bounds_for(self, problem: Completion) -> list[Array]:
        plain = [place for place, name, _ in self._kinds if name in ("number", "count")]
        if self._bounds is None and not plain:
            return []
        given = (None, None) if self._bounds is None else self._bounds
        low, high = read_bounds(
            given, problem.observations.entries(), self._labels, self._with_levels
        )
        high[plain] = np.fmin(high[plain], np.inf)  # So that none is taken for a flag.
        return list(np.column_stack([low, high]))

    def _gap_limits_for(self, problem: Completion) -> tuple[Array, ...] | None:
        if self._gaps_within is None:
            return None
        by_cell = problem.team is ALONE
        found = read_gap_limits(
            self._gaps_within, problem.shape, self._labels, self._with_levels, by_cell
        )
        sides = tuple(np.delete(side, list(self._categories), axis=1).copy("C") for side in found)
        return sides if np.isfinite(sides).any() else None

    def _rank_limit(self, problem: Completion) -> int:
        (m, n), team = problem.shape, problem.team
        side = min(team.total(m), n)

        per_weight = 0 if problem.weights is None else 32  # A variance and a weight, both ways.

        def needed(rank: int) -> int:
            per_line = 200 + 80 * (rank + 2)  # The posterior in both precisions, and its copies.
            if side <= _core.NARROW_TABLE:  # It has full covariances.
                per_line += 14 * (rank + 3) ** 2
                return (80 + per_weight) * problem.size + per_line * (m + n)
            return (20 + per_weight // 2) * problem.size + per_line * (m + n)

        if self._max_rank is None:
            limit = team.combine(highest_affordable(side, needed, team.memory_limit), min)
        else:
            limit = min(self._max_rank, side)
        job = f"complete at rank {limit} on {m} x {n}"
        require_memory(
            needed(limit), job, "lower max_rank, or use lrcore.admira", team.memory_limit
        )
        return limit if limit < side else 2**31  # Indicators may make the table wider.


def _most_spots(timing: Timing | None, shape: Shape) -> float:
    """Of a series' grid. A series is optional, unless there is a period."""
    spots = timing.cells(shape) if timing else 0
    if timing and timing.period:
        require_memory(BYTES_PER_SPOT * spots, "complete with a period", "leave period out")
    return np.inf if is_affordable(BYTES_PER_SPOT * spots) else 0
