"""Filling the gaps of a real table, with nothing to tune."""

from __future__ import annotations

import functools
import operator
from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy.sparse

from .._base import _core
from .._base.memory import highest_affordable, require_memory
from .._base.types import Array, Settings, Triplet
from .._engine.coverage import Coverage
from .._engine.options import Options, Unpack, with_options
from .._engine.problem import Completion, read_problem
from .._engine.run import Run, Solver
from .._input.arrays import contiguous
from .._input.coordinates import Entries
from .._input.mask import row_offsets
from .._input.scalars import check_flag, check_integer
from .._results.fit import Fit, Solution, relative_residual, warn_unless_converged
from .._results.low_rank import LowRank
from .._results.posterior import Beliefs, Posterior, Units, Weighting
from .._results.table_fit import TableFit

DEFAULT_TOL, DEFAULT_MAX_ITER = _core.defaults.complete.tol, _core.defaults.complete.max_iter
_NARROW = 32  # The core gives full covariances to a table whose shorter side is at most this.


@with_options
def complete(
    data: object,
    *,
    max_rank: int | None = None,
    shared_units: bool | None = None,
    weights: object = None,
    **options: Unpack[Options],
) -> TableFit:
    """Fill the gaps in a noisy table, such as ratings or sensor readings, and say how surely.

    It chooses its own rank and penalties, by variational Bayes.

    Parameters
    ----------
    data : array_like, masked array, sparse array, DataFrame or Observed
        A real matrix with gaps. Columns may be in different units, constant or empty.
    max_rank : int, optional
        The most components, beside the offsets of the rows and columns. By default, what
        memory can hold.
    shared_units : bool, optional
        Whether all columns are in one unit, as ratings are. By default a table that is tall and at
        least a quarter full has a unit per column. In any other, only those that plainly differ do.
    weights : in any form that ``data`` could be, optional
        The inverse of each observation's noise variance, up to a common factor. Zero is a gap.
    tol : float, optional
        Stop when a sweep moves the fit by less than this share of the residual. By default 2e-3,
        or 1e-2 for a table too large for full covariances.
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
    job = CompleteJob(max_rank, shared_units, run)
    problem = read_problem("complete", data, weights=weights, threads=run.threads)
    entries = problem.observations.entries()
    solver, coverage = job.load(problem, run.threads)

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
    )
    warn_unless_converged("complete", fit)
    weighting = found.weighting and Weighting.of_core(found.weighting)
    if weighting and weighting.is_idle(entries.cols, problem.weights):
        fit._remarks += ("the errors hardly follow the weights, which therefore count for little",)
    return TableFit(fit, *finish_table(fit, [found]), weighting)


def _residual(fit: Fit, entries: Entries, weights: Array | None) -> float:
    if weights is None:
        return relative_residual(fit, entries)
    roots = np.sqrt(weights / weights.max()) / (abs(entries.values).max() or 1)
    misfit = entries.values - LowRank.predict(fit, entries.rows, entries.cols)
    return float(np.linalg.norm(roots * misfit) / (np.linalg.norm(roots * entries.values) or 1))


class CompleteJob:
    """The solver's own options, checked, and what they mean for a whole problem or for a shard."""

    def __init__(self, max_rank: object, shared_units: object, run: Run) -> None:
        self.max_rank = None if max_rank is None else check_integer("max_rank", max_rank, 1)
        self.shared = None if shared_units is None else check_flag("shared_units", shared_units)
        self.stop_at_noise = not run.tol_was_given

    def load(
        self, problem: Completion, threads: int, seed: int = 0
    ) -> tuple[Solver[Any], Coverage]:
        entries, team = problem.observations.entries(), problem.team
        limit = self._rank_limit(problem)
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
        units = Units(**vars(table.units()))
        aside = np.flatnonzero(table.set_aside())
        set_aside = scipy.sparse.coo_array(
            (entries.values[aside], (entries.rows[aside], entries.cols[aside])), entries.shape
        )

        def solver(start: Triplet | None, settings: Settings) -> Any:
            found: Any = _core.complete(
                table, settings, max_rank=limit, stop_at_noise=self.stop_at_noise
            )
            found.units, found.set_aside = units, set_aside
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


def fit_of_table(coverage: Coverage, dtype: np.dtype[Any], solution: Solution) -> Fit:
    components = max(len(solution.triplet[1]) - 2, 1)
    return coverage.make_fit(solution.rounded_to(dtype), components)


def finish_table(fit: Fit, by_shard: Sequence[Any]) -> tuple[Posterior, Any]:
    """The posterior and the outliers of all shards. Adds to the fit what only they can say."""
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
    posterior = Posterior(rows, Beliefs(**vars(root.cols)), root.units, np.sort(root.scores))

    outliers = scipy.sparse.vstack([found.set_aside for found in by_shard], format="coo")
    outliers.data = (outliers.data - LowRank.predict(fit, outliers.row, outliers.col)).astype(
        fit.dtype
    )
    if outliers.nnz:
        cells = "1 cell" if outliers.nnz == 1 else f"{outliers.nnz} cells"
        fit._remarks += (f"it set {cells} aside, which fit.outliers lists",)
    return posterior, scipy.sparse.csr_array(outliers)
