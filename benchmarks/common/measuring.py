"""Time and memory, measured fairly on a noisy machine."""

import ctypes
import math
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TypeAlias, TypeVar

Result = TypeVar("Result")
Job: TypeAlias = Callable[[], object]


def best_times(jobs: Mapping[str, Job], rounds: int) -> dict[str, float]:
    """Each job's least time in seconds. They take turns, so that a slow spell hits them all."""
    best = dict.fromkeys(jobs, math.inf)
    for _ in range(rounds):
        for name, job in jobs.items():
            # BLAS's and OpenMP's idle threads spin for a while, at the next job's expense.
            time.sleep(0.15 * (len(jobs) > 1 and rounds < 20))
            start = time.perf_counter()
            job()
            best[name] = min(best[name], time.perf_counter() - start)
    return best


def measure_once(job: Callable[[], Result]) -> tuple[float, int, Result]:
    """The seconds, the bytes added at the peak, and the result."""

    def timed() -> tuple[float, Result]:
        start = time.perf_counter()
        result = job()
        return time.perf_counter() - start, result

    peak, (seconds, result) = peak_memory(timed)
    return seconds, peak, result


def peak_memory(job: Callable[[], Result]) -> tuple[int, Result]:
    """The bytes that a job adds at its peak. asv's own peak would count the making of its input."""
    before = reset_peak_memory()
    result = job()
    return status_bytes("VmHWM") - before, result


def reset_peak_memory() -> int:
    """Returns the bytes now in use."""
    if not Path("/proc/self/clear_refs").exists():
        raise NotImplementedError("this reads Linux's record of peak memory")
    ctypes.CDLL(None).malloc_trim(0)  # Freed memory that is still resident would hide some.
    Path("/proc/self/clear_refs").write_text("5")
    return status_bytes("VmRSS")


def status_bytes(field: str) -> int:
    status = dict(line.split(":", 1) for line in Path("/proc/self/status").read_text().splitlines())
    return 1024 * int(status[field].split()[0])
