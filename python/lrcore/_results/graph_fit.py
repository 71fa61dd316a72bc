"""What :func:`ncarl` returns."""

import operator
from typing import Any

import scipy.sparse

from .archive import Archive
from .fit import Fit


class GraphFit(Fit):
    """A :class:`Fit` with the graph that :func:`ncarl` learned.

    Its ``history`` is the relative change that each iteration made to the matrix.

    Attributes
    ----------
    graph : scipy.sparse.csr_array
        Symmetric weights between the linked columns, or rows, with an empty diagonal. With
        ``smooth=True`` it has no links.
    """

    _stored_kind = "GraphFit"

    def __init__(self, fit: Fit, graph: Any = None, /) -> None:
        vars(self).update(vars(fit))
        self.graph = scipy.sparse.csr_array((min(self.shape),) * 2) if graph is None else graph

    def _store(self, archive: Archive, with_data: bool | None) -> None:
        super()._store(archive, with_data)
        archive.put_sparse(self.graph)

    def _restore(self, archive: Archive) -> None:
        super()._restore(archive)
        self.graph = archive.sparse(*((side, side) for side in self.shape))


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
