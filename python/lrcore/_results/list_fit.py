"""What ``recommend`` returns."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.sparse

from .._base.types import Array
from .._input.arrays import contiguous
from .._input.clicks import picked, read_clicks
from .._input.coordinates import Entries
from .._input.mask import row_offsets
from .._input.new_rows import NewRows
from .archive import Archive
from .fit import Fit


class ListFit(Fit):
    """A :class:`Fit` of scores: the higher, the likelier that user is to pick that item.

    Only their order within a row means anything. :meth:`top_k` takes known users, or new ones as a
    matrix of their clicks. A user with no clicks gets the most popular items, and so does an unseen
    id with ``unknown="prior"``. ``status``, ``residual`` and ``history`` are those of its SVD.

    Attributes
    ----------
    score, popular_score : float or None
        NDCG@10 on the clicks that were held out, of these settings and of the most popular items.
        None if there were too few to hold any out.
    settings : dict
        What :func:`recommend` chose.
    """

    score: float | None
    popular_score: float | None
    settings: dict[str, float]
    # A row's scores are (its strengths @ _inward[:-1] + _inward[-1]) @ Vt.
    _inward: Array
    _typical: float  # The median value.
    _stored_kind = "ListFit"
    _ranks_by_values = False

    @property
    def message(self) -> str:
        if self.score is None:
            found = "too few clicks to hold any out, so the settings are the usual ones"
        else:
            found = (
                f"NDCG@10 on held-out clicks is {self.score:.3f}, and the most popular's "
                f"{self.popular_score:.3f}"
            )
        return "; ".join([found, *self._remarks])

    def _prior(self, i: Array, j: Array) -> Array:
        """Nobody has picked an unseen item."""
        return np.append(self._inward[-1] @ self.Vt, self.dtype.type(0))[j]

    def _new_rows(self, name: str, data: object, unknown: str) -> NewRows:
        clicks = read_clicks(name, data) if scipy.sparse.issparse(data) else data
        new = super()._new_rows(name, clicks, unknown)
        return new._replace(entries=picked(name, new.entries), remainders=None)

    def _estimate_widened(self, entries: Entries) -> Array:
        (height, width), n = entries.shape, self.shape[1]
        clicks = as_strengths(entries, self._typical, self.settings["count_power"])
        left = (clicks if width == n else clicks[:, :n]) @ self._inward[:-1] + self._inward[-1]
        scores = np.zeros((height, width), self.dtype)
        scores[:, :n] = left @ self.Vt
        return scores

    def _store(self, archive: Archive, with_data: bool | None) -> None:
        super()._store(archive, with_data)
        archive.needs_version(4)
        archive.arrays["inward"] = self._inward
        archive.header["lists"] = {
            "scores": [self.score, self.popular_score],
            "settings": self.settings,
            "typical": self._typical,
        }

    def _restore(self, archive: Archive) -> None:
        super()._restore(archive)
        own = archive.header["lists"]
        self._inward = contiguous(
            archive.checked("inward", self.shape[1] + 1, self.rank), self.dtype
        )
        self.score, self.popular_score = (
            (None, None) if None in own["scores"] else map(float, own["scores"])
        )
        self.settings = {name: float(value) for name, value in own["settings"].items()}
        self._typical = float(own["typical"])
        if not (self._typical > 0 and 0 <= self.settings["count_power"] <= 1):
            raise ValueError("its weighting of counts makes no sense")


def as_strengths(clicks: Entries, typical: float, power: float) -> Any:
    """A CSR array of ``log2(1 + value / typical) ** power``, which is 1 at the typical value."""
    values: Array
    if power == 0:
        values = np.ones(len(clicks.values), np.float32)
    else:  # In logarithms, since the ratio may overflow.
        ratios = np.log2(clicks.values) - float(np.log2(typical))
        values = np.logaddexp2(0, ratios.astype(np.float32, copy=False)) ** power
    offsets = row_offsets(clicks)
    if len(values) < 2**31:  # Or SciPy would widen the columns to match.
        offsets = offsets.astype(clicks.cols.dtype)
    return scipy.sparse.csr_array((values, clicks.cols, offsets), shape=clicks.shape)
