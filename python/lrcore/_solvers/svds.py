"""The partial singular value decomposition."""

import contextlib
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import issparse

from .._base import _core
from .._base.memory import require_memory
from .._base.runtime import serial_blas
from .._base.types import Array, Settings
from .._engine.maps import NEEDS_FINITE, CheckedMap, check_map
from .._engine.options import Options, Unpack, with_options
from .._engine.run import Run, default_tolerance
from .._input.arrays import (
    as_numbers,
    check_finite,
    check_two_dimensional,
    to_working,
    working_dtype,
)
from .._input.scalars import check_flag, check_rank
from .._results.factors import rounded_values
from .._results.fit import Fit, Solution, warn_unless_converged

# Up to this many rows x columns x the shorter side, a direct method beats Lanczos for any k.
_MOST_DIRECT_WORK = 4e6


@with_options
def svds(
    A: object,
    k: int,
    *,
    center: bool = False,
    scale: bool = False,
    **options: Unpack[Options],
) -> tuple[Array, Array, Array]:
    """The ``k`` largest singular values of a matrix, with their vectors, by block Lanczos.

    Parameters
    ----------
    A : array_like, sparse array, LinearOperator, LowRank, or LowRank plus a sparse array
        Real or complex. Here the entries that a sparse matrix does not store are zeros. An array
        of shape ``(..., m, n)`` is a stack of matrices, and the results are stacked likewise.
    k : int
        From 1 to the shorter side.
    center : bool
        Decompose ``A - A.mean(axis=0)``, without forming it. The rows of ``Vt`` are then the
        principal axes, and ``U * s`` the scores.
    scale : bool
        Divide each column by its ``std(axis=0)`` likewise, unless it is constant. For an operator
        or a ``LowRank``, finding those takes ``2 * min(m, n)`` products.
    tol : float, optional
        Stop when every triplet has ``|A' u - s v|`` and ``|A v - s u|`` at most ``tol * s``, or is
        accurate to the rounding of the largest:
        by default 1e-10, or 1e-5 in single precision. Zero asks for full precision.
    max_iter : int, optional
        The most tests of convergence, each after one or more Lanczos steps: by default 10000.
    random_state, n_threads, callback, progress
        As for :func:`admira`. A stack takes no ``callback`` or ``progress``.

    Returns
    -------
    U : ndarray, shape (..., m, k)
    s : ndarray, shape (..., k)
        Descending, unlike SciPy's.
    Vt : ndarray, shape (..., k, n)

    Warns
    -----
    ConvergenceWarning
        If ``max_iter`` ran out.

    Examples
    --------
    >>> svds([[3, 0], [0, 4], [0, 0]], 2)[1].round(6).tolist()
    [4.0, 3.0]
    >>> [part.shape for part in svds(np.ones((1000, 10, 8)), 2)]
    [(1000, 10, 2), (1000, 2), (1000, 2, 8)]
    """
    center, scale = check_flag("center", center), check_flag("scale", scale)
    is_watched = options.get("callback") is not None or options.get("progress", False) is not False
    if isinstance(A, np.ndarray | list | tuple) or (getattr(A, "ndim", 2) > 2 and not issparse(A)):
        A = array = as_numbers("A", A)
        if array.ndim > 2 and is_watched:
            raise ValueError("a stack takes no callback or progress; pass one matrix at a time")
        if array.ndim > 2 or (array.ndim == 2 and _is_small(array.shape) and not is_watched):
            return _of_stack(array, k, center, scale, options)
    fit = partial_svd(A, k, options, center=center, scale=scale).fit
    warn_unless_converged("svds", fit)
    return fit.U, fit.s, fit.Vt


def _is_small(shape: tuple[int, ...]) -> bool:
    return math.prod(shape) * min(shape) <= _MOST_DIRECT_WORK


