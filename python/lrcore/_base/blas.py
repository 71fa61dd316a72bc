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


def limits_of(libraries: list[Any]) -> Limits:
    limits = Limits([], [])
    for library in libraries:
        symbols, openblas = library.dynlib, _openblas_limit(library)
        if library.internal_api == "mkl" and hasattr(symbols, "MKL_Set_Num_Threads_Local"):
            # The caller may have a limit of its own. The core's other threads obey the process's.
            own = symbols.MKL_Set_Num_Threads_Local
            shared = _swap(symbols.MKL_Get_Max_Threads, symbols.MKL_Set_Num_Threads)
            limits.of_thread.append(own)
            limits.of_process.append(functools.partial(_swap_sparing_thread, shared, own, 0))
        elif openblas is None:
            swap = _swap(library.get_num_threads, library.set_num_threads)
            (limits.of_process if _is_shared(library) else limits.of_thread).append(swap)
        elif library.threading_layer == "openmp" and hasattr(symbols, "omp_set_num_threads"):
            own = _swap(symbols.omp_get_max_threads, symbols.omp_set_num_threads)
            limits.of_thread.append(own)
            limits.of_process.append(functools.partial(_swap_sparing_thread, openblas, own, 1))
        else:
            limits.of_process.append(openblas)
    return limits


def _openblas_limit(library: Any) -> Swap | None:
    """The builds in NumPy's and SciPy's wheels rename their functions."""
    if library.internal_api == "openblas":
        for prefix, suffix in itertools.product(("", "scipy_"), ("", "64_", "_64")):
            names = [f"{prefix}openblas_{verb}_num_threads{suffix}" for verb in ("get", "set")]
            if all(hasattr(library.dynlib, name) for name in names):
                return _swap(*(getattr(library.dynlib, name) for name in names))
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


serial_blas = SerialBlas(functools.cache(lambda: limits_of(blas_libraries().lib_controllers)))
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=serial_blas.forget_other_threads)
