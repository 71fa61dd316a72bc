"""Handing entries to the core."""

import numpy as np

from .._base import _core
from .._base.team import ALONE, Team
from .._base.types import Shape
from .coordinates import Entries


def load_mask(entries: Entries, rank: int, threads: int, team: Team = ALONE) -> _core.Measured:
    """The core's mask with its values, laid out for factors of about this rank."""
    m, n = check_sides(entries.shape)
    offsets = np.searchsorted(entries.rows, np.arange(m + 1, dtype=entries.rows.dtype))
    return _core.by_mask(
        offsets,
        entries.cols,
        entries.values,
        cols=n,
        rank=rank,
        threads=threads,
        shard=team.shard(m),
    )


def check_sides(shape: Shape) -> Shape:
    if max(shape) >= 2**31:
        raise ValueError(f"the matrix is {shape[0]} x {shape[1]}; each side must be below 2^31")
    return shape
