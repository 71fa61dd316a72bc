"""Recovery from data with outliers, by LRMC."""

import functools
import operator
import warnings

import numpy as np

from .._base import _core
from .._base.memory import require_memory
from .._base.runtime import padded_row_bytes
from .._base.types import Array, Shape
from .._base.warnings import UnderdeterminedWarning
from .._engine.coverage import Coverage
from .._engine.options import Options, Unpack, with_options
from .._engine.problem import LIKELY_RANK, Completion, read_problem
from .._engine.robust_data import (
    can_read_in_place,
    load_dense,
    load_masked,
    random_share,
    suits_dense_path,
)
from .._engine.run import Run, Solver, default_tolerance
from .._input.observations import (
    DenseObservations,
    ListedObservations,
)
from .._input.scalars import check_rank, check_share
from .._results.cutoffs import Cutoffs
from .._results.fit import Fit, warn_unless_converged
from .._results.low_rank import LowRank
from .._results.robust_fit import RobustFit
from .._results.schedule import Schedule, layers_of

_BLANK = 1e-4  # Of the largest line's norm: what an exact fit leaves of a line of zeros.


@with_options
def lrmc(
    data: object,
    rank: int | None = None,
    *,
    schedule: Schedule | None = None,
    subsample: float | None = None,
    init: LowRank | None = None,
    **options: Unpack[Options],
) -> RobustFit:
    """Separate a low-rank matrix from outliers, of unknown number and size, with or without gaps.

    Parameters
    ----------
    data : array_like, masked array, sparse array, DataFrame or Observed
        Real or complex values, as for :func:`admira`. An array of uint8, uint16, or floats of
        single or double precision is read where it lies. For video, pass
        ``frames.reshape(len(frames), -1).T``: a column per frame.
    rank : int, optional
        By default it is found from the data, and weak terms are shrunk. That also withstands
        heavier outliers. Giving it is faster.
    schedule : Schedule, optional
        Thresholds and steps from :func:`train_lrmc`. They need a rank. The default needs no
        training.
    subsample : float, optional
        Fit from this random share of the observations. ``fit.outliers`` still covers them all.
    tol : float, optional
        Stop at this relative residual, in which no entry counts for more than the threshold: by
        default 1e-9, or 1e-6 in single precision. Noisy data stop at a stationary point instead.
    max_iter : int, optional
        By default 2000.
    init, random_state, n_threads, callback, progress
        As for :func:`admira`.

    Returns
    -------
    RobustFit
        The low-rank part. ``fit.outliers`` has the residuals that stand clear of their
        row's or column's noise.

    Warns
    -----
    ConvergenceWarning, UnderdeterminedWarning
        As for :func:`admira`. The second also names rows and columns that are nearly all outliers.

    References
    ----------
    Cai, Kundu, Liu and Yin, "Deeply Learned Robust Matrix Completion for Large-scale Low-rank Data
    Recovery" (2024), arXiv:2501.00677.

    Examples
    --------
    >>> table = np.outer(np.arange(1.0, 21), np.arange(1.0, 11))
    >>> table[4, 2] += 500
    >>> fit = lrmc(table)
    >>> print(fit.rank, fit.predict(4, 2).round(4), fit.outliers.data.round(4))
    1 15.0 [500.]
    """
    run = Run("lrmc", options)
    problem = read_problem("lrmc", data, allow_complex=True, keep_dense=True, threads=run.threads)
    job = LrmcJob(problem.shape, rank, schedule, subsample)
    start = problem.start_from(init)

    solver, coverage = job.load(problem, run.threads, run.seed)
    fit, found = run.solve(
        functools.partial(solver, start),
        coverage.make_fit,
        source=problem.source,
        default_tol=default_tolerance(problem.dtype),
        default_max_iter=_core.defaults.exact.max_iter,
        plain_noise=rank is not None,
    )
    coverage.warn_if_underdetermined(fit.rank)
    report_swamped_lines(fit, coverage, found.row_support, found.col_support)
    if rank is None:
        report_blank_blocks(fit, coverage, found.row_support, found.col_support)
    warn_unless_converged("lrmc", fit)
    return RobustFit(fit, Cutoffs(found.row_cutoffs, found.col_cutoffs))


