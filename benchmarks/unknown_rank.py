"""NCARL and iSVD beside their papers.

Usage: python -m benchmarks.unknown_rank
"""

import functools
import runpy
import time
import warnings
from pathlib import Path
from typing import Any

import numpy as np

import lrcore

from .common.measuring import peak_memory
from .common.workloads import as_coo, movielens, relative_error

# Side, share observed, rank, and the squared error in the iSVD paper's Table I.
TABLE = [
    (1000, 0.12, 10, 2.9e-3),
    (1000, 0.39, 50, 1.8e-3),
    (1000, 0.57, 100, 1.0e-3),
    (5000, 0.024, 10, 2.68e-2),
    (5000, 0.10, 50, 1.6e-3),
    (5000, 0.158, 100, 1.1e-3),
]


def biases(train: lrcore.Observed, test: lrcore.Observed, ridge: float = 5) -> Any:
    """The mean, plus an offset for each user and each film."""
    lines, mean = (train.rows, train.cols), train.values.mean()
    offsets = [np.zeros(side) for side in train.shape]
    for sweep in range(100):
        own, other = sweep % 2, 1 - sweep % 2
        rest = train.values - mean - offsets[other][lines[other]]
        sums, counts = (np.bincount(lines[own], w, train.shape[own]) for w in (rest, None))
        offsets[own] = sums / (counts + ridge)
    return mean + offsets[0][test.rows] + offsets[1][test.cols]


def print_ncarl_on_ratings() -> None:
    train, test = movielens(np.random.default_rng(0).permutation(100_000)[:50_000])
    start = time.perf_counter()
    fit = lrcore.ncarl(train)
    ours = time.perf_counter() - start
    for name, guess in [
        ("ncarl", fit.predict(test.rows, test.cols)),
        ("biases", biases(train, test)),
    ]:
        print(f"{name}: {np.linalg.norm(guess - test.values) / np.linalg.norm(test.values):.4f}")

    reference = runpy.run_path(
        str(Path(__file__).parents[1] / "tests" / "support" / "ncarl_reference.py")
    )
    data = as_coo(train).toarray().T
    start = time.perf_counter()
    X, _ = reference["ncarl_reference"](np.where(data, data, np.nan), fit.n_iter, data.shape[1])
    theirs = time.perf_counter() - start
    gap = np.linalg.norm(X.T - fit.to_array()) / np.linalg.norm(X)
    print(
        f"ncarl {ours:.1f} s, NumPy {theirs:.1f} s, ratio {theirs / ours:.1f}; apart by {gap:.0e}"
    )


def print_isvd_table() -> None:
    for side, share, rank, published in TABLE:
        random = np.random.default_rng(0)
        truth = lrcore.LowRank(
            random.random((side, rank)), np.ones(rank), random.random((rank, side))
        )
        rows, cols = np.nonzero(random.random((side, side)) < share)
        data = lrcore.Observed(rows, cols, truth.predict(rows, cols))
        start = time.perf_counter()
        peak, fit = peak_memory(functools.partial(lrcore.isvd, data))
        error = relative_error(fit, truth) ** 2
        print(
            f"| {side}, {share:.1%}, {rank} | {published:.1e} | {error:.0e} "
            f"| {fit.rank} | {time.perf_counter() - start:.1f} s | {peak / 1e6:.0f} MB |"
        )


if __name__ == "__main__":
    warnings.simplefilter(
        "ignore", lrcore.UnderdeterminedWarning
    )  # Some films have no rating left.
    print_isvd_table()
    print_ncarl_on_ratings()
