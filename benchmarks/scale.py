"""The largest problem, and how near the kernels come to the machine's limits.

Usage: python -m benchmarks.scale [docs/reference/convergence.png]
"""

import functools
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from matplotlib.figure import Figure

import lrcore

from .common import peers
from .common.gradient import gradient_pass
from .common.measuring import best_times, peak_memory
from .common.workloads import ACCURACY, RANK, TOL, completion, relative_error


def print_cost_per_entry(name: str) -> None:
    data, truth = completion(name)
    start = time.perf_counter()
    peak, fit = peak_memory(lambda: lrcore.admira(data, RANK, tol=TOL))
    seconds = time.perf_counter() - start
    assert relative_error(fit, truth) <= ACCURACY
    held = data.data.nbytes + data.row.nbytes + data.col.nbytes
    print(
        f"{name}: {seconds:.1f} s, {fit.n_iter} iterations, "
        f"{1e9 * seconds / fit.n_iter / data.nnz:.1f} ns per entry and iteration; "
        f"{held / 1e9:.2f} GB of input and {peak / 1e9:.2f} GB above it"
    )


def print_roofline() -> None:
    threads = lrcore._core.default_thread_count()
    parts, square = np.ones((threads, 2**26)), np.ones((2000, 2000))
    with ThreadPoolExecutor(threads) as pool:
        jobs = {
            "read": lambda: list(pool.map(np.max, parts)),
            "multiply": lambda: square @ square,
            "K1": gradient_pass("float64", threads),
        }
        times = best_times(jobs, rounds=10)
    entries = completion("C1")[0].nnz
    print(f"memory: {parts.nbytes / times['read'] / 1e9:.0f} GB/s")
    print(f"arithmetic: {2 * len(square) ** 3 / times['multiply'] / 1e9:.0f} Gflop/s")
    # Per entry: its position, value and residual; a row of Q, and one of its gradient twice.
    for what, amount in [("GB/s streamed", 20), ("GB/s gathered", 3 * 128), ("Gflop/s", 6 * RANK)]:
        print(f"K1: {amount * entries / times['K1'] / 1e9:.0f} {what}")


def plot_error_against_time(path: str) -> None:
    """Each point is a whole call on C1."""
    data, truth = completion("C1")

    def theirs(sweeps: int) -> lrcore.LowRank:
        model = peers.cmfrec_sweeps(data, RANK, False, "float64", sweeps)
        return lrcore.LowRank(model.A_, np.ones(RANK), model.B_.T)

    tolerances = np.geomspace(0.3, 1e-8, 9)
    curves: dict[str, list[Any]] = {
        "lrcore.admira": [functools.partial(lrcore.admira, data, RANK, tol=t) for t in tolerances],
        "cmfrec": [functools.partial(theirs, sweeps) for sweeps in (2, 4, 7, 10, 14, 18, 22)],
    }
    figure = Figure(figsize=(6, 3.6), layout="constrained")
    axes = figure.subplots()
    for name, jobs in curves.items():
        times = [best_times({name: job}, rounds=2)[name] for job in jobs]
        axes.semilogy(times, [relative_error(job(), truth) for job in jobs], "o-", label=name)
    axes.set(xlabel="Seconds", ylabel="Relative error", xlim=0, title="20,000 x 20,000, rank 10")
    axes.legend()
    figure.savefig(path, dpi=110)


if __name__ == "__main__":
    print_roofline()
    for name in ("C2", "million"):
        print_cost_per_entry(name)
    if len(sys.argv) > 1:
        plot_error_against_time(sys.argv[1])