def _of_stack(
    A: Array, k: int, center: bool, scale: bool, options: Options
) -> tuple[Array, Array, Array]:
    """With no axes before its last two, it is one matrix."""
    run, dtype = Run("svds", options), working_dtype("A", A.dtype)
    *axes, m, n = A.shape
    check_two_dimensional("A", (m, n))
    k, size = check_rank("k", k, (m, n)), math.prod(axes)
    copied = A.size * (A.dtype != dtype or not A.flags.c_contiguous)
    needed = (copied + size * k * (m + n + 3)) * dtype.itemsize
    require_memory(needed, f"svds on {size} matrices", "pass fewer at a time")
    stack = to_working("A", A).reshape(size, m, n)
    try:
        if _is_small((m, n)) or size == 0:
            tolerance = run.tolerance(_default_tolerance(dtype))
            with serial_blas:
                U, s, Vt = _core.svds_of_stack(
                    stack, k=k, center=center, scale=scale, tolerance=tolerance, threads=run.threads
                )
            s = rounded_values(s, dtype)
        else:
            fits = [partial_svd(a, k, options, center=center, scale=scale).fit for a in stack]
            warn_unless_converged("svds", min(fits, key=lambda fit: fit.converged), stacklevel=4)
            U, s, Vt = (np.stack([getattr(f, name) for f in fits]) for name in ("U", "s", "Vt"))
    except ValueError:
        check_finite("A", stack.reshape(A.shape), NEEDS_FINITE)
        raise
    return U.reshape(*axes, m, k), s.reshape(*axes, k), Vt.reshape(*axes, k, n)


def _default_tolerance(dtype: np.dtype[Any]) -> float:
    return default_tolerance(dtype, _core.defaults.svds)


class Decomposition(NamedTuple):
    fit: Fit  # Its residuals are those of the triplets.
    means: Array  # These three describe the columns, and are empty unless asked for.
    deviations: Array
    divisors: Array  # With ``scale``.


def partial_svd(
    A: object,
    k: int,
    options: Options,
    *,
    center: bool = False,
    scale: bool = False,
    moments: bool = False,
    scores: bool = True,
    turned: bool = False,
) -> Decomposition:
    """Without ``scores``, the left vectors may have no entries.

    A ``turned`` fit is that of the transpose, so the right vectors settle the signs.
    """
    run = Run("svds", options)
    matrix = check_map(A, run.threads)
    k = check_rank("k", k, matrix.shape)
    require_memory(
        _memory_needed(matrix, k),
        f"svds with k = {k} on {matrix.shape[0]} x {matrix.shape[1]}",
        "use a smaller k, or float32",
    )

    def make_fit(solution: Solution) -> Fit:
        U, s, V = solution.triplet
        swap = matrix.transposed != turned
        return Fit(solution._replace(triplet=(V.conj(), s, U.conj())) if swap else solution)

    def solve(settings: Settings) -> "_core.SolvedWithMoments":
        return _core.svds(
            linear_map,
            settings,
            k=k,
            center=center,
            scale=scale,
            transposed=matrix.transposed,
            moments=moments,
            scores=scores,
        )

    linear_map, usual = matrix.build(), _core.defaults.svds
    with _naming_bad_values(matrix, run.random):
        fit, found = run.solve(
            solve,
            make_fit,
            default_tol=_default_tolerance(matrix.dtype),
            default_max_iter=usual.max_iter,
        )
    return Decomposition(fit, found.means, found.deviations, found.divisors)


@contextlib.contextmanager
def _naming_bad_values(matrix: CheckedMap, random: np.random.Generator) -> Iterator[None]:
    """Finds the entry that the core failed on, and leaves the caller's generator as it was."""
    state = random.bit_generator.state
    try:
        yield
    except ValueError:
        random.bit_generator.state = state
        try:
            matrix.check_values()
        except ValueError as named:
            raise named from None
        raise


def _memory_needed(matrix: CheckedMap, k: int) -> int:
    """An estimate of the peak, in bytes: the Lanczos basis, the result, and LAPACK's workspace."""
    basis = min(k + max(2 * k, 96), *matrix.shape)
    tall = sum(matrix.shape) * (basis + 2 * k + 32) * matrix.dtype.itemsize
    return matrix.build_bytes + tall + 64 * basis**2
