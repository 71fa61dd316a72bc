"""Positions, tones and diffraction patterns, and what a specialist in each would write."""

from typing import Any, TypeAlias

import numpy as np
import scipy.fft
import scipy.linalg
import scipy.optimize
import scipy.sparse
from numpy.typing import NDArray
from scipy.sparse.csgraph import dijkstra
from scipy.sparse.linalg import LinearOperator
from scipy.spatial import KDTree
from scipy.spatial.distance import pdist

import lrcore

from .workloads import real_data

Array: TypeAlias = NDArray[Any]


def _measured(points: Array, i: Array, j: Array, random: np.random.Generator) -> lrcore.Observed:
    lengths = np.linalg.norm(points[i] - points[j], axis=1) * random.normal(1, 0.05, len(i))
    return lrcore.Observed(i, j, lengths, (len(points), len(points)))


def cities(reach: float | None, seed: int = 0) -> tuple[lrcore.Observed, Array]:
    """Among 400, in km and with 5% of noise: the pairs within reach, or a tenth at random."""
    points, random = np.load(real_data("us_cities.npz"))["xy"][:400], np.random.default_rng(seed)
    i, j = np.triu_indices(400, 1)
    kept = pdist(points) < reach if reach else random.random((400, 400))[i, j] < 0.1
    return _measured(points, i[kept], j[kept], random), points


def scattered(n: int) -> tuple[lrcore.Observed, Array]:
    """Points in a square, about a unit apart, each measured to its 20 nearest."""
    random = np.random.default_rng(0)
    points = random.uniform(0, n**0.5, (n, 2))
    nearest = KDTree(points).query(points, 21)[1][:, 1:]
    return _measured(points, np.repeat(np.arange(n), 20), nearest.ravel(), random), points


def position_error(found: Array, points: Array) -> float:
    """The RMS distance, after the best rigid motion."""
    found, points = found - found.mean(axis=0), points - points.mean(axis=0)
    turn = scipy.linalg.orthogonal_procrustes(found, points)[0]
    return float(np.linalg.norm(found @ turn - points) / len(points) ** 0.5)


def scaling_then_stress(seen: lrcore.Observed, offset: float = 50) -> Array:
    """Classical scaling of all shortest paths, then L-BFGS on the stress of relative errors."""
    n, i, j, lengths = seen.shape[0], seen.rows, seen.cols, seen.values
    gram = dijkstra(scipy.sparse.csr_array((lengths + 1e-9, (i, j)), (n, n)), directed=False) ** 2
    gram -= gram.mean(axis=0)
    gram -= gram.mean(axis=1, keepdims=True)
    values, vectors = scipy.linalg.eigh(gram / -2, subset_by_index=(n - 2, n - 1))
    identity = scipy.sparse.csr_array(scipy.sparse.identity(n))
    differences = identity[i] - identity[j]
    sums, weights = differences.T.tocsr(), (lengths + offset) ** -2.0

    def stress(flat: Array) -> tuple[float, Array]:
        apart = differences @ flat.view(complex)
        fitted = abs(apart) + 1e-12
        pulls = weights * (fitted - lengths)
        return pulls @ (fitted - lengths), (sums @ (2 * pulls / fitted * apart)).view(float)

    start = (vectors * values**0.5).ravel()
    found = scipy.optimize.minimize(stress, start, jac=True, method="L-BFGS-B", tol=1e-9)
    return np.reshape(found.x, (n, 2))


def tones(n: int, seed: int = 1) -> tuple[Array, Array]:
    """Six complex ones, with a quarter of the samples kept, and whole."""
    random, times = np.random.default_rng(seed), np.arange(n)
    frequencies, sizes = random.random(6), 1 + random.random(6)
    whole = sizes @ np.exp(2j * np.pi * frequencies[:, None] * times)
    return np.where(random.random(n) < 0.25, whole, np.nan), whole


def hankel_projections(samples: Array, rank: int) -> Array:
    """Step towards the samples, truncate the Hankel matrix by a power step, and average."""
    n, seen, known = len(samples), samples == samples, np.nan_to_num(samples)
    size, m = scipy.fft.next_fast_len(n), n // 2 + 1
    counts = np.minimum(np.arange(1, n + 1), np.arange(n, 0, -1))
    V = scipy.fft.fft(np.random.default_rng(0).normal(size=(rank, n + 1 - m)), size)
    guess = known / seen.mean()
    for step in range(300):
        spectrum = scipy.fft.fft(guess, size)
        for _ in range(5 if step == 0 else 1):
            U = scipy.fft.ifft(spectrum * V.conj())[:, :m]
            root = np.linalg.cholesky(U @ U.T.conj())
            U = scipy.fft.fft(np.linalg.inv(root) @ U, size)
            V = scipy.fft.fft(scipy.fft.ifft(spectrum * U.conj())[:, : n + 1 - m], size)
        fitted: Array = scipy.fft.ifft(np.einsum("kt,kt->t", U, V))[:n] / counts
        misfit = seen * (known - fitted)
        if np.linalg.norm(misfit) < 1e-9 * np.linalg.norm(known):
            break
        guess = fitted + 2 * misfit
    return fitted


def diffraction(side: int, seed: int = 0) -> tuple[Array, Array, Array]:
    """Eight random masks, the intensities of a photograph through each, and the flat photograph."""
    import skimage.data

    random, step = np.random.default_rng(seed), 512 // side
    picture = skimage.data.camera()[::step, ::step].ravel() / 255
    phases = random.choice([1, -1, 1j, -1j], (8, side**2))
    masks = phases * random.choice(np.sqrt([0.5, 3]), phases.shape, p=[0.8, 0.2])
    return masks, abs(scipy.fft.fft(masks * picture)) ** 2, picture


def through_masks(masks: Array) -> Any:
    (count, n), conjugates = masks.shape, masks.conj()

    def forward(X: Array) -> Any:
        masked = masks[:, :, None] * X.reshape(n, -1)
        return scipy.fft.fft(masked, axis=1, overwrite_x=True).reshape(count * n, -1)

    def adjoint(Y: Array) -> Any:
        back = scipy.fft.ifft(Y.reshape(count, n, -1), axis=1, norm="forward")
        return np.einsum("ln,lnr->nr", conjugates, back)

    return LinearOperator((count * n, n), forward, adjoint, forward, complex, adjoint)


def error_reduction(masks: Array, intensities: Array) -> Array:
    """A spectral start, then the measured amplitudes and the masks in turn, until it rests."""
    inverse, amplitudes = masks.conj() / (abs(masks) ** 2).sum(axis=0), intensities**0.5

    def back(fields: Array) -> Any:
        return np.einsum("ln,ln->n", inverse, scipy.fft.ifft(fields, overwrite_x=True))

    bright = (2 - intensities.mean() / intensities).clip(0)
    x: Array = np.random.default_rng(0).standard_normal(masks.shape[1:])
    for _ in range(50):
        x = back(bright * scipy.fft.fft(masks * (x / np.linalg.norm(x))))
    for _ in range(500):
        fields, last = scipy.fft.fft(masks * x), x
        x = back(fields * (amplitudes / abs(fields)))
        if np.linalg.norm(x - last) < 1e-7 * np.linalg.norm(x):
            break
    return x


def phase_error(found: Array, truth: Array) -> float:
    turn = np.vdot(found, truth)
    return float(np.linalg.norm(found * turn / abs(turn) - truth) / np.linalg.norm(truth))
