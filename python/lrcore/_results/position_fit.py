"""What ``locate`` returns."""

from __future__ import annotations

from typing import Any, NoReturn

import numpy as np

from .._base.memory import require_memory
from .._base.types import Array
from .archive import Archive
from .factors import svd_of_product
from .filling import filled
from .fit import Fit, Solution


class PositionFit(Fit):
    """Points, from :func:`locate`. As a matrix, it is ``positions @ positions.T``.

    Attributes
    ----------
    positions : ndarray, shape (n, dim)
        In the order of the data's rows, or of ``row_labels``.
    residual : float
        The norm of the misfit of the distances, over their norm.
    undetermined_rows : ndarray of int
        The points that the distances cannot fix.
    """

    positions: Array
    _stored_kind = "PositionFit"

    def __init__(self, positions: Array, solution: Solution, /) -> None:
        dim = positions.shape[1]
        gram = svd_of_product(positions, np.ones(dim), positions.T, dim)
        super().__init__(solution._replace(triplet=gram))
        self.positions = positions

    def fill(self) -> Any:
        """All the distances: as measured where they were, and otherwise between the positions."""
        from scipy.spatial.distance import cdist

        seen = self._source.observations("fill")
        rows, cols, values, shape = seen.entries()
        require_memory(12 * shape[0] ** 2, "every distance", "take those you need from positions")
        between = cdist(self.positions, self.positions).astype(self.dtype, copy=False)
        between[cols, rows] = values
        return filled(between, seen, None, self._source.labels)

    def transform(self, *_: object, **__: object) -> NoReturn:
        """Not for positions. Locate new points with the old ones as ``anchors``."""
        raise TypeError("to place new points, call locate again with the old ones as anchors")

    def top_k(self, *_: object, **__: object) -> NoReturn:
        """Not for positions."""
        raise TypeError("for the nearest points, use scipy.spatial.KDTree(fit.positions)")

    def _store(self, archive: Archive, with_data: bool | None) -> None:
        super()._store(archive, with_data)
        archive.needs_version(4)
        archive.arrays["positions"] = self.positions

    def _restore(self, archive: Archive) -> None:
        super()._restore(archive)
        dim = archive.arrays["positions"].shape[-1]
        self.positions = archive.checked("positions", self.shape[0], dim)
