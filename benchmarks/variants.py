"""What weights gain under uneven noise, and what they, complex values and psd cost on C1.

Usage: python -m benchmarks.variants [errors] [times]
"""

import functools
import runpy
import sys
from pathlib import Path
from typing import Any

import numpy as np

import lrcore

from .common.measuring import best_times, peak_memory
from .common.variants import VARIANTS, c1_variant
from .common.workloads import relative_error

SHAPE, RANK, OBSERVED, SEEDS = (600, 500), 5, 0.2, 5


def print_errors() -> None:
    """Means over the seeds. The reference is dense weighted least squares, from the truth."""
    support = runpy.run_path(str(Path(__file__).parents[1] / "tests" / "support" / "weighted.py"))
    solvers: dict[str, Any] = {
        "admira at the rank": functools.partial(lrcore.admira, rank=RANK),
        "admira": lrcore.admira,
        "complete": lrcore.complete,
    }
    for spread in ("even", "two-sided"):
        errors: dict[str, list[float]] = {}
        for seed in range(SEEDS):
            truth, _, data, weights = support["unevenly_noisy"](
                SHAPE, RANK, OBSERVED, spread, seed=seed
            )
            found = {"reference": support["weighted_reference"](data, weights, truth, RANK)}
            for name, solve in solvers.items():
                found[f"{name}, no weights"] = solve(data).to_array()
                found[f"{name}, weights"] = solve(data, weights=weights).to_array()
            for name, estimate in found.items():
                error = np.linalg.norm(estimate - truth) / np.linalg.norm(truth)
                errors.setdefault(name, []).append(float(error))
        for name, each in errors.items():
            print(f"{spread} noise, {name}: {np.mean(each):.4f}")


def print_times() -> None:
    problems = {name: c1_variant(name) for name in VARIANTS}
    times = best_times({name: solve for name, (solve, _) in problems.items()}, rounds=3)
    for name, (solve, truth) in problems.items():
        peak, fit = peak_memory(solve)
        print(
            f"C1 {name}: {times[name]:.2f} s, {times[name] / times['real']:.1f} times real, "
            f"{peak / 1e6:.0f} MB, {fit.n_iter} iterations, error {relative_error(fit, truth):.1e}"
        )


if __name__ == "__main__":
    for part in sys.argv[1:] or ("errors", "times"):
        {"errors": print_errors, "times": print_times}[part]()
