"""scikit-learn transformers. NaN marks what is missing; a sparse matrix has no gaps."""

from __future__ import annotations

import numbers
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
from ._input.scalars import check_flag, check_rank
from ._input.stamps import are_stamps
from ._results.fit import Fit, warn_unless_converged
from ._results.principal_axes import PrincipalAxes
from ._results.source import Source
from ._solvers.admira import admira
from ._solvers.complete import complete
from ._solvers.lrmc import lrmc
from ._solvers.svds import Decomposition, partial_svd

with needing("sklearn"):
    from sklearn.base import (
        BaseEstimator,
        ClassNamePrefixFeaturesOutMixin,
        OneToOneFeatureMixin,
        TransformerMixin,
    )
    from sklearn.utils.validation import check_array, check_is_fitted, validate_data

__all__ = ["PCA", "LowRankImputer", "RobustPCA", "TruncatedSVD"]


def _as_numbers(X: object) -> Any:
    """As the solvers read it. What they refuse is left to scikit-learn, which reads numerals."""
    try:
        return as_numbers("X", X)
    except TypeError:
        if has_mask(X) or columnar_library(X):
            raise
        return X


def _rank_for(n_components: Any, data: Any) -> int:
    try:
        return check_rank("n_components", n_components, data.shape)
    except ValueError as error:
        raise ValueError(
            f"{error} (n_samples={data.shape[0]}, n_features={data.shape[1]})"
        ) from None


def _without_duplicates(data: Any) -> Any:
    """scikit-learn adds them up."""
    if not scipy.sparse.issparse(data):
        return data
    # A second view of the arrays, since asking leaves a note on the matrix.
    compressed = data.tocsr() if data.format == "coo" else type(data)(data)
    if not compressed.has_canonical_format:
        compressed = compressed.copy()
        compressed.sum_duplicates()
    return compressed


def _with_stamps(X: object, data: Array) -> Any:
    """scikit-learn passes on no labels."""
    labels = None if columnar_library(X) else labels_of(X)
    if labels is None or not any(map(are_stamps, labels[:2])):
        return data
    return PandasForm().table(data, labels.rows, labels.cols, {})


def _as_array(filled: Any, like: Array) -> Array:
    return np.require(np.asarray(filled), like.dtype, "W")


def _has_gaps(data: Any) -> bool:
    return not scipy.sparse.issparse(data) and bool(np.isnan(data.min()))


def _shares(deviations: Array, of_columns: Array) -> Array:
    """Each variance over the columns' total."""
    unit = of_columns.max() or 1
    shares: Array = (deviations / unit) ** 2 / (np.sum((of_columns / unit) ** 2) or 1)
    return shares


