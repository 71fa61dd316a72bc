"""Filling the gaps of a real table, with nothing to tune."""

from __future__ import annotations

import functools
import operator
from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy.sparse

from .._base import _core
from .._base.memory import highest_affordable, is_affordable, require_memory
from .._base.types import Array, Settings, Triplet
from .._base.warnings import warn_caller
from .._engine.coverage import Coverage
from .._engine.options import Options, Unpack, with_options
from .._engine.problem import Completion, read_problem
from .._engine.run import Run, Solver
from .._input.arrays import contiguous
from .._input.bounds import Bounds, read_bounds
from .._input.coordinates import Entries
from .._input.levels import find_levels
from .._input.mask import row_offsets
from .._input.scalars import check_flag, check_integer
from .._results.fit import Fit, Solution, relative_residual, warn_unless_converged
from .._results.limits import Limits, never_negative, refactor_within
from .._results.low_rank import LowRank
from .._results.posterior import Beliefs, Guide, Posterior, Units, Weighting
from .._results.series_model import SeriesModel
from .._results.series_rows import BYTES_PER_SPOT
from .._results.table_fit import TableFit
from .mixed import complete_mixed
from .timing import Timing, read_timing

DEFAULT_TOL, DEFAULT_MAX_ITER = _core.defaults.complete.tol, _core.defaults.complete.max_iter
_NARROW = 32  # The core gives full covariances to a table whose shorter side is at most this.
_NO_STAMPS = Timing()


@with_options
def complete(
    data: object,
    *,
    max_rank: int | None = None,
    shared_units: bool | None = None,
    weights: object = None,
    bounds: object = None,
    period: object = None,
    series: bool | None = None,
    **options: Unpack[Options],
) -> TableFit:
    """Fill the gaps in a noisy table, such as ratings or sensor readings, and say how surely.

    It chooses its own rank and penalties, by variational Bayes.

    Parameters
    ----------
    data : array_like, masked array, sparse array, DataFrame or Observed
        A real matrix with gaps. Columns may be in different units, constant or empty. Those of a
        pandas, polars or Arrow table may also be categorical, text or boolean.
    max_rank : int, optional
        The most components, beside the offsets of the rows and columns. By default, what
        memory can hold.
    shared_units : bool, optional
        Whether all columns are in one unit, as ratings are. By default a table that is tall and at
        least a quarter full has a unit per column. In any other, only those that plainly differ do.
    weights : in any form that ``data`` could be, optional
        The inverse of each observation's noise variance, up to a common factor. Zero is a gap.
    bounds : (low, high), or a dict of them by column, optional
        Limits on the values and intervals. Each is a number, one per column, or None. Where there
        is no lower one, data that are never negative get no negative fill; ``-inf`` allows it.
    period : int or duration, optional
        The length of a season, in rows or as a time such as ``"1D"``; 0 is none. By default it is
        found, from the time stamps if the rows or columns have any.
    series : bool, optional
        Whether the order of the rows, or of the columns, is information, as that of time is. By
        default it is if they have time stamps, if there is a ``period``, or if the values plainly
        drift or repeat. ``False`` makes no use of it. A fit as a series in time has full rank, and
        its ``transform`` lets new rows inform each other.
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
    run = Run("complete", options)
    job = CompleteJob(max_rank, shared_units, run, is_local=True)
    series = None if series is None else check_flag("series", series)
    if period is not None and (series is False or weights is not None):
        other = "series=False" if weights is None else "weights"
        raise ValueError(f"period is for a series in time, which {other} rules out; leave one out")
    solve = functools.partial(_complete_numbers, job, series, period)
    if levels := find_levels(data):
        fit: TableFit = complete_mixed(data, levels, weights, bounds, run, solve)
    else:
        fit = solve(run, data, weights, bounds, None)
    warn_unless_converged("complete", fit)
    return fit


def _complete_numbers(
    job: CompleteJob,
    series: bool | None,
    period: object,
    run: Run,
    data: object,
    weights: object,
    bounds: object,
    axes: Sequence[Any] | None,
) -> TableFit:
    """``axes`` is as for :func:`read_timing`, or empty for none. By default they are the data's."""
    problem = read_problem("complete", data, weights=weights, threads=run.threads)
    entries = problem.observations.entries()
    given = None if bounds is None else read_bounds(bounds, entries, problem.source.labels)
    if axes is None:
        axes = (problem.source.labels or (None, None))[:2]
    timing = None
    if series is not False and axes:
        timing = read_timing(period, bool(series), axes, problem.shape, problem.size)
    solver, coverage = job.load(problem, run.threads, timing=timing)

    def make_fit(solution: Solution) -> Fit:
        fit = fit_of_table(coverage, problem.dtype, solution)
        if fit.status == "running":  # The core has reported it in standardised units.
            fit.residual = _residual(fit, entries, problem.weights)
        return fit

    fit, found = run.solve(
        functools.partial(solver, None),
        make_fit,
        source=problem.source,
        default_tol=DEFAULT_TOL,
        default_max_iter=DEFAULT_MAX_ITER,
        plain_noise=weights is None,
    )
    weighting = found.weighting and Weighting.of_core(found.weighting)
    if weighting and weighting.is_idle(entries.cols, problem.weights):
        fit._remarks += ("the errors hardly follow the weights, which therefore count for little",)
    if found.logged.any() or found.series:
        _account_for_full_rank(fit, coverage, found)
    if timing and timing.period and not found.series:
        fit._remarks += (
            "it did not use period, since a series in time was ruled out or gave no better fit",
        )
    table = TableFit(fit, *finish_table(fit, [found], given), weighting)
    if timing and found.series:
        table._series = SeriesModel.of_core(found.series, timing.clock, timing.true_steps)
    if table._limits and table._limits.has_bounds:
        _bound(table, table._limits, job.max_rank)
        if table._is_bounded:
            table.residual = _residual(table, entries, problem.weights)
    return table


