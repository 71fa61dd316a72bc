"""N7: solves that share the cores with other processes."""

import contextlib
import functools
import multiprocessing
import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from typing import Any, TypeAlias

import lrcore

from . import noisy, peers
from .workloads import RANK

SIDE = 6000
SOLVES = 5  # In a row, so that two processes overlap for nearly all of their time.

# Takes the threads for each solve, or None for the default.
Run: TypeAlias = Callable[[int | None], object]


@functools.cache
def _data(side: int) -> Any:
    return noisy.gaussian(side)[0]


def _solve(side: int, threads: int | None) -> None:
    for _ in range(SOLVES):
        lrcore.admira(_data(side), RANK, n_threads=threads)


@contextlib.contextmanager
def alone(side: int = SIDE) -> Iterator[Run]:
    _data(side)
    yield functools.partial(_solve, side)


@contextlib.contextmanager
def two_processes(side: int = SIDE) -> Iterator[Run]:
    """They start, import and make their data before any timing."""
    spawn = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, spawn) as first, ProcessPoolExecutor(1, spawn) as second:

        def run(threads: int | None) -> None:
            for solve in [pool.submit(_solve, side, threads) for pool in (first, second)]:
                solve.result()

        run(1)
        yield run


@contextlib.contextmanager
def two_joblib_jobs(side: int = SIDE) -> Iterator[Run]:
    """joblib lowers its workers' default thread count to their share of the cores."""
    joblib = peers.peer("joblib")
    with joblib.Parallel(n_jobs=2, batch_size=1) as parallel:

        def run(threads: int | None) -> None:
            parallel(joblib.delayed(_solve)(side, threads) for _ in range(2))

        run(1)
        yield run


@contextlib.contextmanager
def beside_busy_loop(side: int = SIDE) -> Iterator[Run]:
    # The loop ends by itself if this process is killed.
    loop = f"import os\nwhile os.getppid() == {os.getpid()}: sum(range(100_000))"
    with alone(side) as run, subprocess.Popen([sys.executable, "-c", loop]) as busy:
        try:
            yield run
        finally:
            busy.kill()


SETTINGS = {
    "processes": two_processes,
    "joblib": two_joblib_jobs,
    "busy": beside_busy_loop,
    "alone": alone,
}
