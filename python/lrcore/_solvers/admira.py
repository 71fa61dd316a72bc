"""Recovery by ADMiRA."""

import functools

import numpy as np

from .._base import _core
from .._base.memory import highest_affordable
from .._base.runtime import padded_row_bytes
from .._base.types import Shape
from .._engine.coverage import Coverage
from .._engine.mixed_units import warn_of_mixed_units
from .._engine.options import Options, Unpack, with_options
from .._engine.problem import Completion, Problem, read_problem, require_memory_at_rank
from .._engine.run import Run, Solver, default_tolerance
from .._input.scalars import check_flag, check_rank, check_real
from .._input.symmetric import check_square
from .._results.fit import Fit, warn_unless_converged
from .._results.low_rank import LowRank
from ..operators import Operator

_SYMMETRIC = 1e-6  # Rounding to single precision leaves triangles closer than this.


@with_options
def admira(
    data: object,
    rank: int | None = None,
    *,
    operator: Operator | None = None,
    weights: object = None,
    psd: bool = False,
    refine: bool = True,
    max_residual: float | None = None,
    init: LowRank | None = None,
    **options: Unpack[Options],
) -> Fit:
    """Recover a low-rank matrix from some of its entries, or from other linear measurements.

    Parameters
    ----------
    data : array_like, masked array, sparse array, DataFrame or Observed
        In a dense matrix, NaN marks what is missing. In a sparse one, the stored entries are the
        observations, zeros included. With ``operator``, the vector of measurements.
        The result has the data's precision, and is complex if they are. Integers give float64.
    rank : int, optional
        The rank of the result. With ``max_residual``, the highest rank to try. With neither, the
        rank is the one that best predicts a held-out tenth of the observations.
    operator : operators.Operator, optional
        How the matrix was measured: ``data = operator.forward(X) + noise``.
    weights : in any form that ``data`` could be, optional
        The inverse of each observation's noise variance, up to a common factor. Zero is a gap.
        The fit is then by weighted least squares, and residuals are weighted too.
    psd : bool
        Fit a positive semidefinite matrix, such as a kernel or a covariance. One triangle of the
        data is enough. Their diagonal may exceed the fit's, as each variable's own variance makes
        it do. The shrinkage is chosen on held-out pairs, or with ``init`` from the noise. Through
        ``RankOne(A, A)`` the data are intensities, as in phase retrieval, and are not shrunk.
    refine : bool
        Follow atom steps with conjugate gradient steps. ``False`` gives the paper's iteration,
        which needs many more observations.
    max_residual : float, optional
        Find the least rank whose misfit, relative to the norm of the observations, is within this.
    init : LowRank, optional
        Where to start, such as an earlier fit. Its rank may differ from ``rank``.
    tol : float, optional
        Stop at this relative residual: by default 1e-9, or 1e-6 in single precision. Noisy data
        stop at a stationary point instead: by default once more steps would change little beside
        the statistical error, and with ``tol`` only as closely as that asks.
        Zero runs to ``max_iter`` unless no step is possible.
    max_iter : int, optional
        The most steps, of either kind: by default 2000, or 20000 over a whole rank search.
    random_state : int, NumPy generator or None
        Seeds the Lanczos iterations. The same seed and thread count give the same bits.
    n_threads : int, optional
        By default, every processor that the process may use, within its container's quota.
        ``OMP_NUM_THREADS`` changes that default.
    callback : callable, optional
        Called after each iteration with the current :class:`Fit`. It may return ``True`` to stop.
    progress : bool
        Show the iteration count and the residual on standard error.

    Returns
    -------
    Fit

    Warns
    -----
    ConvergenceWarning
        If it ran out of iterations, stalled, diverged, or could not meet ``max_residual``.
    UnderdeterminedWarning
        If the observations are too few, or too badly placed, to determine the result.

    References
    ----------
    Lee and Bresler, "ADMiRA: Atomic Decomposition for Minimum Rank Approximation" (2009).

    Examples
    --------
    >>> nan = float("nan")
    >>> fit = admira([[1, 2, 3], [2, 4, nan], [3, nan, 9]], rank=1)
    >>> fit.predict([1, 2], [2, 1]).round(6).tolist()
    [6.0, 6.0]
    """
    run = Run("admira", options)
    job = AdmiraJob(refine, max_residual, not run.tol_was_given, psd)
    if job.psd and init is not None and rank is None:
        raise ValueError("psd=True with init needs a rank: init has seen what would be held out")
    problem = read_problem(
        "admira", data, operator, allow_complex=True, weights=weights, threads=run.threads
    )
    job.set_rank(rank, problem.shape)
    problem.whiten(job.psd)
    start = problem.start_from(init)
    remarks = _make_symmetric(problem) if job.psd else ()

    solve, coverage = job.load(problem, run.threads)
    is_plain = weights is None and not job.psd  # Otherwise the residual is uneven by design.
    fit, found = run.solve(
        functools.partial(solve, start),
        coverage.make_fit,
        source=problem.source,
        default_tol=default_tolerance(problem.dtype),
        default_max_iter=job.default_max_iter,
        plain_noise=is_plain,
    )
    remark_on_rank(fit, found.supported_rank)
    fit._remarks += remarks
    if is_plain:
        warn_of_mixed_units(fit)
    if job.psd and rank is None:  # The ridge holds whatever rank it has let in.
        coverage.warn_if_unreached()
    else:
        coverage.warn_if_underdetermined(fit.rank)
    warn_unless_converged("admira", fit, job.advice(fit))
    return fit


