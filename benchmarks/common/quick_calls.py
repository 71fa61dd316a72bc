"""T1, T2, B1 and S5: ranking, stacks of small matrices, and many triplets in single precision."""

import functools
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse

import lrcore

from . import peers, svd_contests
from .contests import Contest

RANKINGS = {"T1": ((50_000, 10_000), 10**7), "T2": ((10_000, 20_000), 10**6)}
STACKS = {"B1-tiny": ((1000, 10, 8), 2), "B1": ((100, 200, 100), 10)}
BEST, TRIPLETS = 10, 128


def ranked_fit(name: str, rank: int = 64) -> lrcore.Fit:
    """A float32 fit with so many observations. It is one step from random factors."""
    (m, n), count = RANKINGS[name]
    random = np.random.default_rng(0)
    cells = np.divmod(np.unique(random.integers(m * n, size=count)), n)
    start = lrcore.datasets.make_low_rank((m, n), rank, dtype="f4")
    data = scipy.sparse.csr_array((start.predict(*cells), cells), shape=(m, n))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return lrcore.admira(data, rank, init=start, max_iter=1)


def stack(name: str) -> tuple[Any, int]:
    shape, k = STACKS[name]
    return np.random.default_rng(0).standard_normal(shape), k


def layer(shape: tuple[int, int]) -> Any:
    """Like a network's weights: float32, with singular values that fall slowly, as k^-0.4."""
    random, side = np.random.default_rng(0), min(shape)
    axes = np.linalg.qr(random.standard_normal((side, side)))[0]
    mixing = (axes / np.arange(1, side + 1)[:, None] ** 0.4).astype(np.float32)
    tall = random.standard_normal((max(shape), side), np.float32) @ mixing
    return tall if shape[0] >= shape[1] else np.ascontiguousarray(tall.T)


def one_row(calls: int = 100) -> Contest:
    """The peer neither leaves out what was observed nor sorts its answer."""
    fit = ranked_fit("T1")
    left, right = fit.U * fit.s, np.ascontiguousarray(fit.Vt.T)
    fit.top_k(0, BEST)  # The first call indexes the observations.

    def theirs() -> Any:
        return [np.argpartition(right @ left[row], -BEST)[-BEST:] for row in range(calls)]

    return Contest(
        lambda: [fit.top_k(row, BEST) for row in range(calls)],
        peers.on_either_count(f"NumPy product and argpartition, {calls} calls", theirs),
    )


def all_rows() -> Contest:
    fit = ranked_fit("T2")
    left, scores = fit.U * fit.s, np.empty((500, fit.shape[1]), np.float32)

    def theirs() -> None:
        for rows in left.reshape(-1, len(scores), fit.rank):
            np.matmul(rows, fit.Vt, out=scores)

    ours = functools.partial(fit.top_k, np.arange(len(left)), BEST)
    return Contest(ours, peers.on_either_count("the sgemm alone", theirs))


def stacked(name: str) -> Contest:
    A, k = stack(name)
    theirs = functools.partial(np.linalg.svd, A, full_matrices=False)
    return Contest(lambda: lrcore.svds(A, k), peers.on_either_count("numpy.linalg.svd", theirs))


def many_triplets() -> Contest:
    A = layer((768, 3072))

    def theirs() -> Any:
        squares, vectors = scipy.linalg.eigh(A @ A.T, driver="evd", check_finite=False)
        U, s = vectors[:, : -TRIPLETS - 1 : -1], np.sqrt(squares[: -TRIPLETS - 1 : -1])
        return U, s, (U / s).T @ A

    return Contest(lambda: lrcore.svds(A, TRIPLETS), peers.on_either_count("syrk and eigh", theirs))


CONTESTS: dict[str, Callable[[], Contest]] = {
    "T1": one_row,
    "T2": all_rows,
    **{name: functools.partial(stacked, name) for name in STACKS},
    "S5": many_triplets,
    "S5-PCA": lambda: svd_contests.pca(
        lambda: layer((50_257, 768)), TRIPLETS, ("covariance_eigh",)
    ),
}
