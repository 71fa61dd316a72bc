"""The partial singular value decomposition."""

from .._base import _core
from .._base.memory import require_memory
from .._base.runtime import is_single
from .._base.types import Array
from .._engine.maps import CheckedMap, check_map
from .._engine.options import Options, Unpack, with_options
from .._engine.run import Run
from .._input.scalars import check_rank
from .._results.fit import Fit, Solution, warn_unless_converged


@with_options
def svds(
    A: object,
    k: int,
    **options: Unpack[Options],
) -> tuple[Array, Array, Array]:
    """The ``k`` largest singular values of a matrix, with their vectors, by block Lanczos.

    Parameters
    ----------
    A : array_like, sparse array, LinearOperator, LowRank, or LowRank plus a sparse array
        Real or complex. Here the entries that a sparse matrix does not store are zeros.
    k : int
        From 1 to the shorter side.
    tol : float, optional
        Stop when every triplet has ``|A' u - s v| <= tol * s``, or is accurate to the rounding
        of the largest: by default 1e-10, or 1e-5 in single precision. Zero asks for full precision.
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
    fit = partial_svd(A, k, options)
    warn_unless_converged("svds", fit)
    return fit.U, fit.s, fit.Vt


def partial_svd(A: object, k: int, options: Options) -> Fit:
    """Its residuals are those of the triplets."""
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
        return Fit(
            solution._replace(triplet=(V.conj(), s, U.conj())) if matrix.transposed else solution
        )

    linear_map = matrix.build()
    fit, _ = run.solve(
        lambda settings: _core.svds(linear_map, settings, k=k),
        make_fit,
        default_tol=1e-5 if is_single(matrix.dtype) else 1e-10,
        default_max_iter=10000,
    )
    return fit


def _memory_needed(matrix: CheckedMap, k: int) -> int:
    """An estimate of the peak, in bytes: the Lanczos basis, the result, and LAPACK's workspace."""
    basis = min(k + max(2 * k, 96), *matrix.shape)
    tall = sum(matrix.shape) * (basis + 2 * k + 32) * matrix.dtype.itemsize
    return matrix.build_bytes + tall + 64 * basis**2
