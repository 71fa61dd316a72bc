"""The standard problems, and timing that is fair on a noisy machine."""

import math
import time
from collections.abc import Callable, Mapping
from typing import Any

import scipy.sparse

import lrcore

RANK = 10
ACCURACY = 1e-4  # Relative error against the true matrix.
TOL = ACCURACY / 3  # The residual understates the error, by less than this at these samplings.

_SIDE_AND_OVERSAMPLING = {"C1": (20_000, 5), "C2": (200_000, 5), "C3": (20_000, 3)}


def completion(name: str) -> tuple[Any, lrcore.LowRank]:
    """The observations as a SciPy COO array, which every library takes, and the true matrix."""
    side, oversampling = _SIDE_AND_OVERSAMPLING[name]
    seen, truth = lrcore.datasets.make_completion((side, side), RANK, oversampling=oversampling)
    return scipy.sparse.coo_array((seen.values, (seen.rows, seen.cols)), shape=seen.shape), truth


def relative_error(estimate: lrcore.LowRank, truth: lrcore.LowRank) -> float:
    return float((estimate - truth).norm()) / truth.norm()


def best_times(jobs: Mapping[str, Callable[[], object]], rounds: int) -> dict[str, float]:
    """Each job's least time in seconds. They take turns, so that a slow spell hits them all."""
    best = dict.fromkeys(jobs, math.inf)
    for _ in range(rounds):
        for name, job in jobs.items():
            start = time.perf_counter()
            job()
            best[name] = min(best[name], time.perf_counter() - start)
    return best
