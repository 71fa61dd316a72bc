"""Holding BLAS at one thread, since its own threads would fight the core's for the processors.

threadpoolctl finds the libraries. Where it matters they are then called directly, since what its
own setter does depends on its version: it may set the process's limit, or the thread's, or nothing
while another thread has set one.
"""

import functools
import itertools
import os
import threading
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

from threadpoolctl import ThreadpoolController

Swap: TypeAlias = Callable[[int], int]
"""Sets a limit, and returns the one that it replaced."""


class Limits(NamedTuple):
    of_process: list[Swap]
    of_thread: list[Swap]


@functools.cache
def blas_libraries() -> Any:
    # The scan takes milliseconds. SciPy's BLAS, the one that matters, loaded with the core.
    return ThreadpoolController().select(user_api="blas")


@functools.cache
def _limits() -> Limits:
    limits = Limits([], [])
    for library in blas_libraries().lib_controllers:
        symbols = library.dynlib
        if library.internal_api == "mkl":
            # The caller may have a limit of its own. The core's other threads obey the process's.
            limits.of_thread.append(symbols.MKL_Set_Num_Threads_Local)
            limits.of_process.append(functools.partial(_swap_mkl_default, symbols))
        elif _follows_openmp(library):
            limits.of_thread.append(_swap(symbols.omp_get_max_threads, symbols.omp_set_num_threads))
        else:
            limits.of_process.append(_swap(library.get_num_threads, _process_setter(library)))
    return limits


def _follows_openmp(library: Any) -> bool:
    return (
        library.internal_api == "openblas"
        and library.threading_layer == "openmp"
        and hasattr(library.dynlib, "omp_set_num_threads")
    )


def _process_setter(library: Any) -> Any:
    if library.internal_api == "openblas":
        for prefix, suffix in itertools.product(("", "scipy_"), ("", "64_", "_64")):
            if setter := getattr(library.dynlib, f"{prefix}openblas_set_num_threads{suffix}", None):
                return setter
    return library.set_num_threads


def _swap(read: Callable[[], int], write: Callable[[int], object]) -> Swap:
    def swap(count: int) -> int:
        before = read()
        write(count)
        return before

    return swap


def _swap_mkl_default(mkl: Any, count: int) -> int:
    own = mkl.MKL_Set_Num_Threads_Local(0)  # A thread's own limit hides the process's.
    before: int = mkl.MKL_Get_Max_Threads()
    mkl.MKL_Set_Num_Threads(count)
    mkl.MKL_Set_Num_Threads_Local(own)
    return before


class SerialBlas:
    """A call restores its own thread's limits as it leaves, and the last out the process's."""

    def __init__(self, limits: Callable[[], Limits]) -> None:
        self._limits, self._lock = limits, threading.RLock()
        # By thread, the limits that each of its calls under way found. Callbacks can nest them.
        self._calls: dict[int, list[list[int]]] = {}
        self._of_process: dict[Swap, int] = {}  # Those to restore.

    def __enter__(self) -> None:
        with self._lock:
            for swap in self._limits().of_process:
                if (found := swap(1)) != 1:
                    self._of_process[swap] = found
            own = [swap(1) for swap in self._limits().of_thread]
            self._calls.setdefault(threading.get_ident(), []).append(own)

    def __exit__(self, *exception: object) -> None:
        with self._lock:
            thread = threading.get_ident()
            own = zip(self._limits().of_thread, self._calls[thread].pop(), strict=True)
            for swap, count in reversed(list(own)):  # Two libraries may share one OpenMP.
                swap(count)
            if not self._calls[thread]:
                del self._calls[thread]
            self._restore_if_unused()

    def _restore_if_unused(self) -> None:
        while self._of_process and not self._calls:
            swap, count = self._of_process.popitem()
            if (newer := swap(count)) != 1:  # Someone has set a limit meanwhile, and it stands.
                swap(newer)

    def forget_other_threads(self) -> None:
        self._lock, thread = threading.RLock(), threading.get_ident()
        self._calls = {thread: self._calls[thread]} if thread in self._calls else {}
        self._restore_if_unused()


serial_blas = SerialBlas(_limits)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=serial_blas.forget_other_threads)
