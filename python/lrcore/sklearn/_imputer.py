"""Filling gaps within a pipeline."""

from __future__ import annotations

from typing import Any

import numpy as np
from sklearn.base import OneToOneFeatureMixin

from .._base.types import Array, Seed
from .._base.warnings import warn_caller
from .._input.containers import columnar_library
from .._input.data import remainders_of
from .._input.forms import PandasForm
from .._input.labels import labels_of
from .._input.large_integers import has_large
from .._input.scalars import check_flag
from .._input.stamps import are_stamps
from .._results.fit import Fit
from .._solvers.complete import complete
from ._common import Transformer


def _with_stamps(X: object, data: Array) -> Any:
    """scikit-learn passes on no labels."""
    labels = None if columnar_library(X) else labels_of(X)
    if labels is None or not any(map(are_stamps, labels[:2])):
        return data
    return PandasForm().table(data, labels.rows, labels.cols, {})


def _as_array(filled: Any, like: Array) -> Array:
    return np.require(np.asarray(filled), like.dtype, "W")


class LowRankImputer(OneToOneFeatureMixin, Transformer):  # type: ignore[misc]
    """Fills NaN by :func:`lrcore.complete`. Every column is kept, even an empty one.

    Each row is filled from its own values alone, so nothing leaks from its neighbours in a file.
    The rows are a series in time only if they have time stamps, or with ``period`` or
    ``series=True``. ``transform`` then places new rows by their stamps, or uses their order if they
    prove to have one.

    Parameters
    ----------
    series : bool, optional
        Whether the rows are in time order. ``False`` ignores any stamps.
    max_rank, shared_units, period, tol, max_iter, random_state, n_threads
        As for :func:`lrcore.complete`.

    Attributes
    ----------
    fit_ : lrcore.TableFit
    """

    period: object = None  # As in an imputer that was stored before there were these two.
    series: bool | None = True

    def __init__(
        self,
        max_rank: int | None = None,
        *,
        shared_units: bool | None = None,
        period: object = None,
        series: bool | None = None,
        tol: float | None = None,
        max_iter: int | None = None,
        random_state: Seed = 0,
        n_threads: int | None = None,
    ) -> None:
        self.max_rank, self.shared_units = max_rank, shared_units
        self.period, self.series = period, series
        self.tol, self.max_iter, self.random_state, self.n_threads = (
            tol,
            max_iter,
            random_state,
            n_threads,
        )

    def fit(self, X: object, y: object = None) -> LowRankImputer:
        self._keep(self._complete(X, self._checked(X, reset=True)))
        return self

    def fit_transform(self, X: object, y: object = None) -> Any:
        """A series gets the fit's own fill, rather than its rows taken again as new ones."""
        if not self._uses_order(X):
            return self.fit(X)._filled(X)
        data = self._checked(X, reset=True)
        self._warn_of_rounding(X, data)
        fit = self._complete(X, data)
        with self._on_own_threads():
            filled = _as_array(fit.fill(), data)
        self._keep(fit)
        return filled

    def transform(self, X: object) -> Any:
        return self._filled(X)

    def _filled(self, X: object) -> Array:
        data = self._checked(X, reset=False)
        self._warn_of_rounding(X, data)
        with self._on_own_threads():
            return _as_array(self.fit_.transform(_with_stamps(X, data)), data)

    def _uses_order(self, X: object) -> bool:
        if self.series is not None:
            return check_flag("series", self.series)
        labels = None if columnar_library(X) else labels_of(X)
        has_stamps = labels is not None and are_stamps(labels.rows)
        return self.period is not None or has_stamps

    def _complete(self, X: object, data: Array) -> Fit:
        own: Any = {name: getattr(self, name) for name in ("max_rank", "shared_units", "period")}
        return complete(_with_stamps(X, data), series=self._uses_order(X), **own, **self._options())

    @staticmethod
    def _warn_of_rounding(X: object, data: Array) -> None:
        if has_large(data) and (remainders := remainders_of(X)):
            warn_caller(
                f"X has integers in column {remainders.cols[0]} that float64 rounds, and "
                "scikit-learn passes on floats; leave the column out, or use "
                "lrcore.complete(X).fill(), which keeps them"
            )
