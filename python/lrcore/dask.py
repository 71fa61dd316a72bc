"""ADMiRA, complete and LRMC on Dask, for observations that do not fit one machine."""

import functools
from typing import Any

import numpy as np

from ._base import _core
from ._base.extras import needing
from ._base.types import Shape
from ._engine.coverage import Coverage
from ._engine.options import Options, Unpack, with_options
from ._engine.problem import Completion, check_init
from ._engine.run import Run, Solver, default_tolerance
from ._input.arrays import check_not_complex
from ._input.coordinates import Duplicates
from ._results.cutoffs import Cutoffs
from ._results.fit import Fit, warn_unless_converged
from ._results.low_rank import LowRank
from ._results.robust_fit import RobustFit
from ._results.schedule import Schedule
from ._results.table_fit import TableFit
from ._solvers.admira import AdmiraJob, remark_on_rank
from ._solvers.complete import DEFAULT_MAX_ITER, DEFAULT_TOL, CompleteJob
from ._solvers.lrmc import LrmcJob, report_blank_blocks, report_swamped_lines
from ._solvers.table_report import Report

with needing("dask"):
    from ._cluster.conductor import Conductor
    from ._cluster.member import Load
    from ._cluster.results import ClusterFit, ClusterSource, RobustClusterFit, TableClusterFit
    from ._cluster.shards import Shards
    from ._cluster.table_shards import load_table

__all__ = ["admira", "complete", "lrmc"]


@with_options
def admira(
    data: object,
    rank: int | None = None,
    *,
    shape: Shape | None = None,
    duplicates: Duplicates = "error",
    weights: object = None,
    refine: bool = True,
    max_residual: float | None = None,
    init: LowRank | None = None,
    **options: Unpack[Options],
) -> Fit:
    """:func:`lrcore.admira` on the current Dask client, or in this process if there is none.

    Parameters
    ----------
    data : Dask array or Dask DataFrame
        An array in any chunks, with NaN for missing. Or a frame whose columns are named ``row``,
        ``col`` (or ``column``) and ``value``, or are three in that order. Positions count from 0.
    shape, duplicates
        For a frame, as in :class:`lrcore.Observed`.
    weights : array, column name or Dask Series, optional
        The inverse of each observation's noise variance, up to a common factor. Zero is a gap.
        For an array, a Dask or NumPy array of its shape, or of the shape ``(rows, 1)`` or
        ``(1, columns)``. For a frame, the name of a fourth column, or a Series with the frame's
        partitions and index. ``duplicates="mean"`` then takes the weighted mean.
    n_threads : int, optional
        On each worker. By default, the fewest that Dask gives any of them.
    callback : callable, optional
        Runs on the client, which is then sent both factors after each iteration.
    rank, refine, max_residual, init, tol, max_iter, random_state, progress
        As for :func:`lrcore.admira`.

    Returns
    -------
    Fit
        Its factors are NumPy arrays. ``to_array()`` and ``fill()`` are lazy Dask arrays.

    Examples
    --------
    >>> import dask.array
    >>> table = np.array([[1, 2, 3], [2, 4, np.nan], [3, np.nan, 9]])
    >>> fit = admira(dask.array.from_array(table, chunks=2), rank=1)
    >>> fit.to_array()[1].compute().round(6).tolist()
    [2.0, 4.0, 6.0]
    """
    run = Run("admira", options)
    job = AdmiraJob(refine, max_residual, not run.tol_was_given)
    conductor = Conductor(run.threads if run.threads_were_given else None)
    with Shards(data, shape, duplicates, False, conductor.workers, weights) as shards:
        job.set_rank(rank, shards.shape)
        load = functools.partial(_load_admira, job)
        fit = _solve(run, conductor, shards, load, init, job.default_max_iter, weights is None)
    remark_on_rank(fit, conductor.by_shard[0].supported_rank)
    conductor.coverage.warn_if_underdetermined(fit.rank)
    warn_unless_converged("admira", fit, job.advice(fit))
    return fit


