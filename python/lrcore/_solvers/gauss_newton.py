"""Completion by a second-order method, where gradient steps stall."""

import numpy as np

from .._base import _core
from .._base.memory import require_memory
from .._base.runtime import padded_row_bytes
from .._engine.options import Options, Unpack, with_options
from .._engine.problem import check_init, read_problem
from .._engine.run import Run, default_tolerance
from .._input.scalars import check_integer, check_rank
from .._results.fit import Fit, warn_unless_converged
from .._results.low_rank import LowRank


@with_options
def gauss_newton(
    data: object,
    rank: int,
    *,
    n_init: int | None = None,
    init: LowRank | None = None,
    **options: Unpack[Options],
) -> Fit:
    """The least-squares fit of this rank, for few observations, bad conditioning or banded masks.

    A step costs tens to hundreds of :func:`admira`'s, so try that first.

    Parameters
    ----------
    data : array_like, masked array, sparse array, DataFrame or Observed
        A real matrix with gaps.
    rank : int
    n_init : int, optional
        How many starts to try, unless one fits exactly. By default, until the least residual has
        been reached twice, and at most 10; or with ``init``, that one alone.
    init, tol, random_state, n_threads, callback, progress
        As for :func:`admira`.
    max_iter : int, optional
        Counted over all starts. By default 5000, or 500 times ``n_init`` if that is given.

    Returns
    -------
    Fit
        That of the best start. Its ``history`` runs through all of them.

    Examples
    --------
    >>> from lrcore.datasets import make_completion
    >>> data, truth = make_completion(
    ...     (200, 200), 3, oversampling=2, condition_number=1e4, min_per_line=4
    ... )
    >>> (gauss_newton(data, 3) - truth).norm() < 1e-6 * truth.norm()
    True
    """
    run = Run("gauss_newton", options)
    starts = None if n_init is None else check_integer("n_init", n_init, 1, 10**9)
    problem = read_problem("gauss_newton", data, threads=run.threads)
    (m, n), dtype = problem.shape, problem.dtype
    rank = check_rank("rank", rank, (m, n))
    start = check_init(init, (m, n), np.dtype(np.float64))
    require_memory(
        100 * problem.size + (16 * rank**2 + 16 * padded_row_bytes(rank, 8)) * (m + n),
        f"gauss_newton at rank {rank} on {m} x {n}",
        "use a lower rank, or lrcore.admira",
    )

    measured, coverage = problem.load(rank, run.threads, np.float64)
    fit, _ = run.solve(
        lambda settings: _core.gauss_newton(measured, start, settings, rank=rank, starts=starts),
        lambda solution: coverage.make_fit(solution.rounded_to(dtype)),
        source=problem.source,
        default_tol=default_tolerance(dtype),
        default_max_iter=500 * (starts or 10),
    )
    coverage.warn_if_underdetermined(rank)
    warn_unless_converged("gauss_newton", fit, "more starts, by n_init, may find a better fit")
    return fit
