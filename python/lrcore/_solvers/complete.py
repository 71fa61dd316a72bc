"""Filling the gaps of a real table, with nothing to tune."""

import functools

import numpy as np
import scipy.linalg

from .._base import _core
from .._base.memory import highest_affordable, require_memory
from .._base.types import Triplet
from .._engine.coverage import Coverage
from .._engine.options import Options, Unpack, with_options
from .._engine.problem import LIKELY_RANK, read_problem
from .._engine.run import Run
from .._input.coordinates import Entries
from .._input.scalars import check_flag, check_integer
from .._results.fit import Fit, Solution, relative_residual, warn_unless_converged
from .._results.posterior import Beliefs, Posterior, Units
from .._results.table_fit import TableFit

_MOST_COMPONENTS = 60  # A sweep's time grows as the square, and then the cube.


@with_options
def complete(
    data: object,
    *,
    max_rank: int | None = None,
    shared_units: bool | None = None,
    **options: Unpack[Options],
) -> TableFit:
    """Fill the gaps in a noisy table, such as ratings or sensor readings, and say how surely.

    It chooses its own rank and penalties, by variational Bayes.

    Parameters
    ----------
    data : array_like, masked array, sparse array, DataFrame or Observed
        A real matrix with gaps. Columns may be in different units, constant or empty.
    max_rank : int, optional
        The most components, beside the offsets of the rows and columns. By default 60, or what
        memory can hold.
    shared_units : bool, optional
        Whether all columns are in one unit, as ratings are. By default a table that is tall and at
        least a quarter full has a unit per column. In any other, only those that plainly differ do.
    tol : float, optional
        Stop when a sweep moves the fit by less than this share of the residual. By default 2e-3.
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
    shared = None if shared_units is None else check_flag("shared_units", shared_units)
    problem = read_problem("complete", data)
    entries = problem.observations.entries()
    limit = _rank_limit(entries, max_rank)
    measured, _ = problem.load(LIKELY_RANK, run.threads, np.float64)
    units = Units(**vars(_core.standardise(measured, shared_units=shared, threads=run.threads)))
    coverage = Coverage.of_mask(measured)

    def make_fit(solution: Solution) -> Fit:
        components = max(len(solution.triplet[1]) - 2, 1)
        solution = solution._replace(triplet=_in_units(solution.triplet, units))
        fit = coverage.make_fit(solution.rounded_to(entries.values.dtype), components)
        fit.undetermined_cols = np.setdiff1d(fit.undetermined_cols, constant)
        fit.residual = relative_residual(fit, entries)
        return fit

    constant = np.flatnonzero(
        (units.scale == 0) & (np.bincount(entries.cols, minlength=entries.shape[1]) > 0)
    )
    fit, found = run.solve(
        functools.partial(_core.complete, measured, max_rank=limit),
        make_fit,
        source=problem.source,
        default_tol=2e-3,
        default_max_iter=2000,
    )
    warn_unless_converged("complete", fit)
    rows, cols = Beliefs(**vars(found.rows)), Beliefs(**vars(found.cols))
    return TableFit(fit, Posterior(rows, cols, units, np.sort(found.scores)))


def _rank_limit(entries: Entries, max_rank: object) -> int:
    def needed(rank: int) -> int:
        per_line = 10 * (rank + 3) ** 2 + 200 * rank  # Two tables of moments, and Lanczos.
        return 120 * len(entries.values) + per_line * sum(entries.shape)

    if max_rank is None:
        limit = highest_affordable(min(_MOST_COMPONENTS, *entries.shape), needed)
    else:
        limit = min(check_integer("max_rank", max_rank, 1), *entries.shape)
    job = f"complete at rank {limit} on {entries.shape[0]} x {entries.shape[1]}"
    require_memory(needed(limit), job, "lower max_rank, or use lrcore.admira")
    return limit


def _in_units(triplet: Triplet, units: Units) -> Triplet:
    """The SVD of ``centre + scale * standardised``.

    It is Jacobi's, which keeps each column accurate to its own size, however small its unit.
    """
    U, s, V = triplet
    left, root = np.linalg.qr(np.column_stack([np.ones(len(U)), U]))
    top = max(abs(units.centre).max(), units.scale.max()) or 1
    right = np.column_stack([units.centre / top, V * s * (units.scale / top)[:, None]]) @ root.T
    is_tall = len(right) >= right.shape[1]
    values, long, short, work, _, failed = scipy.linalg.lapack.dgejsv(
        right if is_tall else right.T, joba=2, jobr=0, jobp=1
    )
    if failed:
        raise RuntimeError("LAPACK's Jacobi SVD did not converge")
    V, turn = (long, short) if is_tall else (short, long)
    rank = min(len(s), len(values))  # The ones lie in the span of U, so the last term is nothing.
    if (
        len(values) > rank
        and values[rank] > 1e-12 * units.scale[units.scale > 0].min(initial=top) / top
    ):
        rank += 1
    with np.errstate(over="ignore"):
        return left @ turn[:, :rank], values[:rank] * (work[0] / work[1]) * top, V[:, :rank]
