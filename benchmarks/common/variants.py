"""C1 with complex values, with weights, and positive semidefinite."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

import lrcore

from .workloads import RANK, TOL, as_coo, completion

VARIANTS = ("real", "complex", "weighted", "psd")


def c1_variant(name: str) -> tuple[Callable[[], lrcore.Fit], lrcore.LowRank]:
    """A solve to C1's accuracy, and the true matrix. All have the same mask."""
    data, truth = completion("C1")
    random = np.random.default_rng(1)
    options: dict[str, Any] = {}
    if name == "complex":
        real, imaginary = random.normal(size=(2, 2, data.shape[0], RANK))
        left, right = real + 1j * imaginary
        truth = lrcore.LowRank(left, np.ones(RANK), right.T)
    elif name == "psd":
        truth, options = lrcore.LowRank(truth.U, truth.s, truth.U.T), {"psd": True}
    elif name == "weighted":
        weights = lrcore.Observed(data.row, data.col, 1e4 ** random.random(data.nnz), data.shape)
        options = {"weights": as_coo(weights)}
    data.data = truth.predict(data.row, data.col)
    return functools.partial(lrcore.admira, data, RANK, tol=TOL, **options), truth
