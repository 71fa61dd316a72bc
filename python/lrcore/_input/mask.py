"""Handing entries to the core."""

import numpy as np

from .._base import _core
from .._base.team import ALONE, Team
from .._base.types import Array, Shape
from .coordinates import Entries


def load_mask(entries: Entries, rank: int, threads: int, team: Team = ALONE) -> _core.Measured:
    """The core's mask with its values, laid out for factors of about this rank."""
    (m, n), offsets = entries.shape, row_offsets(entries)
    return _core.by_mask(
        offsets,
        entries.cols,
        entries.values,
        cols=n,
        rank=rank,
        threads=threads,
        shard=team.shard(m),
    )


def row_offsets(entries: Entries) -> Array:
    """Where each row's entries begin, and then their number."""
    m, _ = check_sides(entries.shape)
    return np.searchsorted(entries.rows, np.arange(m + 1, dtype=entries.rows.dtype))


def check_sides(shape: Shape) -> Shape:
    if max(shape) >= 2**31:
        raise ValueError(f"the matrix is {shape[0]} x {shape[1]}; each side must be below 2^31")
    return shape
