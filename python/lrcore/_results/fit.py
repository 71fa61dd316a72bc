"""What a solver returns."""

from __future__ import annotations

import warnings
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._base.files import FilePath
from .._base.memory import require_memory
from .._base.types import Array, Triplet
from .._base.warnings import ConvergenceWarning
from .._input.arrays import as_indices
from .._input.coordinates import Entries
from .._input.data import any_entries
from .._input.labels import Labels, labels_of
from .._input.scalars import check_flag, check_integer
from .archive import Archive
from .factors import from_core
from .fold_in import new_left_vectors
from .low_rank import LowRank
from .source import Source
from .top_k import TopK, top_k

_MESSAGES = {
    "running": "running: relative residual {residual} after {count}",
    "tolerance": "converged: the relative residual {residual} met the tolerance after {count}",
    "stationary": "converged to a stationary point at relative residual {residual} after {count}",
    "stopped": "stopped by the callback at relative residual {residual} after {count}",
    "max_iter": "did not converge in {count} (relative residual {residual}); raise max_iter",
    "stalled": "stalled at relative residual {residual} after {count}",
    "diverged": "diverged after {count}; the best iterate has relative residual {residual}",
    "rank_limit": (
        "needs a rank above the limit: rank {rank} leaves relative residual {residual} after "
        "{count}"
    ),
}


class Solution(NamedTuple):
    """A solver's outcome as the core reports it."""

    triplet: Triplet
    status: str
    residual: float
    history: Array

    def rounded_to(self, dtype: np.dtype[Any]) -> Solution:
        U, s, V = self.triplet
        return self._replace(triplet=(U.astype(dtype, copy=False), s, V.astype(dtype, copy=False)))


