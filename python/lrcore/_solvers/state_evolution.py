"""Predicting TARM's error without running it."""

import bisect
import dataclasses
import itertools
import math
from collections.abc import Iterator
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from .._base.ranks import unknowns
from .._base.types import Array, Shape
from .._input.arrays import checked_array
from .._input.scalars import check_integer, check_rank, check_real, check_shape

_SUCCESS = 1e-6  # A squared relative error.
_PATIENCE = 500  # Iterations within which success must come.


@dataclasses.dataclass(frozen=True, eq=False)
class StateEvolution:
    """What :func:`state_evolution` predicts.

    Attributes
    ----------
    error : ndarray, shape (n_iter,)
        ``|estimate - X|^2 / |X|^2`` after each iteration of :func:`tarm`.
    n_measurements : int
        The count that ``error`` is for.
    min_measurements : int
        The least count with which, without noise, that error reaches 1e-6 in 500 iterations.
    """

    error: Array = dataclasses.field(repr=False)
    n_measurements: int
    min_measurements: int


def state_evolution(
    shape: Shape,
    rank: int,
    n_measurements: int | None = None,
    *,
    operator: Literal["orthogonal", "gaussian"] = "orthogonal",
    noise: float = 0.0,
    singular_values: ArrayLike | None = None,
    n_iter: int = 100,
) -> StateEvolution:
    """Predict the error of :func:`tarm` at each iteration, and how many measurements it needs.

    The prediction is for the mean over random operators, and sharpens as the matrix grows. It does
    not hold for completion.

    Parameters
    ----------
    shape : (int, int)
    rank : int
    n_measurements : int, optional
        By default the least that will succeed.
    operator : {"orthogonal", "gaussian"}
        Orthonormal rows that mix all entries, as ``operators.PartialDCT`` has; or
        ``operators.Gaussian``.
    noise : float
        The standard deviation of each measurement's noise, relative to the root mean square of the
        noiseless measurements.
    singular_values : array_like, optional
        As many as the rank, in any scale. By default, those of a product of Gaussian factors.
    n_iter : int

    Examples
    --------
    >>> prediction = state_evolution((1000, 1000), 20, 100_000)
    >>> int((prediction.error > 1e-6).sum()) + 1  # iterations to a squared error of 1e-6
    14
    """
    shape = check_shape(shape)
    rank = check_rank("rank", rank, shape)
    if not isinstance(operator, str) or operator not in ("orthogonal", "gaussian"):
        raise ValueError(f"operator must be 'orthogonal' or 'gaussian', not {operator!r}")
    noise = check_real("noise", noise, 0, 1e6)
    n_iter = check_integer("n_iter", n_iter, 1, 10**6)
    model = _Model(shape, _energies(shape, rank, singular_values), operator == "orthogonal")

    least = model.least_measurements()
    if n_measurements is None:
        n_measurements = least
    limit = math.prod(shape) if model.orthogonal else 2**62
    count = check_integer("n_measurements", n_measurements, 1, limit)
    return StateEvolution(np.fromiter(model.errors(count, noise), float, n_iter), count, least)


@dataclasses.dataclass
class _Model:
    shape: Shape
    energies: Array  # The squared singular values, as shares of their sum.
    orthogonal: bool

    def errors(self, count: int, noise: float) -> Iterator[float]:
        """The recursion of docs/methods/tarm.md. All is per entry, with |X|^2 = 1."""
        (m, n), rank = self.shape, len(self.energies)
        share, tangent = count / (m * n), unknowns(self.shape, rank) / (m * n)
        spare = (m - rank) * (n - rank) / (m * n)
        threshold = math.sqrt(spare / (m * n))  # Times v: a weaker component is lost in the noise.
        tau = 1.0  # The error of the matrix that enters an iteration.
        while True:
            v = (1 / share - self.orthogonal) * tau + noise**2 / share
            if v == 0:
                yield 0.0
                continue
            t = np.maximum(self.energies, v * threshold)
            h = spare * v * float(np.sum(1 / t)) / (m * n)
            lost = float(np.sum(t - self.energies))
            alpha = tangent + 2 * h
            # Z takes `taken` of R's noise. Differences are expanded, as they cancel when v is tiny.
            taken = lost + v * (tangent + h)
            inside, outside = 1 + taken, v - taken
            yield 2 * alpha * v - taken
            if alpha >= 0.9:  # As in the solver, Z itself goes on.
                tau = min(2 * alpha * v - taken, 1e6)
                continue
            ratio = alpha**2 * outside / inside
            tau = max((v * (alpha * (2 - alpha) - ratio) - taken) / (ratio + (1 - alpha) ** 2), 0.0)

    def least_measurements(self) -> int:
        def succeeds(count: int) -> bool:
            return any(e <= _SUCCESS for e in itertools.islice(self.errors(count, 0), _PATIENCE))

        most = math.prod(self.shape) * (1 if self.orthogonal else 4)
        counts = range(unknowns(self.shape, len(self.energies)), most)
        return counts.start + bisect.bisect_left(counts, True, key=succeeds)


def _energies(shape: Shape, rank: int, singular_values: ArrayLike | None) -> Array:
    if singular_values is None:
        values = _typical_singular_values(shape, rank)
    else:
        values = checked_array("singular_values", singular_values, (rank,), "one for each rank")
        if values.dtype.kind == "c" or not values.min() > 0:
            raise ValueError(f"singular_values must be positive, but one is {values.min()}")
    squares = np.maximum(values.astype(float) / values.max(), 1e-100) ** 2
    energies: Array = squares / squares.sum()
    return energies


def _typical_singular_values(shape: Shape, rank: int) -> Array:
    """The mean over some draws. By Bartlett's theorem, only the factors' triangles need drawing."""
    random = np.random.default_rng(0)
    draws = max(1, 1000 // rank**2)

    def triangles(side: int) -> Array:
        matrices = np.triu(random.standard_normal((draws, rank, rank)), 1)
        k = np.arange(rank)
        matrices[:, k, k] = np.sqrt(random.chisquare(side - k, (draws, rank)))
        return matrices

    products = triangles(shape[0]) @ triangles(shape[1]).transpose(0, 2, 1)
    mean: Array = np.linalg.svd(products, compute_uv=False).mean(axis=0)
    return mean
