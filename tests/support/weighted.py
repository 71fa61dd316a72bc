"""Problems whose noise differs between entries, and a dense weighted solver."""

from typing import NamedTuple

import numpy as np


class Uneven(NamedTuple):
    truth: np.ndarray
    values: np.ndarray
    data: np.ndarray  # The values, with gaps.
    weights: np.ndarray


def unevenly_noisy(shape, rank, observed, spread="even", dtype=float, seed=0):
    """Entries of unit size, with deviations of 0.03 to 3: log-uniform, or else only those two."""
    random = np.random.default_rng(seed)

    def gaussian(*size):
        real = random.normal(size=size)
        return real if dtype is float else (real + 1j * random.normal(size=size)) / 2**0.5

    truth = gaussian(shape[0], rank) @ gaussian(rank, shape[1]) / rank**0.5
    places = random.random(shape)
    sigma = 0.03 * 100 ** (places if spread == "even" else places > 0.6)
    values = truth + sigma * gaussian(*shape)
    return Uneven(
        truth, values, np.where(random.random(shape) < observed, values, np.nan), sigma**-2
    )


def weighted_reference(data, weights, start, rank, sweeps=20):
    """Weighted alternating least squares."""

    def solve_rows(W, Y, Q):
        products = (Q.conj()[:, :, None] * Q[:, None, :]).reshape(len(Q), -1)
        systems = (W @ products).reshape(-1, rank, rank)
        return np.linalg.solve(systems, ((W * Y) @ Q.conj())[..., None])[..., 0]

    W, Y = np.where(np.isnan(data), 0, weights), np.nan_to_num(data)
    Q = start[:rank].T
    for _ in range(sweeps):
        P = solve_rows(W, Y, Q)
        Q = solve_rows(W.T, Y.T, P)
    return P @ Q.T
