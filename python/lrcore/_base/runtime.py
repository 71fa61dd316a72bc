"""Entering the compiled core."""

import functools
import os
import threading
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController


def is_single(dtype: np.dtype[Any]) -> bool:
    return dtype in (np.float32, np.complex64)


def padded_row_bytes(columns: int, itemsize: int) -> int:
    """The memory that the core gives one row of a factor."""
    size = columns * itemsize
    return 16 if size <= 16 else 32 if size <= 32 else -(-size // 64) * 64


@functools.cache
def blas_libraries() -> Any:
    # The scan takes milliseconds. SciPy's BLAS, the one that matters, loaded with the core.
    return ThreadpoolController().select(user_api="blas")


def _set_blas_threads(counts: list[int]) -> None:
    # From 3.8, threadpoolctl obeys only the first thread to set a limit, until that thread leaves a
    # `with` block. An empty block hands the right back, since another thread may be the last out.
    with blas_libraries().select(prefix=[]).limit():
        for library, count in zip(blas_libraries().lib_controllers, counts, strict=True):
            library.set_num_threads(count)


class _SerialBlas:
    """Holds BLAS at one thread, since its own threads would fight the core's for the processors.

    The setting is the whole process's, so the last call to leave is the one that restores it.
    """

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._holders: list[int] = []  # A thread's identifier for each call under way.
        self._original: list[int] | None = None
        if hasattr(os, "register_at_fork"):
            os.register_at_fork(after_in_child=self._forget_other_threads)

    def __enter__(self) -> None:
        with self._lock:
            if self._original is None:
                self._original = [lib.num_threads for lib in blas_libraries().lib_controllers]
            _set_blas_threads([1] * len(self._original))
            self._holders.append(threading.get_ident())

    def __exit__(self, *exception: object) -> None:
        with self._lock:
            self._holders.remove(threading.get_ident())
            self._restore_if_unused()

    def _restore_if_unused(self) -> None:
        if not self._holders and self._original is not None:
            _set_blas_threads(self._original)
            self._original = None

    def _forget_other_threads(self) -> None:
        self._lock = threading.RLock()
        self._holders = [holder for holder in self._holders if holder == threading.get_ident()]
        self._restore_if_unused()


serial_blas = _SerialBlas()
