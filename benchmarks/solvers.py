"""Time and memory of whole calls, from the caller's array to the result."""

import ctypes
import sys
from pathlib import Path

import lrcore

from .workloads import ACCURACY, RANK, TOL, completion, relative_error


class Admira:
    timeout = 600
    number = 1
    repeat = (2, 7, 30.0)
    params = ("C1", "C2", "C3")
    param_names = ("problem",)

    def setup(self, problem: str) -> None:
        self.data, self.truth = completion(problem)

    def time_to_accuracy(self, problem: str) -> None:
        lrcore.admira(self.data, RANK, tol=TOL)

    def time_with_defaults(self, problem: str) -> None:
        lrcore.admira(self.data, RANK)

    def track_error(self, problem: str) -> float:
        error = relative_error(lrcore.admira(self.data, RANK, tol=TOL), self.truth)
        assert error <= ACCURACY
        return error


class AdmiraMemory:
    """C2 with default settings. asv's own peak would count the making of the problem."""

    timeout = 600
    unit = "bytes"

    def setup(self) -> None:
        if sys.platform != "linux":
            raise NotImplementedError("this reads Linux's record of peak memory")
        self.data = completion("C2")[0]

    def track_peak_above_input(self) -> int:
        ctypes.CDLL(None).malloc_trim(0)  # Freed memory that is still resident would hide some.
        Path("/proc/self/clear_refs").write_text("5")  # Resets the peak.
        before = _status_bytes("VmRSS")
        lrcore.admira(self.data, RANK)
        return _status_bytes("VmHWM") - before


class Svds:
    timeout = 300
    params = (10, 50)
    param_names = ("k",)

    def setup(self, k: int) -> None:
        self.A = completion("C1")[0].tocsr()

    def time_sparse(self, k: int) -> None:
        lrcore.svds(self.A, k, tol=1e-8)


def _status_bytes(field: str) -> int:
    status = dict(line.split(":", 1) for line in Path("/proc/self/status").read_text().splitlines())
    return 1024 * int(status[field].split()[0])
