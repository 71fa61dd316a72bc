"""Handing entries to the core."""

from typing import Any

import numpy as np

from ._input.coordinates import Entries
from ._runtime import core_for


def load_mask(entries: Entries, rank: int, threads: int) -> Any:
    """The core's mask with its values, laid out for factors of about this rank."""
    m, n = entries.shape
    if max(m, n) >= 2**31:
        raise ValueError(f"the matrix is {m} x {n}; each side must be below 2^31")
    offsets = np.searchsorted(entries.rows, np.arange(m + 1, dtype=entries.rows.dtype))
    core = core_for(entries.values.dtype)
    return core.by_mask(n, offsets, entries.cols, entries.values, rank, threads)
