"""The gain from more cores than this machine has: a prediction, not a measurement.

For each count of threads the job is run with its loops split as for that many, but on one thread,
and every task is timed. A loop is then taken to last until its last task would end, if each went to
the first thread to be free, plus the cost of waking them. All else is serial. Memory bandwidth,
shared caches and clock speed are left out.

Usage: python -m benchmarks.cores workload [workload ...] [--cores 2 16 64]
"""

import argparse
import contextlib
import time
from typing import NamedTuple
from unittest import mock

import threadpoolctl

import lrcore
from lrcore import _core

from .common import libmf, peers
from .common.contests import Contest
from .common.measuring import Job, best_times
from .compare import CONTESTS

_LOOP_SECONDS = 5e-6  # To start and end a loop, on threads that are still spinning from the last.


class Prediction(NamedTuple):
    seconds: float
    serial: float
    work: float  # Of all the threads together.


def predict(job: Job, cores: int) -> Prediction:
    with threadpoolctl.threadpool_limits({"openmp": cores, "blas": 1}):
        if _core.default_thread_count() != cores:
            raise NotImplementedError("the thread count cannot be set through OpenMP")
        start = time.process_time()
        loops = _core.rehearse(job)
        work = time.process_time() - start
    serial = work - loops.work
    return Prediction(serial + loops.span + _LOOP_SECONDS * loops.loops, serial, work)


def measure(job: Job, cores: int, rounds: int) -> float:
    with threadpoolctl.threadpool_limits(cores):
        return best_times({"job": job}, rounds)["job"]


def without_slow_peers(name: str) -> Contest:
    with (
        mock.patch.multiple(peers, cmfrec_jobs=mock.DEFAULT, cmfrec_on_noise=mock.DEFAULT),
        mock.patch.object(libmf, "load"),
    ):
        return CONTESTS[name]()


def report(name: str, job: Job, counts: list[int], rounds: int) -> None:
    at_hand = _core.default_thread_count()
    best: dict[int, Prediction] = {}
    for _ in range(rounds):  # In turns, so that a slow spell hits them all.
        for cores in (1, *counts):
            found = predict(job, cores)
            best[cores] = min(found, best.get(cores, found))
    for cores in counts:
        found, measured = best[cores], ""
        if cores <= at_hand:
            measured = f"{measure(job, 1, rounds) / measure(job, cores, rounds):.2f}"
        print(
            f"| {name} | {cores} | {best[1].work:.3g} s | {found.work:.3g} s "
            f"| {found.serial:.3g} s | {best[1].seconds / found.seconds:.2f} | {measured} |",
            flush=True,
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("workloads", nargs="+", choices=CONTESTS, metavar="workload")
    parser.add_argument("--cores", nargs="+", type=int, default=[2, 16, 64])
    parser.add_argument("--rounds", type=int, default=3)
    given = parser.parse_args()

    lrcore.show_config()
    print("\n| Workload | Cores | One thread | Work | Serial | Predicted gain | Measured gain |")
    print("|---" * 7 + "|")
    for name in given.workloads:
        try:
            with contextlib.closing(without_slow_peers(name)) as contest:
                report(name, contest.ours, given.cores, given.rounds)
        except NotImplementedError as reason:
            print(f"| {name} | skipped: {reason} | | | | | |")


if __name__ == "__main__":
    main()