class _Transformer(TransformerMixin, BaseEstimator):  # type: ignore[misc]
    _takes_sparse = False
    _columns: Any = None  # The labels of the training data's.
    tol: float | None
    max_iter: int | None
    random_state: Seed
    n_threads: int | None

    def _checked(self, X: object, reset: bool, finite: bool = True) -> Any:
        if not reset:
            check_is_fitted(self)
        return validate_data(
            self,
            self._named(X, reset),
            reset=reset,
            dtype=[np.float64, np.float32],
            accept_sparse=self._takes_sparse and ["csr", "csc", "coo"],
            ensure_all_finite=scipy.sparse.issparse(X) or (finite and "allow-nan"),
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

    If the training rows are a series in time, ``transform`` places new rows by their stamps, or
    uses their order if they prove to have one. ``series=False`` takes each row by itself.

    Parameters
    ----------
    max_rank, shared_units, period, series, tol, max_iter, random_state, n_threads
        As for :func:`lrcore.complete`.

    Attributes
    ----------
    fit_ : lrcore.TableFit
    """

    period: object = None  # As in an imputer that was stored before there were these two.
    series = True

    def __init__(
        self,
        max_rank: int | None = None,
        *,
        shared_units: bool | None = None,
        period: object = None,
        series: bool = True,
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
        """The fit's own fill, rather than its rows taken again as new ones."""
        data = self._checked(X, reset=True)
        self._warn_of_rounding(X, data)
        fit = self._complete(X, data)
        filled = _as_array(fit.fill(), data)
        self._keep(fit)
        return filled

    def transform(self, X: object) -> Any:
        data = self._checked(X, reset=False)
        self._warn_of_rounding(X, data)
        return _as_array(self.fit_.transform(_with_stamps(X, data)), data)

    def _complete(self, X: object, data: Array) -> Fit:
        own: Any = {
            name: getattr(self, name) for name in ("max_rank", "shared_units", "period", "series")
        }
        return complete(_with_stamps(X, data), **own, **self._options())

    @staticmethod
    def _warn_of_rounding(X: object, data: Array) -> None:
        if has_large(data) and (remainders := remainders_of(X)):
            warn_caller(
                f"X has integers in column {remainders.cols[0]} that float64 rounds, and "
                "scikit-learn passes on floats; leave the column out, or use "
                "lrcore.complete(X).fill(), which keeps them"
            )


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
        fit = lrmc(data, _rank_for(self.n_components, data), **self._options())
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
        data = _without_duplicates(self._checked(X, reset=True))
        rank = _rank_for(self.n_components, data)
        if _has_gaps(data):
            fit = admira(data, rank, **self._options())
            filled = np.where(np.isnan(data), fit.to_array(), data)
            deviations = filled.std(axis=0, dtype=np.float64)
        else:
            fit, means, deviations = partial_svd(data, rank, self._options(), moments=True)
            warn_unless_converged("svds", fit)
            # As from admira, the residual is what the components leave of the data.
            explained = _shares(fit.s / np.sqrt(len(fit.U)), np.hypot(means, deviations)).sum()
            fit.residual = float(max(1 - explained, 0) ** 0.5)
            if fit.converged:
                fit.status = "stationary"
        self._keep(fit)
        spreads = fit.U.std(axis=0, dtype=np.float64) * fit.s
        self.explained_variance_ratio_ = _shares(spreads, deviations).astype(data.dtype)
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


class PCA(ClassNamePrefixFeaturesOutMixin, _Transformer):  # type: ignore[misc]
    """Principal components by :func:`lrcore.svds`, with no centred copy of the data.

    Sparse data stay sparse. NaN is filled by :func:`lrcore.complete`, and the components are those
    of the filled table. If the training data had none, a gap in a new row takes its expected value
    under the components and ``noise_variance_``. The signs are scikit-learn's.

    Parameters
    ----------
    n_components : int, float or None
        A float between 0 and 1 asks for the fewest that explain more than that share of the
        variance. None asks for all.
    whiten : bool
        Give each coordinate unit variance.
    scale : bool
        Divide each column by its standard deviation first, as ``StandardScaler`` does.
    tol, max_iter, random_state, n_threads
        As for :func:`lrcore.svds`.
    copy, svd_solver, iterated_power, n_oversamples, power_iteration_normalizer
        These have no effect. They are here so that code written for scikit-learn's class runs. The
        data are never overwritten, and ``tol`` alone sets the accuracy.

    Attributes
    ----------
    components_, singular_values_, explained_variance_, explained_variance_ratio_, mean_ : ndarray
    scale_ : ndarray or None
        What each column is divided by.
    noise_variance_ : float
        The mean variance of the components that are left out.
    n_components_, n_samples_, n_iter_ : int
    """

    _takes_sparse = True
    _FIRST_GUESS = 16  # At the components that a share of the variance needs.

    def __init__(
        self,
        n_components: float | None = None,
        *,
        whiten: bool = False,
        scale: bool = False,
        tol: float | None = None,
        max_iter: int | None = None,
        random_state: Seed = 0,
        n_threads: int | None = None,
        copy: bool = True,
        svd_solver: str = "auto",
        iterated_power: int | str = "auto",
        n_oversamples: int = 10,
        power_iteration_normalizer: str = "auto",
    ) -> None:
        self.n_components, self.whiten, self.scale = n_components, whiten, scale
        self.tol, self.max_iter = tol, max_iter
        self.random_state, self.n_threads = random_state, n_threads
        self.copy, self.svd_solver, self.iterated_power = copy, svd_solver, iterated_power
        self.n_oversamples = n_oversamples
        self.power_iteration_normalizer = power_iteration_normalizer

    def fit(self, X: object, y: object = None) -> PCA:
        self._fit(X, scores=False)
        return self

    def fit_transform(self, X: object, y: object = None) -> Any:
        fit = self._fit(X, scores=True)
        return fit.Vt[: self.n_components_].T * (self.singular_values_ / self._units())

    def transform(self, X: object) -> Any:
        data = self._checked(X, reset=False)
        if _has_gaps(data):
            filler = self._imputer.transform if self._imputer else self._axes.filled
            data = filler(data).astype(data.dtype, copy=False)
        return (self._axes.coordinates(data) / self._units()).astype(data.dtype, copy=False)

    def inverse_transform(self, X: object) -> Any:
        """The rows that have these coordinates."""
        check_is_fitted(self)
        coordinates = check_array(_as_numbers(X), dtype=[np.float64, np.float32])
        if coordinates.shape[1] != self.n_components_:
            raise ValueError(
                f"X has {coordinates.shape[1]} columns; give it one for each of the "
                f"{self.n_components_} components"
            )
        return self._axes.rows(coordinates * self._units())

    def _units(self) -> Array:
        spreads, dtype = self._axes.spreads, self.components_.dtype
        least = np.finfo(dtype).eps * spreads[0] or 1
        return (np.maximum(spreads, least) if self.whiten else np.ones(len(spreads))).astype(dtype)

    def _fit(self, X: object, scores: bool) -> Fit:
        """The fit of the transpose."""
        check_flag("whiten", self.whiten)
        # svds notices what is not finite, so data that are whole are spared a pass.
        data = _without_duplicates(self._checked(X, reset=True, finite=False))
        if data.shape[0] < 2:
            raise ValueError("X has 1 sample, and so no variance; give it at least 2")
        imputer = None
        try:
            found, count = self._decompose(data, scores)
        except ValueError:
            if not _has_gaps(self._checked(X, reset=True)):
                raise
            imputer = LowRankImputer(
                series=False, random_state=self.random_state, n_threads=self.n_threads
            )
            # Not its fit_transform, whose fills differ from those that transform will see.
            filled = imputer.set_output(transform="default").fit(data).transform(data)
            found, count = self._decompose(filled, scores)
        warn_unless_converged("svds", found.fit)
        self._imputer = imputer
        self._describe(found, count, data)
        return found.fit

    def _decompose(self, data: Any, scores: bool) -> tuple[Decomposition, int]:
        """At least the components that are asked for, and how many that is."""
        wanted, most, scale = self.n_components, min(data.shape), check_flag("scale", self.scale)

        def leading(count: int) -> Decomposition:
            flags = {"center": True, "moments": True, "turned": True}
            return partial_svd(data, count, self._options(), scale=scale, scores=scores, **flags)

        if not (isinstance(wanted, numbers.Real) and 0 < float(wanted) < 1):
            count = most if wanted is None else _rank_for(wanted, data)
            return leading(count), count
        count = min(self._FIRST_GUESS, most)
        while True:
            found = leading(count)
            shares = self._shares_of(found, data.shape[0])
            enough = int(np.searchsorted(shares.cumsum(), wanted, side="right")) + 1
            if enough <= count or count == most or shares[-1] == 0:
                return found, min(enough, count)
            # No later component explains more than the last, so at least this many are needed.
            needed = count + (wanted - shares.sum()) / shares[-1]
            count = int(min(2 * needed, most))

    def _shares_of(self, found: Decomposition, samples: int) -> Array:
        deviations = np.sign(found.deviations) if self.scale else found.deviations
        return _shares(found.fit.s / np.sqrt(samples), deviations)

    def _describe(self, found: Decomposition, count: int, data: Any) -> None:
        fit, samples, dtype = found.fit, data.shape[0], data.dtype
        self.n_components_ = self._n_features_out = count
        self.n_samples_, self.n_iter_ = samples, fit.n_iter
        self.components_ = np.ascontiguousarray(fit.U[:, :count].T)
        self.singular_values_, self.mean_ = fit.s[:count], found.means.astype(dtype)
        shares = self._shares_of(found, samples)[:count]
        self.explained_variance_ratio_ = shares.astype(dtype)

        spreads = self.singular_values_ / np.sqrt(samples - 1)
        left_out = min(data.shape) - count
        mean_share = max(1 - shares.sum(), 0) / left_out if left_out else 0
        noise = spreads[0] * np.sqrt(mean_share / (shares[0] or 1))
        with np.errstate(over="ignore"):
            self.explained_variance_ = (spreads**2).astype(dtype)
            self.noise_variance_ = float(noise**2)
        self._axes = PrincipalAxes(
            self.components_, spreads, noise, found.means, found.deviations, bool(self.scale)
        )
        self.scale_ = self._axes.divisors.astype(dtype) if self.scale else None
