"""Holding BLAS at one thread, since its own threads would fight the core's for the processors.

threadpoolctl finds the libraries. Where it matters they are then called directly, since what its
own setter does depends on its version: it may set the process's limit, or the thread's, or nothing
while another thread has set one.
"""

import functools
import itertools
import os
import sys
import threading
from collections.abc import Callable
from types import FrameType
from typing import Any, NamedTuple

from threadpoolctl import ThreadpoolController


class Limit(NamedTuple):
    read: Callable[[], int]
    write: Callable[[int], object]


class Limits(NamedTuple):
    of_process: list[Limit]
    of_thread: list[Limit]


@functools.cache
def blas_libraries() -> Any:
    # The scan takes milliseconds. SciPy's BLAS, the one that matters, loaded with the core.
    return ThreadpoolController().select(user_api="blas")


def limits_of(libraries: list[Any]) -> Limits:
    limits = Limits([], [])
    for library in libraries:
        symbols, openblas = library.dynlib, _openblas_limit(library)
        if library.internal_api == "mkl" and hasattr(symbols, "MKL_Set_Num_Threads_Local"):
            # The caller may have a limit of its own. The core's other threads obey the process's.
            own = _of_swap(symbols.MKL_Set_Num_Threads_Local)
            shared = Limit(symbols.MKL_Get_Max_Threads, symbols.MKL_Set_Num_Threads)
            limits.of_thread.append(own)
            limits.of_process.append(_sparing_thread(shared, own, 0))
        elif openblas is None:
            limit = Limit(library.get_num_threads, library.set_num_threads)
            (limits.of_process if _is_shared(library) else limits.of_thread).append(limit)
        elif library.threading_layer == "openmp" and hasattr(symbols, "omp_set_num_threads"):
            own = Limit(symbols.omp_get_max_threads, symbols.omp_set_num_threads)
            limits.of_thread.append(own)
            limits.of_process.append(_sparing_thread(openblas, own, 1))
        else:
            limits.of_process.append(openblas)
    return limits


def _openblas_limit(library: Any) -> Limit | None:
    """The builds in NumPy's and SciPy's wheels rename their functions."""
    if library.internal_api == "openblas":
        for prefix, suffix in itertools.product(("", "scipy_"), ("", "64_", "_64")):
            names = [f"{prefix}openblas_{verb}_num_threads{suffix}" for verb in ("get", "set")]
            if all(hasattr(library.dynlib, name) for name in names):
                return Limit(*(getattr(library.dynlib, name) for name in names))
    return None


def _is_shared(library: Any) -> bool:
    """By trying, since for BLIS and FlexiBLAS it depends on how they were built."""
    before = library.get_num_threads()
    other = threading.Thread(target=library.set_num_threads, args=[2 if before == 1 else 1])
    other.start()
    other.join()
    found = library.get_num_threads()
    library.set_num_threads(before)
    return bool(found != before)


def _of_swap(swap: Callable[[int], int]) -> Limit:
    """For a setter that returns the limit which it replaced, and has no getter."""

    def read() -> int:
        swap(count := swap(1))
        return count

    return Limit(read, swap)


def _sparing_thread(shared: Limit, own: Limit, meanwhile: int) -> Limit:
    """The thread's own limit is ``meanwhile`` for a moment, and then as it was.

    In MKL it hides the process's unless it is 0. In OpenBLAS, setting the process's overwrites it.
    """

    def spared(action: Callable[..., Any], *arguments: int) -> Any:
        kept = own.read()
        try:
            own.write(meanwhile)
            return action(*arguments)
        finally:
            own.write(kept)

    return Limit(functools.partial(spared, shared.read), functools.partial(spared, shared.write))


class _Hold(NamedTuple):
    caller: FrameType | None
    found: list[int]  # The thread's own limits.


class SerialBlas:
    """A call restores its own thread's limits as it leaves, and the last out the process's.

    Ctrl-C may cut any step short. So a limit is recorded before it is changed and forgotten after
    it is restored, and the thread's next call releases a hold whose caller has gone.
    """

    def __init__(self, limits: Callable[[], Limits]) -> None:
        self._limits, self._lock = limits, threading.RLock()
        self._holds: dict[int, list[_Hold]] = {}  # By thread. Callbacks can nest them.
        self._of_process: dict[int, int] = {}  # Those to restore, by their places.

    def __enter__(self) -> None:
        with self._lock:
            limits, caller = self._limits(), sys._getframe().f_back
            self._release_abandoned(caller)
            hold = _Hold(caller, [limit.read() for limit in limits.of_thread])
            self._holds.setdefault(threading.get_ident(), []).append(hold)
            for place, limit in enumerate(limits.of_process):
                if (found := limit.read()) != 1:
                    self._of_process[place] = found
                    limit.write(1)
            for limit in limits.of_thread:
                limit.write(1)

    def __exit__(self, *exception: object) -> None:
        with self._lock:
            self._release_abandoned(sys._getframe().f_back)
            self._release_last()

    def _release_abandoned(self, caller: FrameType | None) -> None:
        holds = self._holds.get(threading.get_ident())
        while holds and not _is_within(caller, holds[-1].caller):
            self._release_last()

    def _release_last(self) -> None:
        if holds := self._holds.get(threading.get_ident()):
            for limit, count in zip(self._limits().of_thread, holds[-1].found, strict=True):
                limit.write(count)
            holds.pop()
        self._holds = {thread: holds for thread, holds in self._holds.items() if holds}
        self._restore_if_unused()

    def _restore_if_unused(self) -> None:
        if not self._holds:
            for place, count in self._of_process.items():
                limit = self._limits().of_process[place]
                if limit.read() == 1:  # Otherwise someone has set it meanwhile, and that stands.
                    limit.write(count)
            self._of_process.clear()

    def guard_forks(self) -> None:
        """No thread is within a setter as the process forks, since OpenBLAS's take a lock."""
        os.register_at_fork(
            before=lambda: self._lock.acquire(),
            after_in_parent=lambda: self._lock.release(),
            after_in_child=self._forget_other_threads,
        )

    def _forget_other_threads(self) -> None:
        self._lock, own = threading.RLock(), threading.get_ident()
        self._holds = {own: self._holds[own]} if own in self._holds else {}
        self._restore_if_unused()


def _is_within(frame: FrameType | None, outer: FrameType | None) -> bool:
    while frame is not None and frame is not outer:
        frame = frame.f_back
    return frame is outer


serial_blas = SerialBlas(functools.cache(lambda: limits_of(blas_libraries().lib_controllers)))
if hasattr(os, "register_at_fork"):
    serial_blas.guard_forks()
