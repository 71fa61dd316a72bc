"""Matrix completion by ADMiRA."""

import bisect

import numpy as np

from ._factors import to_core
from ._fit import Fit, warn_unless_converged
from ._input.coordinates import Entries
from ._input.data import observed_entries
from ._input.scalars import check_flag, check_rank, check_real
from ._low_rank import LowRank
from ._memory import available_memory, require_memory
from ._run import Callback, Run
from ._runtime import core_for, padded_row_bytes
from ._sampled import Coverage, largest_determined_rank, to_sampled
from ._types import Seed, Triplet


def admira(
    data: object,
    rank: int | None = None,
    *,
    refine: bool = True,
    max_residual: float | None = None,
    init: LowRank | None = None,
    tol: float | None = None,
    max_iter: int | None = None,
    random_state: Seed = 0,
    n_threads: int | None = None,
    callback: Callback | None = None,
    progress: bool = False,
) -> Fit:
    """Complete a low-rank matrix from some of its entries.

    Parameters
    ----------
    data : array_like, masked array, sparse array, DataFrame or Observed
        In a dense matrix, NaN marks what is missing. In a sparse one, the stored entries are the
        observations, zeros included. float32 gives a float32 result; integers give float64.
    rank : int, optional
        The rank of the result. With ``max_residual``, the highest rank to try.
    refine : bool
        Follow atom steps with conjugate gradient steps. ``False`` gives the paper's iteration,
        which needs about ten times as many observations.
    max_residual : float, optional
        Find the least rank whose misfit, relative to the norm of the observations, is within this.
    init : LowRank, optional
        Where to start, such as an earlier fit. Its rank may differ from ``rank``.
    tol : float, optional
        Stop at this relative residual: by default 1e-9, or 1e-6 in float32. Noisy data stop at a
        stationary point instead. Zero runs to ``max_iter`` unless no step is possible.
    max_iter : int, optional
        The most steps, of either kind: by default 2000, or 20000 over a whole rank search.
    random_state : int, NumPy generator or None
        Seeds the Lanczos iterations. The same seed and thread count give the same bits.
    n_threads : int, optional
        By default OpenMP's setting, which is every processor that the process may use.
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
    Lee and Bresler, "ADMiRA: Atomic Decomposition for Minimum Rank Approximation".

    Examples
    --------
    >>> nan = float("nan")
    >>> fit = admira([[1, 2, 3], [2, 4, nan], [3, nan, 9]], rank=1)
    >>> fit.predict([1, 2], [2, 1]).round(6).tolist()
    [6.0, 6.0]
    """
    run = Run(
        "admira",
        tol=tol,
        max_iter=max_iter,
        random_state=random_state,
        n_threads=n_threads,
        callback=callback,
        progress=progress,
    )
    refine = check_flag("refine", refine)
    if max_residual is not None:
        why = "it is relative to the norm of the observations"
        max_residual = check_real("max_residual", max_residual, 0, 1, why)
    elif rank is None:
        raise ValueError("rank is None; give a rank, or max_residual to search for one")
    entries = observed_entries(data)
    dtype = entries.values.dtype
    limit = (
        _search_limit(entries, refine) if rank is None else check_rank("rank", rank, entries.shape)
    )
    start = _check_init(init, entries)
    require_memory(
        _memory_needed(entries, limit, refine),
        f"admira at rank {limit} on {entries.shape[0]} x {entries.shape[1]}",
        "use a lower rank or float32, or renumber the rows and columns to leave out empty ones",
    )

    sampled = to_sampled(entries, limit if max_residual is None else min(limit, 16), run.threads)
    del entries  # It may hold a converted copy of the data.
    coverage = Coverage(sampled)
    fit = run.solve(
        lambda settings: core_for(dtype).admira(
            sampled, limit, refine, max_residual, start, settings
        ),
        lambda solution: Fit(solution, coverage.undetermined(len(solution.triplet[1]))),
        default_tol=1e-6 if dtype == np.float32 else 1e-9,
        default_max_iter=2000 if max_residual is None else 20000,
    )
    coverage.warn_if_underdetermined(fit.rank)
    warn_unless_converged("admira", fit, "" if refine else "refine=True needs fewer observations")
    return fit


def _check_init(init: object, entries: Entries) -> Triplet | None:
    if init is None:
        return None
    if not isinstance(init, LowRank):
        raise TypeError(
            f"init must be a fit or a lrcore.LowRank(U, s, Vt), not a {type(init).__name__}"
        )
    if init.shape != entries.shape:
        raise ValueError(f"init has shape {init.shape}; it must have the data's, {entries.shape}")
    return to_core(init.U, init.s, init.Vt, entries.values.dtype)


def _search_limit(entries: Entries, refine: bool) -> int:
    """The highest rank that the observations could determine and that memory could hold."""
    ranks = range(1, largest_determined_rank(entries.shape, len(entries.values)) + 1)
    budget = 0.9 * available_memory()
    return max(1, bisect.bisect(ranks, budget, key=lambda r: _memory_needed(entries, r, refine)))


def _memory_needed(entries: Entries, rank: int, refine: bool) -> int:
    """An estimate of the peak, in bytes."""
    size = entries.values.itemsize
    atoms = rank if refine else 2 * rank
    per_entry = 12 + 3 * size  # Three sets of indices; values, residual and a trial residual.
    factors = 8 * padded_row_bytes(rank, size)
    lanczos = 7 * padded_row_bytes(atoms, 4 if refine else size)
    preconditioner = 2 * rank * (rank + 1) if refine else 0
    per_line = 48 + factors + lanczos + preconditioner
    return per_entry * len(entries.values) + per_line * sum(entries.shape)
