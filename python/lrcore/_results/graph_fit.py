"""What :func:`ncarl` returns."""

from typing import Any

from .archive import Archive
from .fit import Fit


class GraphFit(Fit):
    """A :class:`Fit` with the graph that :func:`ncarl` learned.

    Its ``history`` is the relative change that each iteration made to the matrix.

    Attributes
    ----------
    graph : scipy.sparse.csr_array
        Symmetric weights between the linked columns, or rows, with an empty diagonal.
    """

    _stored_kind = "GraphFit"

    def __init__(self, fit: Fit, graph: Any, /) -> None:
        vars(self).update(vars(fit))
        self.graph = graph

    def _store(self, archive: Archive, with_data: bool | None) -> None:
        super()._store(archive, with_data)
        archive.put_sparse(self.graph)

    def _restore(self, archive: Archive) -> None:
        super()._restore(archive)
        self.graph = archive.sparse(*((side, side) for side in self.shape))