def _account_for_full_rank(fit: Fit, coverage: Coverage, found: Any) -> None:
    """Neither the rank nor the residual of such a fit is the model's."""
    components = max(len(found.rows.prior_mean) - 1, 1)
    fit.undetermined_rows, fit.undetermined_cols = coverage.undetermined(components)
    vars(fit).pop("_judge", None)
    if count := np.count_nonzero(found.logged):
        width = len(found.logged)
        which = "the values" if count == width else f"{count} of the {width} columns"
        fit._remarks += (f"it fitted {which} on a log scale",)
    if found.series:
        lines = "rows" if found.series.along_rows else "columns"
        remark = f"it took the {lines} as a series in time order"
        if seasons := found.series.seasons:
            periods = "a period" if len(seasons) == 1 else "periods"
            remark += f", with {periods} of {' and '.join(map(str, seasons))} steps"
        fit._remarks += (remark,)


def _bound(fit: TableFit, limits: Limits, max_rank: int | None) -> None:
    terms = fit.rank
    obstacle = refactor_within(fit, limits, (max_rank or min(fit.shape)) + 2)
    if obstacle:
        warn_caller(
            f"bounds holds for fill, transform and interval, but not for predict, top_k, to_array "
            f"or the factors, since {obstacle}; clip those yourself"
        )
        return
    fit._is_bounded = True
    if fit.rank > terms:  # It would take the clipping for components.
        vars(fit).pop("_judge", None)
        fit._remarks += ("it clipped the values to the bounds",)


def _residual(fit: Fit, entries: Entries, weights: Array | None) -> float:
    if weights is None:
        return relative_residual(fit, entries)
    roots = np.sqrt(weights / weights.max()) / (abs(entries.values).max() or 1)
    misfit = entries.values - LowRank.predict(fit, entries.rows, entries.cols)
    return float(np.linalg.norm(roots * misfit) / (np.linalg.norm(roots * entries.values) or 1))


