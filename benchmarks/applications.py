"""The papers' applications, with default options, beside the simple alternatives.

Usage: python -m benchmarks.applications [video faces clouds ultrasound spiky mri kernels pictures]
"""

import functools
import sys
import time
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from scipy.fft import fft2, ifft2
from skimage.restoration import inpaint_biharmonic

import lrcore

from .common import applications as problems
from .common.applications import Array, rms

PHOTOGRAPHS = ["camera", "astronaut", "coffee", "chelsea"]
OTHER_PICTURES = ["brick", "cell", "clock", "coins", "grass", "moon", "page", "rocket"]


def compare(title: str, score: Callable[[Any], float], ways: dict[str, Callable[[], Any]]) -> None:
    print(title)
    for name, way in ways.items():
        start = time.perf_counter()
        result = way()
        seconds = time.perf_counter() - start
        rank = f", rank {result.rank}" if isinstance(result, lrcore.Fit) else ""
        print(f"  {name}: {score(result):.4g} in {seconds:.2f} s{rank}", flush=True)


def misfit(truth: Array, where: Any = ..., unit: float = 1) -> Callable[[Any], float]:
    def score(result: Any) -> float:
        estimate = result.to_array() if isinstance(result, lrcore.Fit) else result
        return rms((estimate - truth)[where]) / unit

    return score


def best_svd(data: Array, score: Callable[[Array], float]) -> Array:
    """At the rank that scores best, which no user could know."""
    U, s, Vt = np.linalg.svd(data, full_matrices=False)
    return np.asarray(min(((U[:, :k] * s[:k]) @ Vt[:k] for k in range(1, 21)), key=score))


def row_medians(data: Array) -> Array:
    return np.asarray(np.median(data, axis=1, keepdims=True))


def video(name: str) -> None:
    clip, labels = problems.video(name)

    def f_measure(result: Any) -> float:
        flagged = result if isinstance(result, np.ndarray) else result.outliers.toarray() != 0
        return problems.f_measure(flagged, labels)

    ways = {
        "median, cut at 25": lambda: abs(clip - row_medians(clip)) > 25,
        "lrmc, rank 1": lambda: lrcore.lrmc(clip, 1),
        "lrmc": lambda: lrcore.lrmc(clip),
    }
    compare(f"Video, {name}: F", f_measure, ways)


def faces() -> None:
    data, truth, patches = problems.faces()
    score = misfit(truth, patches)
    ways = {"best SVD": lambda: best_svd(data, score), "lrmc": lambda: lrcore.lrmc(data)}
    compare("Faces: RMSE under the patches", score, ways)


def clouds() -> None:
    data, truth, pasted, cloudy = problems.clouds()
    ways = {"median": lambda: row_medians(data), "lrmc": lambda: lrcore.lrmc(data)}
    compare("Clouds, no mask: RMSE", misfit(truth, pasted), ways)
    masked = pd.DataFrame(np.where(cloudy, np.nan, data))
    ways = {
        "interpolation": lambda: masked.T.interpolate(limit_direction="both").T.to_numpy(),
        "complete": lambda: lrcore.complete(masked),
    }
    compare("Clouds, masked: RMSE", misfit(truth, pasted), ways)


def ultrasound() -> None:
    echoes, blood = problems.ultrasound()
    score = misfit(echoes - blood, unit=rms(blood))
    ways = {"best SVD": lambda: best_svd(echoes, score), "lrmc": lambda: lrcore.lrmc(echoes)}
    compare("Ultrasound: error of the blood signal", score, ways)


