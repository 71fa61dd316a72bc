"""TARM and the classic solvers. They differ only inside the core, so one function makes all."""

import inspect
from typing import Protocol

from .._base import _core
from .._base.runtime import padded_row_bytes
from .._engine.options import Options, Unpack, with_options
from .._engine.problem import (
    Problem,
    read_problem,
    require_memory_at_rank,
)
from .._engine.run import Run, default_tolerance
from .._input.scalars import check_rank
from .._results.fit import Fit, warn_unless_converged
from .._results.low_rank import LowRank
from ..operators import Operator

__all__ = ["niht", "rcg", "rgrad", "svp", "tarm"]

_SHARED_DOC = """
    Parameters
    ----------
    data : array_like, masked array, sparse array, DataFrame or Observed
        A matrix with gaps, or with ``operator`` the vector of measurements. It must be real.
    rank : int
    operator, init, tol, random_state, n_threads, callback, progress
        As for :func:`admira`.
    max_iter : int, optional
        By default 2000.

    Returns
    -------
    Fit
"""


class FixedRankSolver(Protocol):
    def __call__(
        self,
        data: object,
        rank: int,
        *,
        operator: Operator | None = None,
        init: LowRank | None = None,
        **options: Unpack[Options],
    ) -> Fit: ...


def _make_solver(name: str, summary: str) -> FixedRankSolver:
    @with_options
    def solver(
        data: object,
        rank: int,
        *,
        operator: Operator | None = None,
        init: LowRank | None = None,
        **options: Unpack[Options],
    ) -> Fit:
        run = Run(name, options)
        problem = read_problem(name, data, operator, threads=run.threads)
        rank = check_rank("rank", rank, problem.shape)
        problem.whiten()
        start = problem.start_from(init)
        require_memory_at_rank(name, problem, rank, _memory_needed(problem, rank))

        measured, coverage = problem.load(rank, run.threads)
        fit, _ = run.solve(
            lambda settings: _core.solve_at_rank(measured, start, settings, rank=rank, method=name),
            coverage.make_fit,
            source=problem.source,
            default_tol=default_tolerance(problem.dtype),
            default_max_iter=2000,
        )
        coverage.warn_if_underdetermined(rank)
        warn_unless_converged(name, fit, "lrcore.admira copes with more kinds of problem")
        return fit

    solver.__name__ = solver.__qualname__ = name
    solver.__doc__ = f"{inspect.cleandoc(summary)}\n\n{inspect.cleandoc(_SHARED_DOC)}"
    return solver


def _memory_needed(problem: Problem, rank: int) -> int:
    """An estimate of the peak, in bytes."""
    size = problem.dtype.itemsize
    per_line = 48 + 24 * padded_row_bytes(rank, size)
    held = 8 * problem.dense_bytes + problem.image_bytes(rank)
    return (8 + 6 * size) * problem.size + per_line * sum(problem.shape) + held


tarm = _make_solver(
    "tarm",
    """Recover a low-rank matrix by turbo message passing.

    A random operator needs few measurements, and :func:`state_evolution` predicts the error.
    Xue, Yuan, Ma and Ma, "TARM: A Turbo-Type Algorithm for Affine Rank Minimization" (2019).
    """,
)
svp = _make_solver(
    "svp",
    """Recover a low-rank matrix by gradient steps of a set length, each followed by truncation.

    Jain, Meka and Dhillon, "Guaranteed Rank Minimization via Singular Value Projection" (2010).
    """,
)
niht = _make_solver(
    "niht",
    """Recover a low-rank matrix by truncated gradient steps whose length adapts.

    Tanner and Wei, "Normalized Iterative Hard Thresholding for Matrix Completion" (2013).
    """,
)
rgrad = _make_solver(
    "rgrad",
    """Recover a low-rank matrix by Riemannian gradient descent.

    Wei, Cai, Chan and Leung, "Guarantees of Riemannian Optimization for Low Rank Matrix Recovery"
    (2016).
    """,
)
rcg = _make_solver(
    "rcg",
    """Recover a low-rank matrix by Riemannian conjugate gradients.

    Wei, Cai, Chan and Leung, "Guarantees of Riemannian Optimization for Low Rank Matrix Recovery"
    (2016).
    """,
)
