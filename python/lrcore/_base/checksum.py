"""Noticing that an array has changed."""

import itertools

import numpy as np

from . import _core
from .threads import allowed_threads
from .types import Array

_MOST_BYTES_COPIED = 2**23


def checksum(*arrays: Array) -> int:
    """Of their shapes, types and bits, in order."""
    state = 0
    for array in arrays:
        turned = array.flags.f_contiguous and not array.flags.c_contiguous
        lines = array.T if turned else array
        step = len(lines) if lines.flags.c_contiguous else _MOST_BYTES_COPIED // lines[:1].nbytes
        parts = (
            lines[first : first + max(step, 1)] for first in range(0, len(lines), max(step, 1))
        )
        form = np.array([*array.shape, turned, array.dtype.num, array.dtype.isnative])
        for part in itertools.chain([form], parts):
            state = _core.checksum(_plain(part), seed=state, threads=allowed_threads())
    return state


def _plain(part: Array) -> Array:
    """Extended precision has padding bytes, which a copy need not keep."""
    if part.dtype.char in "gG":
        with np.errstate(over="ignore"):
            part = part.astype(np.complex128 if part.dtype.kind == "c" else np.float64)
    return np.ascontiguousarray(part)