class LrmcJob:
    """LRMC's own options, checked, for a whole matrix or for each shard of one."""

    def __init__(
        self, shape: Shape, rank: int | None, schedule: Schedule | None, subsample: float | None
    ) -> None:
        self.layers = layers_of(schedule)
        self.share = 1 if subsample is None else check_share("subsample", subsample)
        self.rank = None if rank is None else check_rank("rank", rank, shape)
        if rank is None and schedule is not None:
            raise ValueError("schedule is for the iteration at a given rank; pass rank too")

    def load(
        self, problem: Completion, threads: int, seed: int
    ) -> tuple[Solver["_core.SolvedRobustly"], Coverage]:
        likely_rank = self.rank or min(LIKELY_RANK, problem.shape[1])
        loaded, coverage = _load(problem, self.share, likely_rank, threads, seed)
        solver = functools.partial(_core.lrmc, loaded, rank=self.rank or 0, schedule=self.layers)
        return solver, coverage


def _load(
    problem: Completion, share: float, rank: int, threads: int, seed: int
) -> tuple[_core.RobustData, Coverage]:
    observations, team = problem.observations, problem.team
    (m, n), size = observations.shape, observations.dtype.itemsize
    dense = team.combine(share == 1 and suits_dense_path(observations), operator.and_)
    needed = (64 + 7 * padded_row_bytes(rank + 2, size)) * (m + n)
    if not dense:
        needed += int((48 + 4 * size) * share * observations.size)
    elif isinstance(observations, DenseObservations) and not can_read_in_place(observations.matrix):
        needed += m * n * size
    require_memory(
        needed,
        f"lrmc at rank {rank} on {m} x {n}",
        "use a lower rank, or float32",
        team.memory_limit,
    )

    if dense and isinstance(observations, DenseObservations):
        return load_dense(observations, threads, seed, team)
    if share < 1:
        own = np.random.default_rng([seed, 1 + team.before(m)])
        kept = ListedObservations(random_share(observations, share, own))
        if team.total(kept.size) == 0:
            given = team.total(observations.size)
            raise ValueError(f"subsample={share} keeps none of the {given} observations; raise it")
        problem = Completion(kept, problem.source, team)
    return load_masked(problem, rank, threads, seed)


def report_swamped_lines(
    fit: Fit, coverage: Coverage, row_support: Array, col_support: Array
) -> None:
    """Warn of the lines that are nearly all outliers, and add them to the undetermined."""
    if not fit.converged:
        return
    rank = int(np.count_nonzero(fit.s))
    rows = _core.swamped_lines(coverage.rows.counts, row_support, rank)
    cols = _core.swamped_lines(coverage.cols.counts, col_support, rank)
    if rows.size or cols.size:
        fit.undetermined_rows = np.union1d(fit.undetermined_rows, rows)
        fit.undetermined_cols = np.union1d(fit.undetermined_cols, cols)
        warnings.warn(
            f"{rows.size} of the rows and {cols.size} of the columns have too few entries that are "
            "not outliers to determine them (see fit.undetermined_rows and fit.undetermined_cols)",
            UnderdeterminedWarning,
            stacklevel=3,
        )


def report_blank_blocks(
    fit: Fit, coverage: Coverage, row_support: Array, col_support: Array
) -> None:
    """Warn if an exact fit is zero on rows and columns that have outliers, as on a lost block."""
    if fit.status != "tolerance" or not fit.s.any():
        return
    counts = []
    for vectors, lines, support in (
        (fit.U, coverage.rows, row_support),
        (fit.Vt.T, coverage.cols, col_support),
    ):
        sizes = np.linalg.norm(vectors * (fit.s / fit.s[0]), axis=1)
        is_blank = sizes <= _BLANK * sizes.max()
        counts.append(np.count_nonzero(is_blank & (support < lines.counts - 0.5)))
    if min(counts) > 1:
        warnings.warn(
            f"the fit is zero on {counts[0]} rows and {counts[1]} columns, whose other values were "
            "all taken for outliers; if they are a block of the matrix, give the rank",
            UnderdeterminedWarning,
            stacklevel=3,
        )
