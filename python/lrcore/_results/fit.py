"""What a solver returns."""

from __future__ import annotations

import warnings
import weakref
from collections.abc import Callable
from typing import Any, NamedTuple, SupportsIndex

import numpy as np
from numpy.typing import ArrayLike

from .._base import _core
from .._base.files import FilePath
from .._base.memory import require_memory
from .._base.threads import allowed_threads
from .._base.types import Array, Triplet
from .._base.warnings import ConvergenceWarning, warn_caller
from .._input.arrays import as_indices
from .._input.coordinates import Entries
from .._input.lookup import By, Lookup, Unknown, check_unknown
from .._input.mask import row_offsets
from .._input.new_rows import NewRows, read_new_rows, within
from .._input.observations import ListedObservations, Observations
from .._input.scalars import check_flag
from .archive import Archive
from .factors import from_core
from .filling import filled
from .low_rank import LowRank, paired
from .ranking import Ranking
from .similarity import column_directions
from .source import Source
from .top_k import TopK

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
        The status in words, with its figures. It also names empty lines that came back as zero,
        and says if the residual is plainly not noise, with what to try.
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
    _empty_lines: tuple[Array, Array]  # Only until they have been remarked on.
    _col_counts: Array  # Only until the judge has them.
    _source = Source()
    _remarks: tuple[str, ...] = ()  # What the solver has to add to the message.
    # One more remark, or None. It takes milliseconds, and so waits until it is wanted.
    _judge: Callable[[Fit], str | None] | None = None
    _stored_kind = "Fit"
    _expects_outliers = False  # In new rows.
    _ranks_by_values = True  # And not by which entries were observed.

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
        rank = self.rank if self.status == "rank_limit" else None
        ending = _MESSAGES[self.status].format(
            residual=f"{self.residual:.3g}", count=count, rank=rank
        )
        if self.status == "stalled" and self._is_no_better_than_zero():
            ending += ", having found no low-rank matrix that is plainly better than zero"
        return "; ".join([ending, *self._all_remarks()])

    @property
    def row_labels(self) -> Any:
        """The pandas index of the data's rows, or None."""
        return self._source.labels and self._source.labels.rows

    @property
    def col_labels(self) -> Any:
        """The pandas index of the data's columns, or None."""
        return self._source.labels and self._source.labels.cols

    def predict(
        self, rows: ArrayLike, cols: ArrayLike, *, by: By | None = None, unknown: Unknown = "raise"
    ) -> Array:
        """The entries at ``(rows, cols)``, which broadcast.

        Parameters
        ----------
        rows, cols : array_like
            Integers are positions, and anything else is a label, floats and tuples included. After
            :meth:`Observed.from_frame`, integers too are ids.
        by : {"label", "position"}, optional
            What integers mean, in place of that rule. If it is left out and the labels are other
            integers than their positions, there is a warning.
        unknown : {"raise", "prior", "nan"}
            What to do with a label that the data had not, or a position past their end. The prior
            is that of :func:`complete`. For other solvers it is the fit's mean row, or column.
        """
        i, j, shape = self._cells(rows, cols, by, unknown)
        return self._expected(i, j, unknown).reshape(shape)[()]

    def fill(self) -> Any:
        """The data with only their gaps filled: dense, and in their kind of table if any."""
        return self._filled(self._source.observations("fill"))

    def transform(self, new_rows: object, *, unknown: Unknown = "raise") -> Any:
        """Fill the gaps in rows that the fit has not seen, without fitting again.

        ``new_rows`` takes any form that the data could. If both have labels, columns are matched by
        them. The result is dense, and in the kind of table that ``new_rows`` is, if it is one.

        With ``unknown="prior"`` or ``"nan"``, columns that the data had not come last. They keep
        their values, which inform no other column, and their gaps get the prior or stay NaN.
        """
        return self._transformed(new_rows, unknown, lambda new: self._estimate_widened(new.entries))

    def _transformed(
        self, new_rows: object, unknown: Unknown, estimated: Callable[[NewRows], Array]
    ) -> Any:
        new = self._new_rows("new_rows", new_rows, check_unknown(unknown))
        (height, width), n = new.entries.shape, self.shape[1]
        size = height * width * (8 + self.dtype.itemsize)
        require_memory(size, "transform", "pass fewer rows at a time")
        estimate = estimated(new).astype(np.result_type(self.dtype, new.entries.values), copy=False)
        if unknown == "nan":
            estimate[:, n:] = np.nan
        return filled(estimate, ListedObservations(new.entries), new.remainders, new.labels)

    def top_k(
        self,
        rows: object,
        k: int,
        *,
        among: ArrayLike | None = None,
        keep_seen: bool = False,
        by: By | None = None,
        unknown: Unknown = "raise",
    ) -> TopK:
        """The ``k`` largest entries of each of these rows, among those that were not observed.

        Parameters
        ----------
        rows : array_like, or a matrix
            One row of the fit or a list of them. Or new rows, as :meth:`transform` takes them.
        k : int
        among : array_like, optional
            The columns to choose from. By default, all of the fit's.
        keep_seen : bool
            Whether observed entries compete too, at the fit's values. This needs no data.
        by, unknown
            As for :meth:`predict`. With ``unknown="nan"`` an unseen column is never chosen, and an
            unseen row gets no columns.

        Returns
        -------
        cols, values : ndarray, shape (len(rows), k)
            Largest first. A row with fewer than ``k`` to choose from ends in column -1 and NaN. If
            the data had labels, both are tables of their kind, and ``cols`` holds labels, or None.

        Notes
        -----
        What is left out is always what was observed at the fit. Of data over 4 MB, the first call
        copies the positions, or raises if the data have changed. Later calls never read the data.
        """
        lookup = Lookup(self._source.labels, self.shape, by, unknown)
        ranking = Ranking(self, self._source, lookup, k, among, keep_seen)
        if lookup.names_rows(rows):
            best = ranking.of_own_rows(rows)
        else:
            best = ranking.of_new_rows(self._new_rows("rows", rows, unknown))
        if self._ranks_by_values and self._source.holds_one_value(self._linear):
            warn_caller(
                "every observed value is the same, so the data hold nothing to rank by. For clicks "
                "or purchases, use lrcore.recommend"
            )
        return best

    def similar(
        self,
        cols: object,
        k: int,
        *,
        among: ArrayLike | None = None,
        by: By | None = None,
        unknown: Unknown = "raise",
    ) -> TopK:
        """For one column or a list of them, the ``k`` others that are most like it.

        The values are correlations between the columns of :meth:`to_array`, which is not formed.
        They are zero for a constant column, and the real part for a complex fit. The rest is as for
        :meth:`top_k`, but this needs no data. The prior for an unseen column is the mean one's.
        """
        correlations = _CORRELATIONS.get(self) or _CORRELATIONS.setdefault(
            self, _correlations(self)
        )
        lookup = Lookup(correlations._source.labels, correlations.shape, by, unknown)
        if not lookup.names_rows(cols) or lookup.find("cols", cols, 1).places.ndim > 1:
            raise ValueError("cols must be one column or a list of them, not a matrix")
        return correlations.top_k(cols, k, among=among, by=by, unknown=unknown)

    def save(self, path: FilePath, *, with_data: bool | None = None) -> None:
        """Write a ``.npz`` file for :func:`lrcore.load`. A failure leaves any old file whole.

        :meth:`fill` and :meth:`top_k` need the observations, so by default the file holds them,
        unless this is a :class:`RobustFit`. If they have changed since the fit, it warns.
        """
        archive = Archive()
        self._store(archive, None if with_data is None else check_flag("with_data", with_data))
        archive.write(path)

    def _is_no_better_than_zero(self) -> bool:
        return round(self.residual, 5) >= 1

    def _all_remarks(self) -> tuple[str, ...]:
        if (judge := self._judge) is not None:
            remark = judge(self)
            if vars(self).pop("_judge", None) and remark:  # Another thread may have been first.
                self._remarks += (remark,)
        return self._remarks

    def __reduce_ex__(self, protocol: SupportsIndex) -> Any:
        self._all_remarks()  # The copy may have no data to judge by.
        return super().__reduce_ex__(protocol)

    def _store(self, archive: Archive, with_data: bool | None) -> None:
        archive.arrays |= {"U": self.U, "s": self.s, "Vt": self.Vt}
        self._store_account(archive, with_data)

    def _store_account(self, archive: Archive, with_data: bool | None) -> None:
        archive.header |= {
            "kind": self._stored_kind,
            "status": self.status,
            "residual": float(self.residual),
        }
        archive.header["remarks"] = self._all_remarks()
        archive.arrays["history"] = self.history
        archive.put("undetermined", rows=self.undetermined_rows, cols=self.undetermined_cols)
        self._source.store(archive, with_data)

    def _restore(self, archive: Archive) -> None:
        LowRank.__init__(self, archive.arrays["U"], archive.arrays["s"], archive.arrays["Vt"])
        self._restore_account(archive)

    def _restore_account(self, archive: Archive) -> None:
        header = archive.header
        if header["status"] not in _MESSAGES:
            raise ValueError(f"its status is {header['status']!r}")
        self.status, self.residual = header["status"], float(header["residual"])
        self._remarks = tuple(map(str, header.get("remarks", ())))
        self.history = archive.vector("history").astype(np.float64, casting="same_kind")
        self.undetermined_rows, self.undetermined_cols = (
            as_indices(name, archive.vector(name), side)
            for name, side in zip(
                ("undetermined_rows", "undetermined_cols"), self.shape, strict=True
            )
        )
        self._source = Source.restored(archive, self.shape)

    def _cells(
        self, rows: object, cols: object, by: object, unknown: object
    ) -> tuple[Array, Array, tuple[int, ...]]:
        """As :func:`paired` gives them. An unseen row or column stands just past the last."""
        lookup = Lookup(self._source.labels, self.shape, by, unknown)
        return paired(lookup.find("rows", rows, 0).places, lookup.find("cols", cols, 1).places)

    def _is_unseen(self, i: Array, j: Array) -> Array:
        unseen: Array = (i == self.shape[0]) | (j == self.shape[1])
        return unseen

    def _expected(self, i: Array, j: Array, unknown: str) -> Array:
        if unknown == "raise" or not (unseen := self._is_unseen(i, j)).any():
            return self._entries_at(i, j)
        values = self._entries_at(i * ~unseen, j * ~unseen)
        values[unseen] = self._prior(i[unseen], j[unseen]) if unknown == "prior" else np.nan
        return values

    def _prior(self, i: Array, j: Array) -> Array:
        """At cells whose row or column is unseen: that is taken to be the mean one."""
        U = np.vstack([self.U, self.U.mean(axis=0)])
        Vt = np.column_stack([self.Vt, self.Vt.mean(axis=1)])
        return LowRank(U, self.s, Vt)._entries_at(i, j)

    def _filled(self, seen: Observations) -> Any:
        return filled(self._fills(), seen, self._source.remainders(), self._source.labels)

    def _fills(self) -> Array:
        return self.to_array()

    def _linear(self) -> LowRank | None:
        """Factors that rank its entries. Without any, it has ``_scores``."""
        return self

    def _scores(self, rows: Array) -> Array:
        """That rank the entries of these rows, with one more column for any that is unseen."""
        raise NotImplementedError

    def _clipped(self, values: Array, cols: Array, are_new: bool) -> Array:
        """The entries that these scores stand for."""
        return values

    def _new_rows(self, name: str, data: object, unknown: str) -> NewRows:
        labels, is_complex = self._source.labels, self.dtype.kind == "c"
        return read_new_rows(name, data, labels, self.shape[1], is_complex, unknown)

    def _estimate_widened(self, entries: Entries) -> Array:
        """New rows, each by itself, with the prior in any columns past the fit's."""
        estimate: Array = (
            self._new_left_vectors(within(entries, self.shape[1])) * self.s
        ) @ self.Vt
        if extra := entries.shape[1] - self.shape[1]:
            return np.column_stack([estimate, *[estimate.mean(axis=1)] * extra])
        return estimate

    def _new_left_vectors(self, entries: Entries) -> Array:
        """Rows to append to ``U``, in double precision."""
        if entries.shape[0] == 0:
            return np.empty((0, self.rank), np.result_type(self.dtype, np.float64))
        return _core.new_left_vectors(
            (self.U, self.s.astype(np.float64), self.Vt.T.conj()),
            row_offsets(entries),
            entries.cols.astype(np.int32, copy=False),
            entries.values,
            residual=self.residual,
            robust=self._expects_outliers,
            threads=allowed_threads(),
        )

    def _fitted_terms(self) -> int:
        return int(np.count_nonzero(self.s))

    def _size(self) -> str:
        return f"rank {self.rank}"

    def __repr__(self) -> str:
        m, n = self.shape
        return f"<{type(self).__name__}: {m} x {n}, {self._size()}; {self.message}>"


