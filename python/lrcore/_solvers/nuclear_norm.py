"""Recovery by penalising the sum of the singular values."""

import functools
import numbers
from collections.abc import Iterable
from typing import Any, cast, overload

from .._base import _core
from .._base.memory import highest_affordable
from .._base.runtime import is_single, padded_row_bytes
from .._engine.options import Options, Unpack, with_options
from .._engine.problem import (
    LIKELY_RANK,
    Completion,
    Problem,
    read_problem,
    require_memory_at_rank,
)
from .._engine.run import Run
from .._input.scalars import check_positive, check_rank
from .._results.fit import Fit, warn_unless_converged
from .._results.low_rank import LowRank
from ..operators import Operator

_EXPONENTS = {"nuclear": 1.0, "weighted": 0.0}  # As the core knows them.


@overload
def soft_impute(
    data: object,
    shrinkage: float | None = ...,
    *,
    penalty: str | float = ...,
    operator: Operator | None = ...,
    max_rank: int | None = ...,
    init: LowRank | None = ...,
    **options: Unpack[Options],
) -> Fit: ...
@overload
def soft_impute(
    data: object,
    shrinkage: Iterable[float],
    *,
    penalty: str | float = ...,
    operator: Operator | None = ...,
    max_rank: int | None = ...,
    init: LowRank | None = ...,
    **options: Unpack[Options],
) -> list[Fit]: ...
@with_options
def soft_impute(
    data: object,
    shrinkage: float | Iterable[float] | None = None,
    *,
    penalty: str | float = "nuclear",
    operator: Operator | None = None,
    max_rank: int | None = None,
    init: LowRank | None = None,
    **options: Unpack[Options],
) -> Fit | list[Fit]:
    """Minimise ``|data - X|^2 / 2 + shrinkage * sum(singular values of X)``, over what is observed.

    Parameters
    ----------
    data : array_like, masked array, sparse array, DataFrame or Observed
        A matrix with gaps, real or complex. With ``operator``, the vector of measurements.
    shrinkage : float, or a sequence of them, optional
        By default, the one that best predicts a tenth of the data from the rest; the message gives
        it. It is positive, and the result is zero from the largest singular value of the
        zero-filled data on, or of ``operator.adjoint(data)``. A sequence is solved from the largest
        down, each fit starting from the last, and the other options apply to each.
    penalty : {"nuclear", "weighted"} or float
        The nuclear norm lowers every singular value alike. The others spare the large ones:
        ``"weighted"`` weighs each by its inverse, and an exponent between 0 and 1 gives Schatten's
        ``sum(s ** penalty)``. Each is scaled so that ``shrinkage`` is where it cuts values off.
        They are not convex, so the result is a local minimum.
    operator : lrcore.operators.Operator, optional
        The misfit is then ``data - operator.forward(X)``.
    max_rank : int, optional
        By default, what memory can hold. A minimiser of higher rank gives ``"rank_limit"``.
    tol : float, optional
        How closely the optimality conditions must hold, relative to the penalty's gradient. By
        default 1e-5, or 1e-3 in single precision or with no ``shrinkage``.
    max_iter : int, optional
        By default 2000, which includes the trials that choose a shrinkage.
    init : LowRank, optional
        A start, for a given shrinkage.
    random_state, n_threads, callback, progress
        As for :func:`admira`.

    Returns
    -------
    Fit, or a list of them in the order of ``shrinkage``
        A zero result has one term, of weight zero.

    Examples
    --------
    >>> [fit.s.round(3).tolist() for fit in soft_impute([[3, 0], [0, 1]], [0.5, 2])]
    [[2.5, 0.5], [1.0]]
    """
    run = Run("soft_impute", options)
    exponent = _exponent_of(penalty)
    listed = _as_list(shrinkage)
    given = [] if shrinkage is None else [shrinkage] if listed is None else listed
    levels = [check_positive("shrinkage", level) for level in given]
    if listed == []:
        raise ValueError("shrinkage is empty; give a positive number, or a sequence of them")
    if shrinkage is None and init is not None:
        raise ValueError(
            "init needs a shrinkage: that is chosen on held-out data, which an earlier fit has "
            "seen; give one, or leave init out"
        )
    problem = read_problem("soft_impute", data, operator, allow_complex=True, threads=run.threads)
    limit = _rank_limit("soft_impute", problem, max_rank)
    start = problem.start_from(init)

    # At rank 0 no row of an operator is weighted down, which would change the minimiser.
    rank = min(limit, LIKELY_RANK) if isinstance(problem, Completion) else 0
    measured, coverage = problem.load(rank, run.threads)
    coverage.warn_if_unreached()
    solve = functools.partial(
        run.solve,
        make_fit=functools.partial(coverage.make_fit, rank=1),
        source=problem.source,
        # A chosen shrinkage is itself uncertain by several per cent.
        default_tol=1e-3 if is_single(problem.dtype) or shrinkage is None else 1e-5,
        default_max_iter=2000,
    )
    shared: Any = {"max_rank": limit, "exponent": exponent}
    quicker = "a larger shrinkage is quicker"

    if shrinkage is None:
        fit, found = solve(
            functools.partial(_core.soft_impute_choosing_shrinkage, measured, **shared)
        )
        fit._remarks += (f"its shrinkage is {found.shrinkage:.4g}",)
        if fit.converged and fit.residual > 0 and not fit.s.any():
            fit._remarks += ("no part of the data predicts the rest, so the result is zero",)
        warn_unless_converged("soft_impute", fit, _advice(fit, quicker))
        return fit

    fits = {}
    for level in sorted(set(levels), reverse=True):
        fit, _ = solve(
            functools.partial(_core.soft_impute, measured, start, shrinkage=level, **shared)
        )
        warn_unless_converged("soft_impute", fit, _advice(fit, quicker))
        fits[level], start = fit, problem.start_from(fit)
    return fits[levels[0]] if listed is None else [fits[level] for level in levels]


