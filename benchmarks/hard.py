"""Problems on which gradient methods fail.

Usage: python -m benchmarks.hard [motion] [limit] [large] [plot]
"""

import sys
import time
import warnings
from typing import Any

import numpy as np
from matplotlib.figure import Figure

import lrcore

from .common.measuring import peak_memory
from .common.workloads import real_data, relative_error

# The set, its rank, the best known root mean square on the observed entries, and n_init.
MOTION = [
    ("dino_trimmed", 4, 1.084673, None),
    ("giraffe", 6, 0.322795, None),
    ("face_trimmed", 4, 0.022461, None),
    ("face_trimmed", 4, 0.022461, 30),
]
SOLVERS = (
    "gauss_newton",
    "admira",
    "rcg",
    "tarm",
    "rgrad",
    "niht",
    "svp",
    "isvd",
    "lrmc",
    "scaled_gd",
)


def motion() -> None:
    """All but the first seed shuffle the rows and columns, and odd ones transpose."""
    for name, rank, best, n_init in MOTION:
        table, reached, start = np.load(real_data(f"{name}.npz"))["data"], 0, time.perf_counter()
        for seed in range(10):
            random = np.random.default_rng(seed)
            data = random.permutation(random.permutation(table), axis=1) if seed else table
            data = data.T if seed % 2 else data
            fit = lrcore.gauss_newton(data, rank, n_init=n_init, random_state=seed)
            reached += np.sqrt(np.nanmean((fit.to_array() - data) ** 2)) < best + 1e-6
        seconds = (time.perf_counter() - start) / 10
        print(f"{name}, {n_init=}: {reached} of 10, {seconds:.1f} s each", flush=True)


def errors(
    solver: Any,
    side: int,
    oversampling: float,
    condition: float,
    seeds: int,
    rank: int = 5,
    **options: int,
) -> Any:
    problems = (
        lrcore.datasets.make_completion(
            (side, side),
            rank,
            oversampling=oversampling,
            condition_number=condition,
            min_per_line=rank + 1,
            random_state=seed,
        )
        for seed in range(seeds)
    )
    return np.array([relative_error(solver(data, rank, **options), x) for data, x in problems])


def limit() -> None:
    for condition, levels in [(10, (1.5, 1.3, 1.2)), (1e5, (1.7, 1.3, 1.15))]:
        for oversampling in levels:
            found = errors(lrcore.gauss_newton, 1000, oversampling, condition, 10, n_init=1)
            summary = f"median {np.median(found):.0e}, {sum(found < 1e-6)} of 10"
            print(f"{condition=} {oversampling=}: {summary}", flush=True)


def large() -> None:
    start = time.perf_counter()
    peak, found = peak_memory(lambda: errors(lrcore.gauss_newton, 20_000, 2, 1e4, 1, rank=10))
    print(f"error {found[0]:.0e}, {time.perf_counter() - start:.1f} s, {peak / 1e6:.0f} MB")


def plot(path: str = "docs/guide/recovery.png") -> None:
    levels, conditions = (1.3, 1.6, 2, 3, 5), (1, 10, 1e3, 1e5)
    figure = Figure(figsize=(11, 4.6), layout="constrained")
    for axes, name in zip(
        figure.subplots(2, 5, sharex=True, sharey=True).flat, SOLVERS, strict=True
    ):
        solver = getattr(lrcore, name)
        shares = [
            [np.mean(errors(solver, 200, o, c, 3, 3, max_iter=500) < 1e-4) for o in levels]
            for c in conditions
        ]
        image = axes.imshow(shares, vmin=0, vmax=1, origin="lower", cmap="Blues", aspect="auto")
        axes.set_title(name)
        axes.set_xticks(range(len(levels)), map(str, levels))
        axes.set_yticks(range(len(conditions)), [f"{c:g}" for c in conditions])
    figure.supxlabel("Observations per unknown")
    figure.supylabel("Condition number")
    figure.colorbar(image, ax=figure.axes, label="Share recovered")
    figure.savefig(path, dpi=90)


if __name__ == "__main__":
    warnings.simplefilter("ignore")  # Failures are expected, and counted.
    for part in (motion, limit, large, plot):
        if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            part()
