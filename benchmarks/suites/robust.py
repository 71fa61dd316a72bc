"""The solvers for data with outliers."""

import statistics
import time
from unittest import mock

import numpy as np

import lrcore

from ..common.measuring import best_times, peak_memory
from ..common.workloads import corrupted, real_data


class Corrupted:
    """R1."""

    number = 1
    timeout = 300

    def setup(self) -> None:
        self.data, self.truth = corrupted()

    def time_lrmc(self) -> None:
        lrcore.lrmc(self.data, self.truth.rank, tol=1e-6)

    def time_scaled_gd(self) -> None:
        lrcore.scaled_gd(self.data, self.truth.rank, outlier_fraction=0.15, tol=1e-6)

    def track_lrmc_bytes_above_input(self) -> int:
        return peak_memory(self.time_lrmc)[0]

    def track_scaled_gd_bytes_above_input(self) -> int:
        return peak_memory(self.time_scaled_gd)[0]


class Video:
    """OpenCV's sample of people walking, in grey, as 200 frames of 144 x 192."""

    number = 1
    params = (1.0, 0.25, 0.1)
    param_names = ("subsample",)

    def setup(self, subsample: float) -> None:
        frames = np.load(real_data("vtest.npz"))["frames"]
        self.columns = frames.reshape(len(frames), -1).T

    def time_split(self, subsample: float) -> None:
        lrcore.lrmc(self.columns, 1, subsample=subsample)

    def track_percent_far_from_median(self, subsample: float) -> float:
        background = lrcore.lrmc(self.columns, 1, subsample=subsample).to_array()
        median = np.median(self.columns, axis=1, keepdims=True)
        return 100 * float(np.mean(abs(background - median) > 25))


class LongVideo:
    """12 million x 60 in float32, rank 2, 10% outliers."""

    timeout = 1800
    unit = "ratio"

    def setup(self) -> None:
        self.data, self.truth = lrcore.datasets.make_corrupted((12_000_000, 60), 2, dtype="f4")

    def track_memory_above_input_over_input(self) -> float:
        peak, fit = peak_memory(lambda: lrcore.lrmc(self.data, 2, tol=1e-4))
        print(fit.message, (fit - self.truth).norm() / self.truth.norm())
        return float(peak / self.data.nbytes)

    def track_iteration_over_plain_pass(self) -> float:
        """The plain pass is NumPy's maximum. A callback would add an SVD to each iteration."""
        ends: list[float] = []
        with mock.patch("lrcore._engine.run.progress_display") as display:
            display.return_value.show = lambda residual: ends.append(time.perf_counter())
            lrcore.lrmc(self.data, 2, tol=1e-4, progress=True)
        iteration = statistics.median(np.diff(ends))
        plain = best_times({"max": self.data.max}, rounds=5)["max"]
        print(f"{iteration=} {plain=}")
        return float(iteration / plain)
