"""The partial SVD and PCA beside SciPy and scikit-learn."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse.linalg

import lrcore

from . import peers, workloads
from .contests import Contest


def _error_against(exact: Any) -> Callable[[Any], str]:
    def describe(result: Any) -> str:
        values = result[1] if isinstance(result, tuple) else result.singular_values_
        return f"values to {np.abs(np.sort(values)[::-1] / exact - 1).max():.0e}"

    return describe


def _exact_values(A: Any, k: int, center: bool = False) -> Any:
    """By other code than ours, in double precision."""
    A = A.astype(np.float64, copy=False)
    if A.shape[1] > 5000:
        values = scipy.sparse.linalg.svds(
            A, k, tol=0, return_singular_vectors=False, random_state=0
        )
        return np.sort(values)[::-1]
    means, gram = A.mean(axis=0) * center, np.zeros((A.shape[1], A.shape[1]))
    for first in range(0, A.shape[0], 5000):
        block = A[first : first + 5000] - means
        gram += block.T @ block
    return np.linalg.eigvalsh(gram)[::-1][:k] ** 0.5


def to_tolerance(matrix: Callable[[], Any], k: int, tol: float) -> Contest:
    A = matrix()
    theirs = functools.partial(scipy.sparse.linalg.svds, A, k, random_state=0)
    jobs: Any = {
        "SciPy PROPACK": lambda: theirs(solver="propack", tol=tol, maxiter=20 * k),
        # SciPy squares this for ARPACK, whose test on A'A is then the same as ours.
        "SciPy ARPACK": lambda: theirs(solver="arpack", tol=tol**0.5),
    }
    return Contest(lambda: lrcore.svds(A, k, tol=tol), jobs, _error_against(_exact_values(A, k)))


def pca(matrix: Callable[[], Any], k: int, solvers: tuple[str, ...]) -> Contest:
    theirs, ours = peers.peer("sklearn.decomposition").PCA, peers.peer("lrcore.sklearn").PCA
    X = matrix()
    jobs: Any = {
        f"scikit-learn PCA, {name}": functools.partial(theirs(k, svd_solver=name).fit, X)
        for name in solvers
    }
    return Contest(lambda: ours(k).fit(X), jobs, _error_against(_exact_values(X, k, center=True)))


def rough(matrix: Callable[[], Any], k: int) -> Contest:
    """Not centred, since the peer cannot be."""
    theirs, A = peers.peer("sklearn.utils.extmath").randomized_svd, matrix()
    jobs: Any = {"scikit-learn randomized_svd": lambda: theirs(A, k, random_state=0)}
    return Contest(lambda: lrcore.svds(A, k, tol=1e-2), jobs, _error_against(_exact_values(A, k)))


def _sampled() -> Any:
    return workloads.completion("C1")[0].tocsr()


CONTESTS: dict[str, Callable[[], Contest]] = {
    **{f"S1-{k}": functools.partial(to_tolerance, _sampled, k, 1e-8) for k in (10, 50)},
    "S2": lambda: to_tolerance(workloads.tf_idf, 100, 1e-6),
    "S3": lambda: pca(workloads.tall_table, 20, ("auto",)),
    "S4": lambda: pca(workloads.log_counts, 50, ("arpack", "covariance_eigh")),
    "S2-rough": lambda: rough(workloads.tf_idf, 100),
    "S3-rough": lambda: rough(workloads.tall_table, 20),
    "S4-rough": lambda: rough(workloads.log_counts, 50),
}