# Kept beside each fit, so that its pickle does not hold them.
_CORRELATIONS: weakref.WeakKeyDictionary[Fit, Fit] = weakref.WeakKeyDictionary()


def _correlations(fit: Fit) -> Fit:
    """Between its columns. The diagonal counts as observed, so that ``top_k`` leaves it out."""
    directions, labels = column_directions(fit), fit._source.labels
    n, rank = directions.shape
    found = Fit(
        Solution((directions, np.ones(rank), directions.copy()), "tolerance", 0, np.empty(0))
    )
    own = np.arange(n, dtype=np.int32)
    diagonal = ListedObservations(Entries(own, own, np.ones(n), (n, n)))
    found._source = Source(diagonal, labels and labels.of_columns_twice())
    found._ranks_by_values = False
    return found


def relative_residual(fit: LowRank, entries: Entries) -> float:
    """Of a real fit."""
    return _core.relative_residual(entries.values, LowRank.predict(fit, entries.rows, entries.cols))


def warn_unless_converged(solver: str, fit: Fit, advice: str = "", stacklevel: int = 3) -> None:
    """Warn the solver's caller."""
    if not fit.converged and fit.status != "stopped":
        if fit.status == "stalled" and not fit.s.any():
            advice = "the data may be noise, or too few"
        text = f"{solver} {fit.message}" + (advice and f"; {advice}")
        warnings.warn(text, ConvergenceWarning, stacklevel=stacklevel)