class CompleteJob:
    """The solver's own options, checked, and what they mean for a whole problem or for a shard."""

    def __init__(
        self, max_rank: object, shared_units: object, run: Run, is_local: bool = False
    ) -> None:
        self.max_rank = None if max_rank is None else check_integer("max_rank", max_rank, 1)
        self.shared = None if shared_units is None else check_flag("shared_units", shared_units)
        self.stop_at_noise = not run.tol_was_given
        self.is_local = is_local  # A cluster's fit has no place for a log scale or a series.

    def load(
        self, problem: Completion, threads: int, seed: int = 0, timing: Timing | None = _NO_STAMPS
    ) -> tuple[Solver[Any], Coverage]:
        entries, team = problem.observations.entries(), problem.team
        limit = self._rank_limit(problem)
        may_be_series = self.is_local and timing is not None and _is_affordable(timing, problem)
        table = _core.Table(
            row_offsets(entries),
            entries.cols,
            contiguous(entries.values, np.float64),
            cols=entries.shape[1],
            shared_units=self.shared,
            threads=threads,
            shard=team.shard(entries.shape[0]),
            weights=problem.weights,
        )

        def solver(start: Triplet | None, settings: Settings) -> Any:
            found: Any = _core.complete(
                table,
                settings,
                max_rank=limit,
                stop_at_noise=self.stop_at_noise,
                may_take_logs=self.is_local,
                shared_units=self.shared,
                order=timing,
                may_be_series=may_be_series,
            )
            units = found.units = Units(**vars(found.units))
            aside = np.flatnonzero(found.set_aside)
            found.set_aside = scipy.sparse.coo_array(
                (entries.values[aside], (entries.rows[aside], entries.cols[aside])), entries.shape
            )
            found.floored = never_negative(entries, bool(np.ptp(units.scale)), team)
            found.observed = (
                team.combine(np.bincount(entries.cols, minlength=len(units.scale)), operator.add)
                if not units.scale.all()
                else None
            )
            return found

        return solver, Coverage.of_core(table.coverage(threads=threads))

    def _rank_limit(self, problem: Completion) -> int:
        (m, n), team = problem.shape, problem.team
        side = min(team.total(m), n)

        per_weight = 0 if problem.weights is None else 32  # A variance and a weight, both ways.

        def needed(rank: int) -> int:
            per_line = 200 + 80 * (rank + 2)  # The posterior in both precisions, and its SVD.
            if side <= _NARROW:
                return (80 + per_weight) * problem.size + (per_line + 14 * (rank + 3) ** 2) * (
                    m + n
                )
            return (20 + per_weight // 2) * problem.size + per_line * (m + n)

        if self.max_rank is None:
            limit = team.combine(highest_affordable(side, needed, team.memory_limit), min)
        else:
            limit = min(self.max_rank, side)
        job = f"complete at rank {limit} on {m} x {n}"
        require_memory(
            needed(limit), job, "lower max_rank, or use lrcore.admira", team.memory_limit
        )
        return limit


def _is_affordable(timing: Timing, problem: Completion) -> bool:
    """A series is optional, unless there is a period."""
    needed = BYTES_PER_SPOT * timing.cells(problem.shape)
    if timing.period:
        require_memory(needed, "complete with a period", "leave period out")
    return is_affordable(needed)


def fit_of_table(coverage: Coverage, dtype: np.dtype[Any], solution: Solution) -> Fit:
    components = max(len(solution.triplet[1]) - 2, 1)
    return coverage.make_fit(solution.rounded_to(dtype), components)


def finish_table(
    fit: Fit, by_shard: Sequence[Any], bounds: Bounds | None = None
) -> tuple[Posterior, Any, Limits | None]:
    """The posterior, outliers and limits of all shards. Adds to the fit what only they can say."""
    root = by_shard[0]
    rows = Beliefs(**vars(root.rows))
    if len(by_shard) > 1:
        rows = rows._replace(
            moments=np.concatenate([found.rows.moments for found in by_shard]),
            noise=np.concatenate([found.rows.noise for found in by_shard]),
        )
    if root.observed is not None:  # A constant column is determined by its constant.
        constant = np.flatnonzero((root.units.scale == 0) & (root.observed > 0))
        fit.undetermined_cols = np.setdiff1d(fit.undetermined_cols, constant)
    cols, logged = Beliefs(**vars(root.cols)), root.logged > 0 if root.logged.any() else None
    guide = root.guide and Guide(**vars(root.guide))
    posterior = Posterior(rows, cols, root.units, np.sort(root.scores), logged, guide)
    if guide:
        fit._remarks += ("it learned from which cells are observed",)

    outliers = scipy.sparse.vstack([found.set_aside for found in by_shard], format="coo")
    outliers.data = (outliers.data - LowRank.predict(fit, outliers.row, outliers.col)).astype(
        fit.dtype
    )
    if outliers.nnz:
        cells = "1 cell" if outliers.nnz == 1 else f"{outliers.nnz} cells"
        fit._remarks += (f"it set {cells} aside, which fit.outliers lists",)
    return posterior, scipy.sparse.csr_array(outliers), Limits.of(bounds, root.floored)
