"""Problems that are solved on factors, at full size; and the papers' remaining comparisons.

Usage: python -m benchmarks.factored [points samples growth penalties occlusions]
"""

import functools
import sys
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse

import lrcore

from .common import structured
from .common.measuring import best_times, measure_once


def points() -> None:
    for n in (10_000, 100_000):
        seen, truth = structured.scattered(n)
        seconds, peak, fit = measure_once(functools.partial(lrcore.locate, seen))
        error = structured.position_error(fit.positions, truth)
        print(f"{n} points: {seconds:.3g} s, {peak / 1e6:.0f} MB, {error:.3f} of their spacing")


def samples() -> None:
    signal, whole = structured.tones(1_000_000)
    seconds, peak, fit = measure_once(lambda: lrcore.hankel(signal))
    error = np.linalg.norm(fit.fill() - whole) / np.linalg.norm(whole)
    print(f"a million samples: {seconds:.3g} s, {peak / 1e6:.0f} MB, rank {fit.rank}, {error:.0e}")


def _through_sides(kind: str, count: int) -> tuple[Callable[[], lrcore.Fit], lrcore.LowRank]:
    """Dense sides have 50 columns. Sparse ones have 5 entries a row, and grow with the count."""
    random, side = np.random.default_rng(0), 50 if kind == "dense" else count // 50

    def draw() -> Any:
        if kind == "dense":
            return random.normal(size=(count, side))
        places = np.repeat(np.arange(count), 5), random.integers(side, size=5 * count)
        return scipy.sparse.csr_array((random.normal(size=5 * count), places), (count, side))

    operator = lrcore.operators.RankOne(draw(), draw())
    truth = lrcore.datasets.make_low_rank((side, side), 4)
    return functools.partial(lrcore.admira, operator.forward(truth), 4, operator=operator), truth


def growth() -> None:
    for kind in ("dense", "sparse"):
        problems = {f"{count}": _through_sides(kind, count) for count in (50_000, 500_000)}
        times = best_times({count: job for count, (job, _) in problems.items()}, rounds=3)
        for count, (job, truth) in problems.items():
            _, peak, fit = measure_once(job)
            print(
                f"{kind} sides, {count} measurements: {times[count]:.3g} s, {peak / 1e6:.0f} MB, "
                f"{fit.n_iter} steps, error {(fit - truth).norm() / truth.norm():.0e}"
            )


def penalties() -> None:
    """The mean error of five seeds, and the last one's rank."""
    for rank, share, noise in ((5, 0.3, 0.5), (10, 0.2, 0.1), (3, 1, 1)):
        row = f"| Rank {rank}, {share:.0%} observed, noise {noise} |"
        for penalty in ("nuclear", "weighted", 2 / 3, 1 / 2):
            errors = []
            for seed in range(5):
                seen, truth = lrcore.datasets.make_completion(
                    (300, 200), rank, fraction=share, noise=noise, random_state=seed
                )
                fit = lrcore.soft_impute(seen, penalty=penalty)
                errors.append((fit - truth).norm() / truth.norm())
            row += f" {np.mean(errors):.3f} ({fit.rank}) |"
        print(row)


def occlusions() -> None:
    """The iSVD paper's experiment: the mean squared relative error, in all and in the gaps."""
    import skimage.color
    import skimage.data
    import skimage.transform

    warnings.simplefilter("ignore", lrcore.UnderdeterminedWarning)
    colour = [
        getattr(skimage.data, name)() for name in ("astronaut", "coffee", "chelsea", "rocket")
    ]
    grey = [skimage.data.camera(), skimage.data.coins(), *map(skimage.color.rgb2gray, colour)]
    pictures = [skimage.transform.resize(picture, (200, 300)) for picture in grey]
    solvers: dict[str, Callable[[Any], Any]] = {
        "isvd(tau=0.5)": lambda data: lrcore.isvd(data, tau=0.5),
        "isvd": lrcore.isvd,
        "svt": lambda data: lrcore.svt(data, tol=0.1 / np.nanmean(data**2) ** 0.5),
        "soft_impute": lrcore.soft_impute,
        'soft_impute(penalty="weighted")': functools.partial(
            lrcore.soft_impute, penalty="weighted"
        ),
        "ncarl(smooth=True)": functools.partial(lrcore.ncarl, smooth=True),
    }
    for name, solver in solvers.items():
        row = f"| `{name}` |"
        for is_square in (True, False):
            random, scores = np.random.default_rng(0), []
            for picture in pictures:
                gaps, (i, j) = np.zeros(picture.shape, bool), random.integers((150, 250))
                gaps[i : i + 50, j : j + 50] = True
                gaps = gaps if is_square else random.permuted(gaps.ravel()).reshape(gaps.shape)
                fit = solver(np.where(gaps, np.nan, random.normal(picture, 0.1)))
                errors, squares = (fit.to_array() - picture) ** 2, picture**2
                shares = errors.sum() / squares.sum(), errors[gaps].sum() / squares[gaps].sum()
                scores.append((*shares, fit.rank))
            whole, hidden, rank = np.mean(scores, axis=0)
            row += f" {whole:.3f} | {hidden:.3f} | {rank:.0f} |"
        print(row, flush=True)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (points, samples, growth, penalties, occlusions)}
    if not set(sys.argv[1:]) <= set(parts):
        sys.exit(__doc__)
    for name in sys.argv[1:] or parts:
        parts[name]()