@with_options
def svt(
    data: object,
    *,
    threshold: float | None = None,
    step: float | None = None,
    max_rank: int | None = None,
    **options: Unpack[Options],
) -> Fit:
    """Singular value thresholding: the matrix of about the least nuclear norm that fits the data.

    It minimises ``threshold * sum(s) + sum(s**2) / 2`` over the matrices that agree with the
    observations, where ``s`` are the singular values.

    Parameters
    ----------
    data : array_like, masked array, sparse array, DataFrame or Observed
        A real matrix with gaps.
    threshold : float, optional
        By default, five times an estimate of the whole matrix's largest singular value.
    step : float, optional
        Run the published iteration with this step. The usual one is 1.2 over the share observed.
        By default the step adapts, and has momentum.
    max_rank : int, optional
        By default, what memory can hold.
    tol : float, optional
        Stop at this relative residual, by default 1e-4. For noisy data, give the noise's relative
        size: beyond that, the rank grows until the noise is fitted too.
    max_iter : int, optional
        By default 1000.
    random_state, n_threads, callback, progress
        As for :func:`admira`.

    References
    ----------
    Cai, Candès and Shen, "A singular value thresholding algorithm for matrix completion" (2010).
    """
    run = Run("svt", options)
    threshold = None if threshold is None else check_positive("threshold", threshold)
    step = None if step is None else check_positive("step", step)
    problem = read_problem("svt", data, threads=run.threads)
    limit = _rank_limit("svt", problem, max_rank)

    measured, coverage = problem.load(min(limit, LIKELY_RANK), run.threads)
    fit, _ = run.solve(
        lambda settings: _core.svt(
            measured, settings, max_rank=limit, threshold=threshold, step=step
        ),
        coverage.make_fit,
        source=problem.source,
        default_tol=1e-4,
    )
    coverage.warn_if_underdetermined(fit.rank)
    warn_unless_converged("svt", fit, _advice(fit, "for noisy data, use lrcore.soft_impute"))
    return fit


def _exponent_of(penalty: object) -> float:
    if isinstance(penalty, str) and penalty in _EXPONENTS:
        return _EXPONENTS[penalty]
    is_a_number = isinstance(penalty, numbers.Real) and not isinstance(penalty, bool)
    if is_a_number and 0 < (exponent := float(cast(float, penalty))) <= 1:
        return exponent
    raise (ValueError if is_a_number or isinstance(penalty, str) else TypeError)(
        f"penalty must be 'nuclear', 'weighted', or an exponent between 0 and 1, not {penalty!r}"
    )


def _as_list(value: Any) -> list[object] | None:
    is_scalar = isinstance(value, str) or getattr(value, "ndim", 1) == 0
    return list(value) if isinstance(value, Iterable) and not is_scalar else None


def _rank_limit(solver: str, problem: Problem, max_rank: object) -> int:
    def needed(rank: int) -> int:
        size = problem.dtype.itemsize
        per_line = 48 + 24 * padded_row_bytes(rank + 3, size)
        held = 3 * problem.dense_bytes + problem.image_bytes(rank + 3)
        return (8 + 7 * size) * problem.size + per_line * sum(problem.shape) + held

    if max_rank is None:
        limit = highest_affordable(min(problem.shape), needed)
    else:
        limit = check_rank("max_rank", max_rank, problem.shape)
    require_memory_at_rank(solver, problem, limit, needed(limit))
    return limit


def _advice(fit: Fit, otherwise: str) -> str:
    return "the limit is max_rank, or else memory" if fit.status == "rank_limit" else otherwise
