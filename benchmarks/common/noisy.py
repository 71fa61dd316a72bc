"""What users bring: noise, skewed counts, decaying spectra and no rank."""

import warnings
from typing import Any

import numpy as np
import scipy.ndimage
import scipy.sparse

import lrcore

from .workloads import RANK, as_coo

BEST_DECAYING_RANK = 35  # The fixed rank at which admira's error on N5 is least.


def gaussian(side: int = 20_000, noise: float = 0.1, seed: int = 0) -> tuple[Any, lrcore.LowRank]:
    """N1 to N3: C1, with noise of a tenth of the signal."""
    seen, truth = lrcore.datasets.make_completion(
        (side, side), RANK, oversampling=5, noise=noise, random_state=seed
    )
    return as_coo(seen), truth


def ratings(
    shape: tuple[int, int] = (70_000, 10_700), count: int = 10**7, seed: int = 0
) -> tuple[Any, Any]:
    """N4: half stars in no order, as COO arrays to fit and to test. A tenth are for testing.

    Users' activity and items' popularity are log-normal, and tastes have 30 decaying components.
    """
    random, (m, n) = np.random.default_rng(seed), shape
    activity, popularity = random.lognormal(0, 1.1, m), random.lognormal(0, 1.8, n)
    popularity = popularity.clip(max=np.quantile(popularity, 0.997))
    draws = random.multinomial(count * 5 // 4, activity / activity.sum())
    cells = np.repeat(np.arange(m) * n, draws)
    for part in np.array_split(cells, len(cells) // 10**7 + 1):
        part += random.choice(n, len(part), p=popularity / popularity.sum())
    cells.sort()
    cells = cells[np.append(True, cells[1:] != cells[:-1])]
    random.shuffle(cells)
    users, items = (index.astype(np.int32) for index in np.divmod(cells[:count], n))
    del cells

    strengths = np.arange(1, 31) ** -0.7
    strengths *= 0.5 / np.linalg.norm(strengths)
    taste = lrcore.LowRank(
        random.standard_normal((m, 30)), strengths, random.standard_normal((30, n))
    )
    generosity, quality = 0.4 * random.standard_normal(m), 0.45 * random.standard_normal(n)
    stars = np.empty(len(users))
    for first in range(0, len(stars), 10**6):
        i, j = users[first : first + 10**6], items[first : first + 10**6]
        liking = random.normal(3.5 + taste.predict(i, j) + generosity[i] + quality[j], 0.72)
        stars[first : first + 10**6] = (np.round(2 * liking) / 2).clip(0.5, 5)
    parts = slice(len(stars) // 10, None), slice(len(stars) // 10)
    train, test = (
        scipy.sparse.coo_array((stars[k], (users[k], items[k])), shape=shape) for k in parts
    )
    return train, test


def complete_briefly(train: Any) -> lrcore.TableFit:
    """Three sweeps, which reach LIBMF's best RMSE on N4."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", lrcore.ConvergenceWarning)
        return lrcore.complete(train, max_iter=3)


def rating_error(predicted: Any, test: Any) -> float:
    """The RMSE, with predictions held to the range of the stars."""
    return float(np.sqrt(np.mean((predicted.clip(0.5, 5) - test.data) ** 2)))


def decaying(
    side: int = 6000, count: int = 600_000, power: float = 1, seed: int = 0
) -> tuple[Any, lrcore.LowRank]:
    """N5: exact entries of a matrix whose 60 singular values fall like 1 / k^power."""
    random = np.random.default_rng(seed)
    left, right = random.standard_normal((2, side, 60))
    truth = lrcore.LowRank(left, np.arange(1.0, 61) ** -power, right.T)
    rows, cols = np.divmod(np.unique(random.integers(side**2, size=count)), side)
    return scipy.sparse.coo_array(
        (truth.predict(rows, cols), (rows, cols)), shape=truth.shape
    ), truth


def echoes(side: int = 48, frames: int = 100) -> Any:
    """N6: complex frames with no gaps, pixels by time: drifting speckle over a few weak movers."""
    random = np.random.default_rng(0)
    y, x, t = np.ogrid[:side, :side, :frames]
    speckle = scipy.ndimage.gaussian_filter(random.standard_normal((side, side, 2)) @ [1, 1j], 1)
    drift = (1.5 * y * np.sin(2 * np.pi * t / frames) + x * np.cos(3 * np.pi * t / frames)) / side
    clip = 30 * (speckle / speckle.std())[..., None] * np.exp(1j * drift)
    for row, start, speed, shift in random.uniform([0, 0, 0.2, -1], [side, side, 1, 1], (10, 4)):
        clip += np.exp(
            -((y - row) ** 2 + (x - (start + speed * t) % side) ** 2) / 2 + 1j * shift * t
        )
    return (clip + 0.01 * random.standard_normal((*clip.shape, 2)) @ [1, 1j]).reshape(-1, frames)