def spiky() -> None:
    cases: dict[str, dict[str, Any]] = {
        "half observed, noisy": {"observed": 0.5, "noise": 0.1},
        "the same, complex": {"observed": 0.5, "noise": 0.1, "is_complex": True},
        "70% outliers": {"share": 0.7, "spikes": (-10, 10)},
        "50% of one sign": {"share": 0.5, "spikes": (0, 5)},
    }
    ways: dict[str, Callable[[Array], lrcore.Fit]] = {
        "admira, rank 5": functools.partial(lrcore.admira, rank=5),
        "lrmc": lrcore.lrmc,
    }
    for name, options in cases.items():
        print(f"Spiky, {name}: error on ten seeds, median and worst")
        draws = [problems.spiky(seed, **options) for seed in range(10)]
        for label, solve in ways.items():
            errors = [misfit(truth)(solve(data)) for data, truth in draws]
            print(f"  {label}: {np.median(errors):.3g}, {max(errors):.3g}", flush=True)


def mri() -> None:
    truth, A, kept = problems.mri()
    y = A.forward(truth)

    def shared_mean() -> Array:
        lines = fft2(A.adjoint(y).reshape(kept.shape), axes=(0, 1))
        means = lines.sum(axis=2, keepdims=True) / kept.sum(axis=2, keepdims=True).clip(1)
        return np.reshape(ifft2(np.where(kept, lines, means), axes=(0, 1)), truth.shape)

    ways = {
        "zero filling": lambda: A.adjoint(y),
        "each line's mean over time": shared_mean,
        "soft_impute": lambda: lrcore.soft_impute(y, operator=A),
    }
    compare("MRI: error", misfit(truth, unit=rms(truth)), ways)


def kernel(observed: float) -> None:
    data, whole = problems.kernel(observed)
    gaps = np.isnan(data)
    ways = {
        "mean": lambda: np.nanmean(data[~np.eye(len(data), dtype=bool)]),
        "admira": lambda: lrcore.admira(data),
        "admira, psd": lambda: lrcore.admira(data, psd=True),
    }
    compare(f"Kernel at {observed:.0%}: error", misfit(whole, gaps, rms(whole[gaps])), ways)


def pictures(names: list[str], in_colour: bool = False) -> None:
    print(f"{', '.join(names)}{', in colour' * in_colour}: dB ahead of inpaint_biharmonic")
    for kind in ("random", "text", "lines", "blocks"):
        leads, seconds = [], np.zeros(2)
        for k, name in enumerate(names * 3):
            picture = problems.photograph(name, in_colour)
            lost = problems.lost_pixels(kind, len(picture), picture.shape[1], seed=k)
            damaged = picture.copy()
            damaged[lost] = np.nan
            start = time.perf_counter()
            axis = 2 if picture.ndim == 3 else None
            theirs = inpaint_biharmonic(np.nan_to_num(damaged), lost, channel_axis=axis)
            middle = time.perf_counter()
            ours = lrcore.ncarl(damaged, smooth=True).fill()
            seconds += middle - start, time.perf_counter() - middle
            leads.append(20 * np.log10(rms(theirs - picture) / rms(ours - picture)))
        their_time, our_time = seconds / len(leads)
        print(
            f"  {kind}: mean {np.mean(leads):.2f}, least {min(leads):.2f}; "
            f"{our_time:.2f} s against {their_time:.2f} s",
            flush=True,
        )


JOBS: dict[str, list[Callable[[], None]]] = {
    "video": [functools.partial(video, name) for name in ("highway", "traffic", "fall")],
    "faces": [faces],
    "clouds": [clouds],
    "ultrasound": [ultrasound],
    "spiky": [spiky],
    "mri": [mri],
    "kernels": [functools.partial(kernel, observed) for observed in (0.05, 0.1, 0.3)],
    "pictures": [
        functools.partial(pictures, PHOTOGRAPHS),
        functools.partial(pictures, PHOTOGRAPHS[1:], in_colour=True),
        functools.partial(pictures, OTHER_PICTURES),
    ],
}

if __name__ == "__main__":
    warnings.simplefilter("ignore", lrcore.UnderdeterminedWarning)
    for unknown in set(sys.argv[1:]) - JOBS.keys():
        sys.exit(f"{unknown} is not one of {', '.join(JOBS)}")
    for job in (job for name in sys.argv[1:] or JOBS for job in JOBS[name]):
        try:
            job()
        except NotImplementedError as absent:
            print(f"Skipped: {absent}")
