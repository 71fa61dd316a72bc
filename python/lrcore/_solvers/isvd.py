"""The SVD of a noisy, incomplete matrix."""

import functools

from .._base import _core
from .._base.memory import highest_affordable
from .._base.ranks import largest_determined_rank
from .._base.runtime import padded_row_bytes
from .._engine.options import Options, Unpack, with_options
from .._engine.problem import (
    LIKELY_RANK,
    Problem,
    read_problem,
    require_memory_at_rank,
)
from .._engine.run import Run, default_tolerance
from .._input.scalars import check_positive, check_rank, check_real
from .._results.fit import Fit, warn_unless_converged
from .._results.low_rank import LowRank


@with_options
def isvd(
    data: object,
    rank: int | None = None,
    *,
    tau: float | None = None,
    init: LowRank | None = None,
    **options: Unpack[Options],
) -> Fit:
    """The SVD of a noisy, incomplete matrix, at a rank that it can find by itself.

    Parameters
    ----------
    data : array_like, masked array, sparse array, DataFrame or Observed
        A real matrix with gaps.
    rank : int, optional
        By default, the one that best predicts a held-out tenth of the observations. With ``tau``,
        the highest to try.
    tau : float, optional
        Use the paper's rule instead: add components until those found surely hold this share, such
        as 0.9, of the sum of all singular values. It fits noise, and adds one component too many
        unless the fit is exact.
    init, tol, random_state, n_threads, callback, progress
        As for :func:`admira`.
    max_iter : int, optional
        Counted over all ranks. By default 20000.

    Returns
    -------
    Fit
        The least-squares fit of that rank, with no shrinkage.

    References
    ----------
    Cho and Reyhani, "An iterative algorithm for singular value decomposition on noisy incomplete
    matrices" (2012).

    Examples
    --------
    >>> from lrcore.datasets import make_completion
    >>> data, _ = make_completion((200, 150), rank=4, fraction=0.3, noise=0.1)
    >>> isvd(data).rank
    4
    """
    run = Run("isvd", options)
    if tau is not None:
        tau = check_real("tau", check_positive("tau", tau), 0, 1, "it is a share")
    problem = read_problem("isvd", data, threads=run.threads)
    needed = functools.partial(_memory_needed, problem)
    if rank is None:
        limit = highest_affordable(largest_determined_rank(problem.shape, problem.size), needed)
    else:
        limit = check_rank("rank", rank, problem.shape)
    start = problem.start_from(init)
    require_memory_at_rank("isvd", problem, limit, needed(limit))

    given = rank is not None and tau is None
    measured, coverage = problem.load(limit if given else min(limit, LIKELY_RANK), run.threads)
    fit, _ = run.solve(
        lambda settings: _core.isvd(
            measured, start, settings, rank=limit, choose_rank=not given, tau=tau
        ),
        coverage.make_fit,
        source=problem.source,
        default_tol=default_tolerance(problem.dtype),
        default_max_iter=20000,
    )
    coverage.warn_if_underdetermined(fit.rank)
    warn_unless_converged("isvd", fit, "lrcore.admira needs fewer observations")
    return fit


def _memory_needed(problem: Problem, rank: int) -> int:
    size = problem.dtype.itemsize
    per_line = 64 + 24 * padded_row_bytes(rank, size)
    return (16 + 6 * size) * problem.size + per_line * sum(problem.shape)
