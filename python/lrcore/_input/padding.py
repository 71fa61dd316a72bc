"""Zeros that a sparse format stores of its own accord."""

from typing import Any

import numpy as np

from .._base.warnings import warn_caller
from .coordinates import Entries


def warn_of_padding(name: str, matrix: Any, entries: Entries) -> None:
    """SciPy fills out blocks and diagonals with zeros, which look like observed ones."""
    has_blocks = matrix.format == "bsr" and matrix.blocksize != (1, 1)
    if not (has_blocks or matrix.format == "dia"):
        return
    if zeros := len(entries.values) - np.count_nonzero(entries.values):
        warn_caller(
            f"{name} is in {matrix.format.upper()} format, which pads its "
            f"{'blocks' if has_blocks else 'diagonals'} with zeros, and its {zeros} stored zeros "
            "count as observations. If they are padding, convert it with tocsr() and call "
            "eliminate_zeros(); if they are data, pass it as CSR with them stored, or as "
            "lrcore.Observed"
        )
