"""The partial singular value decomposition."""

import contextlib
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._base import _core
from .._base.memory import require_memory
from .._base.runtime import is_single
from .._base.types import Array, Settings
from .._engine.maps import CheckedMap, check_map
from .._engine.options import Options, Unpack, with_options
from .._engine.run import Run
from .._input.scalars import check_flag, check_rank
from .._results.fit import Fit, Solution, warn_unless_converged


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
        Real or complex. Here the entries that a sparse matrix does not store are zeros.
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
        As for :func:`admira`.

    Returns
    -------
    U : ndarray, shape (m, k)
    s : ndarray, shape (k,)
        Descending, unlike SciPy's.
    Vt : ndarray, shape (k, n)

    Warns
    -----
    ConvergenceWarning
        If ``max_iter`` ran out.

    Examples
    --------
    >>> svds([[3, 0], [0, 4], [0, 0]], 2)[1].round(6).tolist()
    [4.0, 3.0]
    """
    center, scale = check_flag("center", center), check_flag("scale", scale)
    fit = partial_svd(A, k, options, center=center, scale=scale).fit
    warn_unless_converged("svds", fit)
    return fit.U, fit.s, fit.Vt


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
            default_tol=usual.single_tol if is_single(matrix.dtype) else usual.tol,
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
