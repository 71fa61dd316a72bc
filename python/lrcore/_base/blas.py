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
            own = symbols.MKL_Set_Num_Threads_Local
            shared = _swap(symbols.MKL_Get_Max_Threads, symbols.MKL_Set_Num_Threads)
            limits.of_thread.append(own)
            limits.of_process.append(functools.partial(_swap_sparing_thread, shared, own, 0))
        elif library.internal_api == "openblas":
            shared = _swap(_openblas(symbols, "get"), _openblas(symbols, "set"))
            if library.threading_layer == "openmp" and hasattr(symbols, "omp_set_num_threads"):
                own = _swap(symbols.omp_get_max_threads, symbols.omp_set_num_threads)
                limits.of_thread.append(own)
                shared = functools.partial(_swap_sparing_thread, shared, own, 1)
            limits.of_process.append(shared)
        else:
            limits.of_process.append(_swap(library.get_num_threads, library.set_num_threads))
    return limits


def _openblas(symbols: Any, verb: str) -> Any:
    """The builds in NumPy's and SciPy's wheels rename their functions."""
    affixes = itertools.product(("", "scipy_"), ("", "64_", "_64"))
    names = (f"{prefix}openblas_{verb}_num_threads{suffix}" for prefix, suffix in affixes)
    return next(getattr(symbols, name) for name in names if hasattr(symbols, name))


def _swap(read: Callable[[], int], write: Callable[[int], object]) -> Swap:
    def swap(count: int) -> int:
        before = read()
        write(count)
        return before

    return swap


def _swap_sparing_thread(shared: Swap, own: Swap, meanwhile: int, count: int) -> int:
    """The thread's own limit is ``meanwhile`` for a moment, and then as it was.

    In MKL it hides the process's unless it is 0. In OpenBLAS, setting the process's overwrites it.
    """
    kept = own(meanwhile)
    before = shared(count)
    own(kept)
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
