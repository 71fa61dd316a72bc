"""Entering the compiled core."""

from typing import Any

import numpy as np

from .blas import blas_libraries as blas_libraries
from .blas import serial_blas as serial_blas


def is_single(dtype: np.dtype[Any]) -> bool:
    return dtype in (np.float32, np.complex64)


def padded_row_bytes(columns: int, itemsize: int) -> int:
    """The memory that the core gives one row of a factor."""
    size = columns * itemsize
    return 16 if size <= 16 else 32 if size <= 32 else -(-size // 64) * 64
