"""Decompositions that do not centre the data."""

from __future__ import annotations

from typing import Any

import numpy as np
from sklearn.base import ClassNamePrefixFeaturesOutMixin
from sklearn.utils.validation import check_array, check_is_fitted

from .._base.types import Array, Seed
from .._input.data import any_entries
from .._results.fit import Fit, warn_unless_converged
from .._solvers.admira import admira
from .._solvers.lrmc import lrmc
from .._solvers.svds import partial_svd
from ._common import Transformer, has_gaps, rank_for, read_numbers, shares_of, without_duplicates


class _Decomposition(ClassNamePrefixFeaturesOutMixin, Transformer):  # type: ignore[misc]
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
        return check_array(read_numbers(X)) @ self.components_

    def _keep(self, fit: Fit) -> None:
        super()._keep(fit)
        self.components_, self.singular_values_ = fit.Vt, fit.s
        self._n_features_out = fit.rank

    def _fitted_coordinates(self, data: Array) -> Array:
        with self._on_own_threads():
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
        fit = lrmc(data, rank_for(self.n_components, data), **self._options())
        self.outliers_ = fit.outliers
        self._keep(fit)
        return self

    def transform(self, X: object) -> Any:
        return self._fitted_coordinates(self._checked(X, reset=False))


class TruncatedSVD(_Decomposition):
    """Leading singular vectors by :func:`lrcore.svds`, or by :func:`lrcore.admira` given NaN.

    ``transform`` projects a whole row, and fits a row with gaps to what it has. The signs are those
    of :func:`lrcore.svds`, not scikit-learn's.

    Parameters
    ----------
    n_components : int
        At most the number of features. With fewer samples than that, there is one for each.
    tol, max_iter, random_state, n_threads
        As for those two.
    algorithm, n_iter, n_oversamples, power_iteration_normalizer
        These have no effect. They tune scikit-learn's solvers, and are here so that code written
        for its class runs. ``tol`` alone sets the accuracy.

    Attributes
    ----------
    components_, singular_values_ : ndarray
    explained_variance_, explained_variance_ratio_ : ndarray
        The variance of each coordinate in the training data, and its share of the columns' total.
        Gaps count as what the fit puts there.
    fit_ : lrcore.Fit
    """

    _takes_sparse = True
    # For a pickle that has none of these.
    algorithm, n_iter, n_oversamples, power_iteration_normalizer = "randomized", 5, 10, "auto"

    def __init__(
        self,
        n_components: int = 2,
        *,
        tol: float | None = None,
        max_iter: int | None = None,
        random_state: Seed = 0,
        n_threads: int | None = None,
        algorithm: str = "randomized",
        n_iter: int = 5,
        n_oversamples: int = 10,
        power_iteration_normalizer: str = "auto",
    ) -> None:
        super().__init__(
            n_components, tol=tol, max_iter=max_iter, random_state=random_state, n_threads=n_threads
        )
        self.algorithm, self.n_iter, self.n_oversamples = algorithm, n_iter, n_oversamples
        self.power_iteration_normalizer = power_iteration_normalizer

    def fit(self, X: object, y: object = None) -> TruncatedSVD:
        data = without_duplicates(self._checked(X, reset=True))
        rank = min(rank_for(self.n_components, data, data.shape[1]), data.shape[0])
        if has_gaps(data):
            fit = admira(data, rank, **self._options())
            filled = np.where(np.isnan(data), fit.to_array(), data)
            deviations = filled.std(axis=0, dtype=np.float64)
        else:
            fit, means, deviations, _ = partial_svd(data, rank, self._options(), moments=True)
            warn_unless_converged("svds", fit)
            # As from admira, the residual is what the components leave of the data.
            explained = shares_of(fit.s / np.sqrt(len(fit.U)), np.hypot(means, deviations)).sum()
            fit.residual = float(max(1 - explained, 0) ** 0.5)
            if fit.converged:
                fit.status = "stationary"
        self._keep(fit)
        spreads = fit.U.std(axis=0, dtype=np.float64) * fit.s
        self.explained_variance_ratio_ = shares_of(spreads, deviations).astype(data.dtype)
        with np.errstate(over="ignore"):
            self.explained_variance_ = (spreads**2).astype(data.dtype)
        return self

    def transform(self, X: object) -> Any:
        data = self._checked(X, reset=False)
        coordinates = np.asarray(data @ self.components_.T, data.dtype)
        gappy = np.isnan(coordinates).any(axis=1)
        if gappy.any():
            coordinates[gappy] = self._fitted_coordinates(data[gappy])
        return coordinates
