"""scikit-learn transformers. NaN marks what is missing; a sparse matrix has no gaps."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.sparse

from ._base.extras import needing
from ._base.types import Array, Seed
from ._base.warnings import warn_caller
from ._input.arrays import as_numbers, has_mask
from ._input.containers import can_read_columnar, columnar_library
from ._input.data import any_entries, remainders_of
from ._input.forms import PandasForm
from ._input.labels import labels_of
from ._input.large_integers import has_large
from ._input.scalars import check_rank
from ._results.fit import Fit, warn_unless_converged
from ._results.source import Source
from ._solvers.admira import admira
from ._solvers.complete import complete
from ._solvers.lrmc import lrmc
from ._solvers.svds import partial_svd

with needing("sklearn"):
    from sklearn.base import (
        BaseEstimator,
        ClassNamePrefixFeaturesOutMixin,
        OneToOneFeatureMixin,
        TransformerMixin,
    )
    from sklearn.utils.validation import check_array, check_is_fitted, validate_data

__all__ = ["LowRankImputer", "RobustPCA", "TruncatedSVD"]


def _as_numbers(X: object) -> Any:
    """As the solvers read it. What they refuse is left to scikit-learn, which reads numerals."""
    try:
        return as_numbers("X", X)
    except TypeError:
        if has_mask(X) or columnar_library(X):
            raise
        return X


class _Transformer(TransformerMixin, BaseEstimator):  # type: ignore[misc]
    _takes_sparse = False
    _columns: Any = None  # The labels of the training data's.
    tol: float | None
    max_iter: int | None
    random_state: Seed
    n_threads: int | None

    def _checked(self, X: object, reset: bool) -> Any:
        if not reset:
            check_is_fitted(self)
        return validate_data(
            self,
            self._named(X, reset),
            reset=reset,
            dtype=[np.float64, np.float32],
            accept_sparse=self._takes_sparse and ["csr", "csc", "coo"],
            ensure_all_finite=True if scipy.sparse.issparse(X) else "allow-nan",
        )

    def _named(self, X: object, reset: bool) -> Any:
        """Its numbers, with any names in the one kind of table that scikit-learn always checks."""
        if columnar_library(X) and not can_read_columnar():
            return X
        numbers = _as_numbers(X)
        is_matrix = isinstance(numbers, np.ndarray) and numbers.ndim == 2
        labels = labels_of(X) if is_matrix else None
        names = labels.cols if labels and labels.names_columns else None
        if reset:
            self._columns = names
        if labels is None or names is None:
            return numbers
        # scikit-learn compares names only if they are text.
        known = names if self._columns is None else self._columns
        if names.inferred_type != "string" and not names.equals(known) and set(names) == set(known):
            raise ValueError(
                f"X has the columns {names.tolist()}; put them in the order that they had in fit, "
                f"{known.tolist()}"
            )
        return PandasForm().table(numbers, None, names, {})

    def _options(self) -> Any:
        return {
            name: getattr(self, name) for name in ("tol", "max_iter", "random_state", "n_threads")
        }

    def _keep(self, fit: Fit) -> None:
        fit._source = Source()  # An estimator does not carry its training data about.
        self.fit_, self.n_iter_ = fit, max(fit.n_iter, 1)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan, tags.input_tags.sparse = True, self._takes_sparse
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags


class LowRankImputer(OneToOneFeatureMixin, _Transformer):  # type: ignore[misc]
    """Fills NaN by :func:`lrcore.complete`. Every column is kept, even an empty one.

    Parameters
    ----------
    max_rank, shared_units, tol, max_iter, random_state, n_threads
        As for :func:`lrcore.complete`.

    Attributes
    ----------
    fit_ : lrcore.TableFit
    """

    def __init__(
        self,
        max_rank: int | None = None,
        *,
        shared_units: bool | None = None,
        tol: float | None = None,
        max_iter: int | None = None,
        random_state: Seed = 0,
        n_threads: int | None = None,
    ) -> None:
        self.max_rank, self.shared_units = max_rank, shared_units
        self.tol, self.max_iter, self.random_state, self.n_threads = (
            tol,
            max_iter,
            random_state,
            n_threads,
        )

    def fit(self, X: object, y: object = None) -> LowRankImputer:
        data = self._checked(X, reset=True)
        self._keep(
            complete(
                data, max_rank=self.max_rank, shared_units=self.shared_units, **self._options()
            )
        )
        return self

    def transform(self, X: object) -> Any:
        data = self._checked(X, reset=False)
        if has_large(data) and (remainders := remainders_of(X)):
            warn_caller(
                f"X has integers in column {remainders.cols[0]} that float64 rounds, and "
                "scikit-learn passes on floats; leave the column out, or use "
                "lrcore.complete(X).fill(), which keeps them"
            )
        return self.fit_.transform(data).astype(data.dtype, copy=False)


class _Decomposition(ClassNamePrefixFeaturesOutMixin, _Transformer):  # type: ignore[misc]
    components_: Array

    def __init__(
        self,
        n_components: int = 2,
        *,
        tol: float | None = None,
        max_iter: int | None = None,
        random_state: Seed = 0,
        n_threads: int | None = None,
    ) -> None:
        self.n_components = n_components
        self.tol, self.max_iter, self.random_state, self.n_threads = (
            tol,
            max_iter,
            random_state,
            n_threads,
        )

    def inverse_transform(self, X: object) -> Any:
        """The rows that have these coordinates."""
        check_is_fitted(self)
        return check_array(_as_numbers(X)) @ self.components_

    def _rank_for(self, data: Any) -> int:
        try:
            return check_rank("n_components", self.n_components, data.shape)
        except ValueError as error:
            raise ValueError(
                f"{error} (n_samples={data.shape[0]}, n_features={data.shape[1]})"
            ) from None

    def _keep(self, fit: Fit) -> None:
        super()._keep(fit)
        self.components_, self.singular_values_ = fit.Vt, fit.s
        self._n_features_out = fit.rank

    def _fitted_coordinates(self, data: Array) -> Array:
        coordinates: Array = self.fit_._new_left_vectors(any_entries("X", data)) * self.fit_.s
        return coordinates.astype(data.dtype)


class RobustPCA(_Decomposition):
    """Components that outliers and NaN do not disturb, by :func:`lrcore.lrmc`.

    The columns are not centred, so their means take one of the components. ``transform`` too sets
    outliers aside.

    Parameters
    ----------
    n_components : int
    tol, max_iter, random_state, n_threads
        As for :func:`lrcore.lrmc`.

    Attributes
    ----------
    components_, singular_values_ : ndarray
    outliers_ : scipy.sparse.csr_array
        Those of the training data.
    fit_ : lrcore.RobustFit
    """

    def fit(self, X: object, y: object = None) -> RobustPCA:
        data = self._checked(X, reset=True)
        fit = lrmc(data, self._rank_for(data), **self._options())
        self.outliers_ = fit.outliers
        self._keep(fit)
        return self

    def transform(self, X: object) -> Any:
        return self._fitted_coordinates(self._checked(X, reset=False))


class TruncatedSVD(_Decomposition):
    """Leading singular vectors by :func:`lrcore.svds`, or by :func:`lrcore.admira` given NaN.

    ``transform`` projects a whole row, and fits a row with gaps to what it has.

    Parameters
    ----------
    n_components : int
    tol, max_iter, random_state, n_threads
        As for those two.

    Attributes
    ----------
    components_, singular_values_ : ndarray
    fit_ : lrcore.Fit
    """

    _takes_sparse = True

    def fit(self, X: object, y: object = None) -> TruncatedSVD:
        data = self._checked(X, reset=True)
        rank = self._rank_for(data)
        if not scipy.sparse.issparse(data) and np.isnan(data).any():
            self._keep(admira(data, rank, **self._options()))
            return self

        if scipy.sparse.issparse(data):
            data = scipy.sparse.csr_array(data, copy=True)
            data.sum_duplicates()
        fit = partial_svd(data, rank, self._options())
        warn_unless_converged("svds", fit)
        # As from admira, the residual is what the components leave of the data.
        top = fit.s[0] or 1
        values = (data.data if scipy.sparse.issparse(data) else data) / top
        explained = np.sum((fit.s / top) ** 2) / (np.sum(values**2) or 1)
        fit.residual = float(max(1 - explained, 0) ** 0.5)
        if fit.converged:
            fit.status = "stationary"
        self._keep(fit)
        return self

    def transform(self, X: object) -> Any:
        data = self._checked(X, reset=False)
        coordinates = np.asarray(data @ self.components_.T, data.dtype)
        gappy = np.isnan(coordinates).any(axis=1)
        if gappy.any():
            coordinates[gappy] = self._fitted_coordinates(data[gappy])
        return coordinates
