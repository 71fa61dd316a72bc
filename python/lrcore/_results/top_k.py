"""The largest entries that were not observed."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .._base import _core
from .._base.memory import require_memory
from .._base.runtime import serial_blas
from .._base.types import Array
from .._input.coordinates import Entries
from .._input.labels import Labels
from .low_rank import LowRank


class TopK(NamedTuple):
    """What :meth:`Fit.top_k` returns: for each row, k columns and their values, largest first."""

    cols: Any
    values: Any


def top_k(fit: LowRank, seen: Entries, rows: Array, k: int, labels: Labels | None) -> TopK:
    if fit.dtype.kind == "c":
        raise TypeError("top_k needs real values, and this fit is complex")
    if rows.ndim > 1:
        raise ValueError(f"rows must be one row or a list of them, but its shape is {rows.shape}")
    listed = np.atleast_1d(rows).astype(seen.rows.dtype)
    require_memory(16 * len(listed) * k, "top_k", "ask for fewer rows at a time")
    starts, ends = np.searchsorted(seen.rows, listed), np.searchsorted(seen.rows, listed, "right")
    offsets = np.concatenate([[0], np.cumsum(ends - starts)])
    excluded = seen.cols[np.arange(offsets[-1]) + np.repeat(starts - offsets[:-1], ends - starts)]
    with serial_blas:
        found = _core.top_k(
            fit.U[listed] * fit.s,
            fit.Vt.T,
            offsets=offsets,
            excluded=excluded,
            k=k,
            threads=_core.default_thread_count(),
        )
    cols, values = found.cols, found.values
    if labels is None:
        return TopK(cols.reshape(*rows.shape, k), values.reshape(*rows.shape, k))

    names: Any = labels.cols.to_flat_index().to_numpy()
    names = (
        np.where(cols < 0, None, names.astype(object)[cols]) if (cols < 0).any() else names[cols]
    )
    places = Labels(labels.rows[listed], range(k))
    frames = places.frame(names), places.frame(values)
    return TopK(*(frame if rows.ndim else frame.iloc[0] for frame in frames))