class AdmiraJob:
    """The solver's own options, checked, and what they mean for a whole problem or for a shard."""

    rank: int | None

    def __init__(
        self, refine: object, max_residual: float | None, stop_at_noise: bool, psd: object = False
    ) -> None:
        self.stop_at_noise = stop_at_noise
        self.refine = check_flag("refine", refine)
        if max_residual is not None:
            why = "it is relative to the norm of the observations"
            max_residual = check_real("max_residual", max_residual, 0, 1, why)
        self.max_residual = max_residual
        self.psd = check_flag("psd", psd)
        if self.psd and (max_residual is not None or not self.refine):
            given = "max_residual" if self.refine else "refine=False"
            raise ValueError(
                f"psd=True has its own iteration, which takes no {given}; leave it out"
            )

    def set_rank(self, rank: object, shape: Shape) -> None:
        self.rank = None if rank is None else check_rank("rank", rank, shape)

    @property
    def _defaults(self) -> _core.AdmiraDefaults:
        return _core.AdmiraDefaults(self.rank or 0, self.max_residual is not None, self.psd)

    @property
    def default_max_iter(self) -> int:
        return self._defaults.max_iter

    def load(
        self, problem: Problem, threads: int
    ) -> tuple[Solver["_core.SolvedByAdmira"], Coverage]:
        needed = functools.partial(
            _memory_needed, problem, self.refine and not self.psd, self._defaults.searches
        )
        limit, team = self.rank, problem.team
        if limit is None:
            shape = team.total(problem.shape[0]), problem.shape[1]
            limit = self._defaults.rank_limit(*shape, team.total(problem.size))
            limit = team.combine(highest_affordable(limit, needed, team.memory_limit), min)
        require_memory_at_rank("admira", problem, limit, needed(limit), team.memory_limit)

        measured, coverage = problem.load(self._defaults.likely_rank(limit), threads)
        solver = functools.partial(
            _core.admira,
            measured,
            rank=limit,
            choose_rank=self.rank is None,
            stop_at_noise=self.stop_at_noise,
            refine=self.refine,
            max_residual=self.max_residual,
            weights=problem.weights,
            psd=self.psd,
        )
        return solver, coverage

    def advice(self, fit: Fit) -> str:
        if fit.status == "rank_limit":
            return "raise max_residual, or the limit with rank"
        if self.psd:
            return "a lower rank needs fewer steps"
        if not self.refine:
            return "refine=True needs fewer observations"
        return (
            "lrcore.gauss_newton copes with fewer observations, bad conditioning and banded masks"
        )


def _make_symmetric(problem: Problem) -> tuple[str, ...]:
    """Returns any remark on data that were not."""
    check_square(problem.shape, problem.source.labels)
    if not isinstance(problem, Completion) or (asymmetry := problem.mirror()) < _SYMMETRIC:
        return ()
    return (
        f"the data's triangles differ by {asymmetry:.2g} of their size, so it fitted their mean",
    )


def remark_on_rank(fit: Fit, supported: int) -> None:
    """Beside what the core found under noise, an exact fit may have terms of zero."""
    rank = supported or int(np.count_nonzero(fit.s))
    if fit.converged and 0 < rank < fit.rank:
        fit._remarks += (f"the data support rank {rank}",)


def _memory_needed(problem: Problem, refine: bool, searching: bool, rank: int) -> int:
    """An estimate of the peak, in bytes."""
    size = problem.dtype.itemsize
    per_line = 48 + (12 if refine else 24) * padded_row_bytes(rank, size)  # Factors and Lanczos.
    if problem.dense_bytes or problem.image_bytes(rank):
        per_measurement = (6 + 3 * rank) * size  # An atom step measures every atom.
    else:
        per_measurement = 12 + 3 * size  # Three sets of indices; values and two residuals.
        per_measurement += 12 + size if searching else 0  # The part that is not held out.
        real_rank = 2 * rank if problem.dtype.kind == "c" else rank
        per_line += 2 * real_rank * (real_rank + 1) if refine else 0  # The preconditioner.
    if problem.weights is not None:  # Roots in three orders and two precisions, and a stage's.
        per_measurement += 56 + size
    held = 5 * problem.dense_bytes + problem.image_bytes(rank)
    return per_measurement * problem.size + per_line * sum(problem.shape) + held
