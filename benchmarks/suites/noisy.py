"""N1 to N7: noise, unknown ranks and shared cores."""

import contextlib
import functools
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import lrcore

from ..common import noisy, sharing
from ..common.measuring import peak_memory
from ..common.workloads import RANK, relative_error

_CALLS: dict[str, Callable[[Any], Any]] = {
    **{
        f"admira-rank-{rank}": functools.partial(lrcore.admira, rank=rank)
        for rank in (RANK, 15, noisy.BEST_DECAYING_RANK)
    },
    "admira": lrcore.admira,
    "complete": lrcore.complete,
    "complete-3-sweeps": noisy.complete_briefly,
}


class _Solves:
    timeout = 600
    number = 1
    repeat = (2, 5, 30.0)
    param_names: tuple[str, ...] = ("call",)


class Gaussian(_Solves):
    """N1 to N3."""

    params = (f"admira-rank-{RANK}", "admira-rank-15", "admira", "complete")

    def setup(self, call: str) -> None:
        self.data, self.truth = noisy.gaussian()

    def time_solve(self, call: str) -> None:
        _CALLS[call](self.data)

    def track_error(self, call: str) -> float:
        return relative_error(_CALLS[call](self.data), self.truth)


class Ratings(_Solves):
    """N4."""

    params = ("complete-3-sweeps", "complete")

    def setup(self, call: str) -> None:
        self.train, self.test = noisy.ratings()

    def time_solve(self, call: str) -> None:
        _CALLS[call](self.train)

    def track_test_rmse(self, call: str) -> float:
        fit = _CALLS[call](self.train)
        return noisy.rating_error(fit.predict(self.test.row, self.test.col), self.test)

    def track_bytes_above_input(self, call: str) -> int:
        return peak_memory(lambda: self.time_solve(call))[0]


class Decaying(_Solves):
    """N5."""

    params = (f"admira-rank-{noisy.BEST_DECAYING_RANK}", "admira", "complete")

    def setup(self, call: str) -> None:
        self.data, self.truth = noisy.decaying()

    def time_solve(self, call: str) -> None:
        _CALLS[call](self.data)

    def track_error(self, call: str) -> float:
        return relative_error(_CALLS[call](self.data), self.truth)


class FullyObserved:
    """N6."""

    def setup(self) -> None:
        self.data = noisy.echoes()

    def time_admira(self) -> None:
        lrcore.admira(self.data)


class SharedCores(_Solves):
    """N7. None is the default thread count."""

    params = (tuple(sharing.SETTINGS), (None, 1))
    param_names = ("setting", "threads")

    def setup(self, setting: str, threads: int | None) -> None:
        # Workers import this package by name, and asv loads it without putting it on the path.
        sys.path.append(str(Path(__file__).parents[2]))
        self.stack = contextlib.ExitStack()
        self.run = self.stack.enter_context(sharing.SETTINGS[setting]())

    def teardown(self, setting: str, threads: int | None) -> None:
        self.stack.close()

    def time_solves(self, setting: str, threads: int | None) -> None:
        self.run(threads)
