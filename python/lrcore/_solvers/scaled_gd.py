"""Scaled gradient descent, which sets aside a given share of each row and column."""

import functools

import numpy as np

from .._base import _core
from .._base.memory import require_memory
from .._base.runtime import padded_row_bytes
from .._base.threads import allowed_threads
from .._base.types import Array
from .._engine.options import Options, Unpack, with_options
from .._engine.problem import read_problem
from .._engine.run import Run, default_tolerance
from .._input.coordinates import Entries
from .._input.mask import load_mask
from .._input.observations import Observations
from .._input.scalars import check_positive, check_rank, check_real
from .._results.cutoffs import Cutoffs
from .._results.fit import warn_unless_converged
from .._results.low_rank import LowRank
from .._results.robust_fit import RobustFit


@with_options
def scaled_gd(
    data: object,
    rank: int,
    *,
    outlier_fraction: float = 0,
    step: float | None = None,
    init: LowRank | None = None,
    **options: Unpack[Options],
) -> RobustFit:
    """Recover a low-rank matrix by scaled gradient descent, given a bound on the outliers' share.

    :func:`lrmc` is faster and needs no such bound.

    Parameters
    ----------
    data : array_like, masked array, sparse array, DataFrame or Observed
        Real values, as for :func:`admira`.
    rank : int
    outlier_fraction : float
        Each iteration sets aside the residuals that are among this share of the largest in both
        their row and their column. It must exceed the share of outliers in the worst line.
    step : float, optional
        A fixed step, over the share of entries observed: the paper's 0.5, or up to about 1 with
        outliers. By default a line search sets each step.
    tol : float, optional
        Stop at this relative residual on the entries that are kept: by default 1e-9, or 1e-6 in
        single precision.
    max_iter : int, optional
        By default 2000.
    init, random_state, n_threads, callback, progress
        As for :func:`admira`.

    Returns
    -------
    RobustFit
        The low-rank part. ``fit.outliers`` has the residuals that were set aside.

    References
    ----------
    Tong, Ma and Chi, "Accelerating Ill-Conditioned Low-Rank Matrix Estimation via Scaled Gradient
    Descent" (2021).
    """
    run = Run("scaled_gd", options)
    fraction = check_real("outlier_fraction", outlier_fraction, 0, 1, "it is a share")
    step = None if step is None else check_positive("step", step)
    problem = read_problem("scaled_gd", data, keep_dense=True, threads=run.threads)
    (m, n), dtype = problem.shape, problem.dtype
    rank = check_rank("rank", rank, (m, n))
    start = problem.start_from(init)
    require_memory(
        (34 + 4 * dtype.itemsize) * problem.size
        + (64 + 10 * padded_row_bytes(rank + 2, dtype.itemsize)) * (m + n),
        f"scaled_gd at rank {rank} on {m} x {n}",
        "use lrcore.lrmc, which reads a dense array in place",
    )

    measured, coverage = problem.load(rank, run.threads)
    fit, _ = run.solve(
        lambda settings: _core.scaled_gd(
            measured, start, settings, rank=rank, outlier_fraction=fraction, step=step
        ),
        coverage.make_fit,
        source=problem.source,
        default_tol=default_tolerance(dtype),
        default_max_iter=2000,
    )
    coverage.warn_if_underdetermined(rank, set_aside=fraction)
    warn_unless_converged("scaled_gd", fit, "lrcore.lrmc needs no outlier_fraction")
    exact = fit.status == "tolerance"
    return RobustFit(fit, functools.partial(_set_aside, fraction, exact))


def largest_in_row_and_column(entries: Entries, fraction: float) -> Array:
    """Which entries are among this share of the largest in both. Of ties, the first go first."""
    threads = allowed_threads()
    measured = load_mask(entries, 1, threads)
    return _core.largest_in_row_and_column(measured, fraction=fraction, threads=threads).view(bool)


def _set_aside(fraction: float, exact: bool, observations: Observations, fit: LowRank) -> Entries:
    rows, cols, values, shape = observations.entries()
    residuals = values - LowRank.predict(fit, rows, cols)
    flagged = largest_in_row_and_column(Entries(rows, cols, residuals, shape), fraction)
    if exact:  # The quota is filled with entries that fit, a little less well than the rest.
        cutoff = 100 * float(np.abs(residuals[~flagged]).max(initial=0))
        return Cutoffs(np.full(shape[0], cutoff), np.zeros(shape[1]))(observations, fit)
    return Entries(rows[flagged], cols[flagged], residuals[flagged], shape)
