"""What :func:`ncarl` returns."""

import operator
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy.sparse

from .._base.memory import require_memory
from .._base.runtime import serial_blas
from .._base.types import Array, Shape
from .archive import Archive
from .factors import from_core
from .fit import Fit, Solution

_SVD_BYTES_PER_VALUE = 64  # The factors in double precision, and LAPACK's copy and workspace.


class GraphFit(Fit):
    """A :class:`Fit` with the graph that :func:`ncarl` learned.

    Its ``history`` is the relative change that each iteration made to the matrix. With
    ``smooth=True`` it holds the picture itself, and forms ``U``, ``s`` and ``Vt`` on first use.

    Attributes
    ----------
    graph : scipy.sparse.csr_array
        Symmetric weights between the linked columns, or rows, with an empty diagonal. With
        ``smooth=True`` it has no links.
    """

    _stored_kind = "GraphFit"
    _picture: Array | None = None

    def __init__(self, fit: Fit, graph: Any = None, /) -> None:
        vars(self).update(vars(fit))
        self.graph = scipy.sparse.csr_array((min(self.shape),) * 2) if graph is None else graph

    @staticmethod
    def _of_picture(solution: Solution) -> "GraphFit":
        values, scales, _ = solution.triplet
        fit, none = GraphFit.__new__(GraphFit), np.empty(0, np.intp)
        fit._picture = (values * scales).astype(values.dtype, copy=False)
        fit.status, fit.residual, fit.history = solution.status, 0.0, solution.history
        fit.undetermined_rows = fit.undetermined_cols = none
        return GraphFit(fit)

    if not TYPE_CHECKING:  # Otherwise any name would pass for an attribute.

        def __getattr__(self, name: str) -> Any:
            if name not in ("U", "s", "Vt") or self._picture is None:
                raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")
            self._factorise(self._picture)
            return vars(self)[name]

    def _factorise(self, picture: Array) -> None:
        needed = _SVD_BYTES_PER_VALUE * picture.size
        require_memory(
            needed, "the picture's SVD", "use fill, predict or to_array, which need none"
        )
        with serial_blas:  # Or the bits would depend on whether another thread is in a solver.
            U, s, Vt = np.linalg.svd(picture.astype(np.float64), full_matrices=False)
        self.U, self.s, self.Vt = from_core((U.astype(self.dtype), s, Vt.T.astype(self.dtype)))

    @property
    def shape(self) -> Shape:
        return super().shape if self._picture is None else self._picture.shape

    @property
    def rank(self) -> int:
        """The number of terms, counting any of weight zero."""
        return super().rank if self._picture is None else min(self.shape)

    @property
    def dtype(self) -> np.dtype[Any]:
        return super().dtype if self._picture is None else self._picture.dtype

    def to_array(self) -> Array:
        """The whole matrix."""
        return super().to_array() if self._picture is None else self._picture.copy()

    def _entries_at(self, i: Array, j: Array) -> Array:
        return super()._entries_at(i, j) if self._picture is None else self._picture[i, j]

    def _store(self, archive: Archive, with_data: bool | None) -> None:
        super()._store(archive, with_data)
        archive.put_sparse(self.graph)
        if self._picture is not None:
            archive.arrays["picture"] = self._picture

    def _restore(self, archive: Archive) -> None:
        super()._restore(archive)
        self.graph = archive.sparse(*((side, side) for side in self.shape))
        if "picture" in archive.arrays:
            self._picture = archive.checked("picture", *self.shape).astype(self.dtype)


class ColourFit(GraphFit):
    """The :class:`GraphFit` of a picture, whose matrix has each pixel's channels side by side."""

    _stored_kind = "ColourFit"

    def __init__(self, fit: Fit, channels: int, /) -> None:
        super().__init__(fit)
        self._channels = channels

    def fill(self) -> Any:
        """The picture with only its gaps filled, as (height, width, channels)."""
        return super().fill().reshape(self.shape[0], -1, self._channels)

    def _store(self, archive: Archive, with_data: bool | None) -> None:
        super()._store(archive, with_data)
        archive.header["channels"] = self._channels

    def _restore(self, archive: Archive) -> None:
        super()._restore(archive)
        self._channels = operator.index(archive.header["channels"])
        if self._channels < 1 or self.shape[1] % self._channels:
            raise ValueError(f"its {self.shape[1]} columns are not {self._channels} channels")