class Fit(LowRank):
    """A :class:`LowRank` in SVD form, with an account of how a solver reached it.

    Solvers make these; the constructor is private.

    Attributes
    ----------
    U, s, Vt : ndarray
        As from ``numpy.linalg.svd``. The entry of largest magnitude in each column of ``U`` is
        positive.
    converged : bool
        Whether ``status`` is ``"tolerance"`` or ``"stationary"``.
    status : str
        ``"tolerance"``, ``"stationary"``, ``"max_iter"``, ``"stalled"``, ``"diverged"``,
        ``"rank_limit"`` or ``"stopped"``; ``"running"`` inside a callback.
    message : str
        The status in words, with its figures.
    residual : float
        The norm of the misfit on the observations, over the norm of the observations.
    n_iter : int
    history : ndarray, shape (n_iter,)
        The relative residual after each iteration.
    undetermined_rows, undetermined_cols : ndarray of int
        Those with fewer observations than the rank, or outside the mask's largest connected piece.
    """

    undetermined_rows: Array
    undetermined_cols: Array
    _source = Source()
    _remarks: tuple[str, ...] = ()  # What the solver has to add to the message.
    _stored_kind = "Fit"

    def __init__(
        self, solution: Solution, undetermined: tuple[Array, Array] | None = None, /
    ) -> None:
        self.U, self.s, self.Vt = from_core(solution.triplet)
        self.status, self.residual, self.history = solution[1:]
        none = np.empty(0, np.intp)
        self.undetermined_rows, self.undetermined_cols = undetermined or (none, none)

    @property
    def converged(self) -> bool:
        return self.status in ("tolerance", "stationary")

    @property
    def n_iter(self) -> int:
        return len(self.history)

    @property
    def message(self) -> str:
        count = f"{self.n_iter} iteration{'' if self.n_iter == 1 else 's'}"
        ending = _MESSAGES[self.status].format(
            residual=f"{self.residual:.3g}", count=count, rank=self.rank
        )
        return "; ".join([ending, *self._remarks])

    @property
    def row_labels(self) -> Any:
        """The pandas index of the data's rows, or None."""
        return self._source.labels and self._source.labels.rows

    @property
    def col_labels(self) -> Any:
        """The pandas index of the data's columns, or None."""
        return self._source.labels and self._source.labels.cols

    def predict(self, rows: ArrayLike, cols: ArrayLike) -> Array:
        """The entries at ``(rows, cols)``, which broadcast.

        Integers are positions, and anything else is a label. After :meth:`Observed.from_frame`,
        integers too are ids.
        """
        return super().predict(self._positions("rows", rows), self._positions("cols", cols))

    def fill(self) -> Any:
        """The data with only their gaps filled: dense, and a DataFrame if they had labels."""
        filled = self.to_array()
        for rows, cols, values, _ in self._source.observations("fill").in_parts():
            filled[rows, cols] = values
        return filled if self._source.labels is None else self._source.labels.frame(filled)

    def transform(self, new_rows: object) -> Any:
        """Fill the gaps in rows that the fit has not seen, without fitting again.

        ``new_rows`` takes any form that the data could. If both have labels, columns are matched by
        them. The result is dense, and a DataFrame if ``new_rows`` has labels.
        """
        entries, labels = self._aligned(new_rows)
        size = entries.shape[0] * entries.shape[1] * (8 + self.dtype.itemsize)
        require_memory(size, "transform", "pass fewer rows at a time")
        filled = self._estimate_rows(entries).astype(
            np.result_type(self.dtype, entries.values), copy=False
        )
        filled[entries.rows, entries.cols] = entries.values
        return filled if labels is None else labels.frame(filled)

    def top_k(self, rows: ArrayLike, k: int) -> TopK:
        """The ``k`` largest entries of each of these rows, among those that were not observed.

        Returns
        -------
        cols, values : ndarray, shape (len(rows), k)
            Largest first. A row with fewer than ``k`` gaps ends in column -1 and NaN. If the data
            had labels, both are DataFrames, and ``cols`` holds labels, or None.
        """
        k = check_integer("k", k, 1, self.shape[1])
        wanted = as_indices("rows", self._positions("rows", rows), self.shape[0])
        seen = self._source.entries_in(wanted)
        return top_k(self, seen, wanted, k, self._source.labels)

    def save(self, path: FilePath, *, with_data: bool | None = None) -> None:
        """Write a ``.npz`` file for :func:`lrcore.load`. A failure leaves any old file whole.

        :meth:`fill` and :meth:`top_k` need the observations, so by default the file holds them,
        unless this is a :class:`RobustFit`.
        """
        archive = Archive()
        self._store(archive, None if with_data is None else check_flag("with_data", with_data))
        archive.write(path)

    def _store(self, archive: Archive, with_data: bool | None) -> None:
        archive.header |= {
            "kind": self._stored_kind,
            "status": self.status,
            "residual": float(self.residual),
        }
        archive.header["remarks"] = self._remarks
        archive.arrays |= {"U": self.U, "s": self.s, "Vt": self.Vt, "history": self.history}
        archive.put("undetermined", rows=self.undetermined_rows, cols=self.undetermined_cols)
        self._source.store(archive, with_data)

    def _restore(self, archive: Archive) -> None:
        header, arrays = archive.header, archive.arrays
        LowRank.__init__(self, arrays["U"], arrays["s"], arrays["Vt"])
        if header["status"] not in _MESSAGES:
            raise ValueError(f"its status is {header['status']!r}")
        self.status, self.residual = header["status"], float(header["residual"])
        self._remarks = tuple(map(str, header.get("remarks", ())))
        self.history = arrays["history"].astype(np.float64).ravel()
        self.undetermined_rows, self.undetermined_cols = (
            as_indices(name, arrays[name], side)
            for name, side in zip(
                ("undetermined_rows", "undetermined_cols"), self.shape, strict=True
            )
        )
        self._source = Source.restored(archive, self.shape)

    def _positions(self, name: str, wanted: Any) -> Any:
        labels = self._source.labels
        return wanted if labels is None else labels.positions(name, wanted)

    def _aligned(self, new_rows: object) -> tuple[Entries, Labels | None]:
        entries, theirs, ours = (
            any_entries("new_rows", new_rows),
            labels_of(new_rows),
            self._source.labels,
        )
        if theirs is not None and ours is not None:
            cols = ours.col_positions(theirs)[entries.cols].astype(entries.cols.dtype)
            order = np.lexsort((cols, entries.rows))
            shape = entries.shape[0], self.shape[1]
            entries = Entries(entries.rows[order], cols[order], entries.values[order], shape)
            theirs = Labels(theirs.rows, ours.cols)
        if entries.shape[1] != self.shape[1]:
            raise ValueError(
                f"new_rows has {entries.shape[1]} columns; it must have the data's {self.shape[1]}"
            )
        if entries.values.dtype.kind == "c" and self.dtype.kind != "c":
            raise TypeError("new_rows is complex but the fit is real")
        return entries, theirs

    def _estimate_rows(self, entries: Entries) -> Array:
        estimate: Array = (self._new_left_vectors(entries) * self.s) @ self.Vt
        return estimate

    def _new_left_vectors(self, entries: Entries) -> Array:
        return new_left_vectors(self, self.residual, entries)

    def __repr__(self) -> str:
        m, n = self.shape
        return f"<{type(self).__name__}: {m} x {n}, rank {self.rank}; {self.message}>"


def relative_residual(fit: LowRank, entries: Entries) -> float:
    scale = abs(entries.values).max() or 1
    misfit = (entries.values - LowRank.predict(fit, entries.rows, entries.cols)) / scale
    return float(np.linalg.norm(misfit) / (np.linalg.norm(entries.values / scale) or 1))


def warn_unless_converged(solver: str, fit: Fit, advice: str = "") -> None:
    """Warn the solver's caller."""
    if not fit.converged and fit.status != "stopped":
        text = f"{solver} {fit.message}" + (advice and f"; {advice}")
        warnings.warn(text, ConvergenceWarning, stacklevel=3)
