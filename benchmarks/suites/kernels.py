"""K1 by precision, threads and instruction set."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np

from lrcore import _core

from ..common.gradient import gradient_pass
from ..common.measuring import best_times


class Gradient:
    params = (("float32", "float64"), (1, 2))
    param_names = ("dtype", "threads")

    def setup(self, dtype: str, threads: int) -> None:
        self.run = gradient_pass(dtype, threads)

    def time_pass(self, dtype: str, threads: int) -> None:
        self.run()


class GradientSpeedup:
    timeout = 300
    unit = "ratio"
    params = ("float32", "float64")
    param_names = ("dtype",)

    def track_two_threads_over_one(self, dtype: str) -> float:
        times = best_times({"1": gradient_pass(dtype, 1), "2": gradient_pass(dtype, 2)}, rounds=100)
        return times["1"] / times["2"]

    def track_best_instruction_set_over_baseline(self, dtype: str) -> float:
        levels = "baseline", _core.available_simd_levels()[-1]
        baseline, best = np.min([[_time_at(lv, dtype) for lv in levels] for _ in range(3)], axis=0)
        return float(baseline / best)


def _time_at(level: str, dtype: str) -> float:
    """A process chooses its instruction set once, so each level needs its own."""
    output = subprocess.check_output(
        [sys.executable, "-m", "benchmarks.suites.kernels", dtype],
        env={**os.environ, "LRCORE_SIMD": level},
        cwd=Path(__file__).parents[2],
    )
    return float(output)


if __name__ == "__main__":
    job = gradient_pass(sys.argv[1], _core.default_thread_count())
    print(best_times({"pass": job}, rounds=100)["pass"])
