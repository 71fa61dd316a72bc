"""Time and memory of whole calls, from the caller's array to the result."""

import functools
import time
from collections.abc import Callable
from typing import Any
from unittest import mock

import scipy.fft

import lrcore

from ..common.measuring import best_times, peak_memory
from ..common.workloads import (
    ACCURACY,
    RANK,
    TOL,
    array_with_gaps,
    completion,
    movielens,
    relative_error,
)

_CALLS: dict[str, Callable[[Any], object]] = {
    **{
        name: functools.partial(getattr(lrcore, name), rank=5)
        for name in ("admira", "tarm", "svp", "niht", "rgrad", "rcg", "lrmc", "scaled_gd")
    },
    "gauss_newton": lambda data: lrcore.gauss_newton(data, 5),
    "complete": lrcore.complete,
    "isvd": lrcore.isvd,
    "svt": lrcore.svt,
    "soft_impute": lambda data: lrcore.soft_impute(data, 10),
    "ncarl": lambda data: lrcore.ncarl(data[:400, :300]),
}


class Admira:
    timeout = 600
    number = 1
    repeat = (2, 7, 30.0)
    params = ("C1", "C2", "C3", "power-law")
    param_names = ("problem",)

    def setup(self, problem: str) -> None:
        self.data, self.truth = completion(problem)

    def time_to_accuracy(self, problem: str) -> None:
        lrcore.admira(self.data, RANK, tol=TOL)

    def time_with_defaults(self, problem: str) -> None:
        lrcore.admira(self.data, RANK)

    def track_error(self, problem: str) -> float:
        error = relative_error(lrcore.admira(self.data, RANK, tol=TOL), self.truth)
        assert error <= ACCURACY
        return error


class Memory:
    """With default settings."""

    timeout = 600
    unit = "bytes"

    def track_admira_on_c2_above_input(self) -> int:
        return _peak_above_input(lrcore.admira, "C2")

    def track_tarm_on_c1_above_input(self) -> int:
        return _peak_above_input(lrcore.tarm, "C1")


class TarmOnDct:
    """1000 x 1000, rank 20, 10% measured."""

    timeout = 300
    number = 1

    def setup(self) -> None:
        self.A = lrcore.operators.PartialDCT((1000, 1000), 100_000)
        self.y = self.A.forward(lrcore.datasets.make_low_rank(self.A.shape, 20))

    def time_to_accuracy(self) -> None:
        lrcore.tarm(self.y, 20, operator=self.A, tol=TOL)

    def track_share_of_time_in_transforms(self) -> float:
        spent = []

        def timed(transform: Callable[..., object]) -> Callable[..., object]:
            def call(*args: object, **options: object) -> object:
                start = time.perf_counter()
                result = transform(*args, **options)
                spent.append(time.perf_counter() - start)
                return result

            return call

        with mock.patch.multiple(scipy.fft, dct=timed(scipy.fft.dct), idct=timed(scipy.fft.idct)):
            total = best_times({"tarm": self.time_to_accuracy}, rounds=1)["tarm"]
        return sum(spent) / total


class EverySolver:
    """With default settings, on 2000 x 2000 of rank 5 with a fifth observed, or a corner of it."""

    timeout = 300
    number = 1
    params = tuple(_CALLS)
    param_names = ("solver",)

    def setup(self, solver: str) -> None:
        self.data, _ = array_with_gaps()

    def time_solve(self, solver: str) -> None:
        _CALLS[solver](self.data)

    def track_bytes_above_input(self, solver: str) -> int:
        return peak_memory(lambda: self.time_solve(solver))[0]


class Ratings:
    """MovieLens-100K, whose mask is skewed."""

    def setup(self) -> None:
        self.train, _ = movielens()

    def time_admira(self) -> None:
        lrcore.admira(self.train, RANK)


class Svds:
    timeout = 300
    params = (10, 50)
    param_names = ("k",)

    def setup(self, k: int) -> None:
        self.A = completion("C1")[0].tocsr()

    def time_sparse(self, k: int) -> None:
        lrcore.svds(self.A, k, tol=1e-8)


def _peak_above_input(solver: Callable[[object, int], lrcore.Fit], problem: str) -> int:
    data, truth = completion(problem)
    peak, fit = peak_memory(lambda: solver(data, RANK))
    assert relative_error(fit, truth) <= 1e-6
    return peak