@with_options
def complete(
    data: object,
    *,
    shape: Shape | None = None,
    duplicates: Duplicates = "error",
    model: str = "auto",
    init: TableFit | None = None,
    max_rank: int | None = None,
    shared_units: bool | None = None,
    weights: object = None,
    bounds: object = None,
    gaps_within: object = None,
    period: object = None,
    series: bool | None = None,
    **options: Unpack[Options],
) -> TableFit:
    """:func:`lrcore.complete` on the current Dask client, or in this process if there is none.

    Parameters
    ----------
    data, shape, duplicates, weights, n_threads, callback
        As for :func:`admira`.
    model, init, max_rank, shared_units, bounds, tol, max_iter, random_state, progress
        As for :func:`lrcore.complete`.
    period, series
        As for :func:`lrcore.complete`. A series in time needs the whole table on one worker. With
        more, neighbouring rows still inform each other, and ``period`` gets a warning.
    gaps_within
        As for :func:`lrcore.complete`, with a limit for each column and not for each cell.

    Returns
    -------
    TableFit
        As from :func:`admira`. Its intervals and outliers are on the client.
    """
    run = Run("complete", options)
    job = CompleteJob(run, model, init, max_rank, shared_units, bounds, gaps_within, period, series)
    conductor = Conductor(run.threads if run.threads_were_given else None)
    with Shards(data, shape, duplicates, False, conductor.workers, weights) as shards:
        check_not_complex("complete", shards.dtype)
        job.prepare(shards.shape, 0, None, {}, ())
        source = ClusterSource(shards)
        report = Report(shards.dtype, source, {}, job.timing, job.shared_units, (), TableClusterFit)
        piece = run.call(
            functools.partial(conductor.solve, shards, functools.partial(load_table, job), None),
            lambda piece, *account: report.running(piece.found(), *account),
            DEFAULT_TOL,
            DEFAULT_MAX_ITER,
        )
    fit = report.finished(piece.found())
    warn_unless_converged("complete", fit)
    return fit


@with_options
def lrmc(
    data: object,
    rank: int | None = None,
    *,
    shape: Shape | None = None,
    duplicates: Duplicates = "error",
    schedule: Schedule | None = None,
    subsample: float | None = None,
    init: LowRank | None = None,
    **options: Unpack[Options],
) -> RobustFit:
    """:func:`lrcore.lrmc` on the current Dask client, or in this process if there is none.

    Parameters
    ----------
    data, shape, duplicates, n_threads, callback
        As for :func:`admira`. An array that is mostly observed stays dense, in its own type.
    rank, schedule, subsample, init, tol, max_iter, random_state, progress
        As for :func:`lrcore.lrmc`.

    Returns
    -------
    RobustFit
        As from :func:`admira`. The first use of ``fit.outliers`` reads the data again, and brings
        the outliers to the client.
    """
    run = Run("lrmc", options)
    conductor = Conductor(run.threads if run.threads_were_given else None)
    with Shards(data, shape, duplicates, True, conductor.workers) as shards:
        job = LrmcJob(shards.shape, rank, schedule, subsample)
        fit = _solve(run, conductor, shards, job.load, init, _core.defaults.exact.max_iter)
    root = conductor.by_shard[0]
    row_support = np.concatenate([found.row_support for found in conductor.by_shard])
    row_cutoffs = np.concatenate([found.row_cutoffs for found in conductor.by_shard])
    conductor.coverage.warn_if_underdetermined(fit.rank)
    report_swamped_lines(fit, conductor.coverage, row_support, root.col_support)
    if rank is None:
        report_blank_blocks(fit, conductor.coverage, row_support, root.col_support)
    warn_unless_converged("lrmc", fit)
    return RobustClusterFit(fit, Cutoffs(row_cutoffs, root.col_cutoffs))


def _solve(
    run: Run,
    conductor: Conductor,
    shards: Shards,
    load: Load,
    init: object,
    default_max_iter: int,
    plain_noise: bool = True,
) -> Fit:
    start = check_init(init, shards.shape, shards.dtype)
    fit, _ = run.solve(
        functools.partial(conductor.solve, shards, load, start),
        lambda solution: ClusterFit(conductor.coverage.make_fit(solution)),
        source=ClusterSource(shards),
        default_tol=default_tolerance(shards.dtype),
        default_max_iter=default_max_iter,
        plain_noise=plain_noise,
    )
    return fit


def _load_admira(
    job: AdmiraJob, problem: Completion, threads: int, seed: int
) -> tuple[Solver[Any], Coverage]:
    return job.load(problem, threads)
