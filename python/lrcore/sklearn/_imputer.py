"""Filling gaps within a pipeline."""

from __future__ import annotations

from typing import Any

import numpy as np
from sklearn.base import OneToOneFeatureMixin
from sklearn.impute import MissingIndicator

from .._base.types import Array, Seed
from .._base.warnings import warn_caller
from .._input.containers import as_narwhals, columnar_library, is_frame, is_table
from .._input.data import remainders_of
from .._input.forms import PandasForm
from .._input.labels import labels_of
from .._input.large_integers import has_large
from .._input.levels import column_names, has_levels
from .._input.roles import date_columns
from .._input.scalars import check_flag
from .._input.stamps import are_stamps
from .._results.arranged_fit import ArrangedFit
from .._results.fit import Fit
from .._results.source import Source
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


def _gaps_as_nan(X: Any) -> Array:
    """And zero for a value."""
    import pandas

    if is_frame(X) or not is_table(X):
        return np.where(pandas.isna(X), np.nan, 0)
    columns = as_narwhals("X", X).iter_columns()
    return np.where(np.column_stack([pandas.isna(each.to_numpy()) for each in columns]), np.nan, 0)


def _with_more_columns(table: Any, columns: dict[str, Array]) -> Any:
    if is_frame(table):
        return table.assign(**columns)
    import narwhals

    frame = as_narwhals("X", table)
    more = narwhals.from_dict(columns, backend=frame.implementation)
    return frame.with_columns(*more.iter_columns()).to_native()


class LowRankImputer(OneToOneFeatureMixin, Transformer):  # type: ignore[misc]
    """Fills NaN by :func:`lrcore.complete`. Every column is kept, even an empty one.

    Each row is filled from its own values alone, so nothing leaks from its neighbours in a file.
    The rows are a series in time only if they have time stamps, in the index or in one column, or
    with ``period`` or ``series=True``. ``transform`` then places new rows by their stamps, or uses
    their order if they prove to have one.

    A pandas, polars or Arrow table may have text, categories, booleans and dates. Such a table
    comes back as a table, with its types, and any other as an array.

    Parameters
    ----------
    add_indicator : bool
        Whether to append a column of zeros and ones for each that had gaps in ``fit``.
    series : bool, optional
        Whether the rows are in time order. ``False`` ignores any stamps.
    max_rank, model, kinds, shared_units, period, tol, max_iter, random_state, n_threads
        As for :func:`lrcore.complete`.

    Attributes
    ----------
    fit_ : lrcore.TableFit
    indicator_ : sklearn.impute.MissingIndicator or None
    """

    # As in an imputer that was stored before there were these.
    period: object = None
    series: bool | None = True
    model, add_indicator, _takes_tables = "auto", False, False
    kinds: Any = None
    indicator_: Any = None

    def __init__(
        self,
        max_rank: int | None = None,
        *,
        model: str = "auto",
        kinds: Any = None,
        add_indicator: bool = False,
        shared_units: bool | None = None,
        period: object = None,
        series: bool | None = None,
        tol: float | None = None,
        max_iter: int | None = None,
        random_state: Seed = 0,
        n_threads: int | None = None,
    ) -> None:
        self.max_rank, self.shared_units = max_rank, shared_units
        self.model, self.kinds, self.add_indicator = model, kinds, add_indicator
        self.period, self.series = period, series
        self.tol, self.max_iter, self.random_state, self.n_threads = (
            tol,
            max_iter,
            random_state,
            n_threads,
        )

    def fit(self, X: object, y: object = None) -> LowRankImputer:
        self._keep(self._complete(X, self._read(X, reset=True)))
        return self

    def fit_transform(self, X: object, y: object = None) -> Any:
        """A series gets the fit's own fill, rather than its rows taken again as new ones."""
        data = self._read(X, reset=True)
        fit = self._complete(X, data)
        with self._on_own_threads():
            filled = fit.fill() if self._uses_order(X) else fit.transform(self._labelled(X, data))
        self._keep(fit)
        return self._output(X, data, filled)

    def transform(self, X: object) -> Any:
        data = self._read(X, reset=False)
        with self._on_own_threads():
            return self._output(X, data, self.fit_.transform(self._labelled(X, data)))

    def get_feature_names_out(self, input_features: object = None) -> Array:
        names: Array = super().get_feature_names_out(input_features)
        if self.indicator_ is None:
            return names
        return np.append(names, self.indicator_.get_feature_names_out(list(map(str, names))))

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "fit_")

    def _keep(self, fit: Fit) -> None:
        labels = fit._source.labels
        super()._keep(fit)
        if isinstance(fit, ArrangedFit):
            fit._forget_data()
        if labels and self._takes_tables:  # Its columns are found by name.
            import pandas

            fit._source = Source(labels=labels._replace(rows=pandas.RangeIndex(fit.shape[0])))

    def _read(self, X: object, reset: bool) -> Any:
        """An array of numbers; or the table itself, if its types or labels matter."""
        if reset:
            self._takes_tables = is_table(X) and (
                self.kinds is not None or has_levels(X) or any(date_columns(X))
            )
        if not self._takes_tables:
            return self._checked(X, reset)
        if not is_table(X):
            raise TypeError(f"X is a {type(X).__name__}; pass a table, as fit was given")
        names = column_names(X)
        self._checked(PandasForm().table(np.zeros((1, len(names))), None, names, {}), reset)
        return X

    def _labelled(self, X: object, data: Any) -> Any:
        return data if self._takes_tables else _with_stamps(X, data)

    def _output(self, X: object, data: Any, filled: Any) -> Any:
        if not self._takes_tables:
            self._warn_of_rounding(X, data)
            filled = _as_array(filled, data)
        if self.indicator_ is None:
            return filled
        flags = self.indicator_.transform(_gaps_as_nan(data) if self._takes_tables else data)
        if not self._takes_tables:
            return np.hstack([filled, flags], dtype=filled.dtype)
        names = self.get_feature_names_out()[self.n_features_in_ :]
        return _with_more_columns(filled, dict(zip(names, flags.T * 1.0, strict=True)))

    def _uses_order(self, X: object) -> bool:
        if self.series is not None:
            return check_flag("series", self.series)
        labels = None if columnar_library(X) else labels_of(X)
        has_stamps = labels is not None and are_stamps(labels.rows)
        return self.period is not None or has_stamps or sum(map(len, date_columns(X))) == 1

    def _complete(self, X: object, data: Array) -> Fit:
        self.indicator_ = None
        if check_flag("add_indicator", self.add_indicator):
            self.indicator_ = MissingIndicator(error_on_new=False).set_output(transform="default")
            self.indicator_.fit(_gaps_as_nan(data) if self._takes_tables else data)
        names = "max_rank", "model", "kinds", "shared_units", "period"
        own: Any = {name: getattr(self, name) for name in names} | self._options()
        return complete(self._labelled(X, data), series=self._uses_order(X), **own)

    @staticmethod
    def _warn_of_rounding(X: object, data: Array) -> None:
        if has_large(data) and (remainders := remainders_of(X)):
            warn_caller(
                f"X has integers in column {remainders.cols[0]} that float64 rounds, and "
                "scikit-learn passes on floats; leave the column out, or use "
                "lrcore.complete(X).fill(), which keeps them"
            )
