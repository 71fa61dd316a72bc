"""Entering the compiled core."""

import functools
import os
import threading
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from . import _core


def core_for(dtype: np.dtype[Any]) -> Any:
    """The core's functions for one of the four working types."""
    return getattr(_core, dtype.name)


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


class _SerialBlas:
    """Holds BLAS at one thread, since its own threads would fight the core's for the processors.

    The setting is the whole process's, so the last call to leave is the one that restores it.
    """

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._holders: list[int] = []  # A thread's identifier for each call under way.
        self._limiter: Any = None
        if hasattr(os, "register_at_fork"):
            os.register_at_fork(after_in_child=self._forget_other_threads)

    def __enter__(self) -> None:
        with self._lock:
            if self._limiter is None:
                self._limiter = blas_libraries().limit(limits=1)
            self._holders.append(threading.get_ident())

    def __exit__(self, *exception: object) -> None:
        with self._lock:
            self._holders.remove(threading.get_ident())
            self._restore_if_unused()

    def _restore_if_unused(self) -> None:
        if not self._holders and self._limiter is not None:
            self._limiter.restore_original_limits()
            self._limiter = None

    def _forget_other_threads(self) -> None:
        self._lock = threading.RLock()
        self._holders = [holder for holder in self._holders if holder == threading.get_ident()]
        self._restore_if_unused()


serial_blas = _SerialBlas()
