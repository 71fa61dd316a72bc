"""Principal component analysis."""

from __future__ import annotations

import numbers
from typing import Any

import numpy as np
from sklearn.base import ClassNamePrefixFeaturesOutMixin
from sklearn.utils.validation import check_array, check_is_fitted

from .._base.types import Array, Seed
from .._input.scalars import check_flag
from .._results.fit import Fit, warn_unless_converged
from .._results.principal_axes import PrincipalAxes, likeliest_count
from .._solvers.svds import Decomposition, partial_svd
from ._common import Transformer, has_gaps, rank_for, read_numbers, shares_of, without_duplicates
from ._imputer import LowRankImputer


class PCA(ClassNamePrefixFeaturesOutMixin, Transformer):  # type: ignore[misc]
    """Principal components by :func:`lrcore.svds`, with no centred copy of the data.

    Sparse data stay sparse. NaN is filled by :func:`lrcore.complete`, and the components are those
    of the filled table. If the training data had none, a gap in a new row takes its expected value
    under the components and ``noise_variance_``. A column that is always empty has no variance. The
    signs are scikit-learn's.

    Parameters
    ----------
    n_components : int, float, "mle" or None
        A float between 0 and 1 asks for the fewest that explain more than that share of the
        variance. "mle" takes the number that Minka's rule finds likeliest. None asks for all.
    whiten : bool
        Give each coordinate unit variance. One whose variance is only rounding is zero. As in
        scikit-learn, it also scales each component of the covariance by its variance, so leave it
        off to use ``score`` or ``get_covariance``.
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
    _axes: Any = None  # As for an estimator whose attributes were set by hand.
    _imputer: LowRankImputer | None = None
    _FIRST_GUESS = 16  # At the components that a share of the variance needs.

    def __init__(
        self,
        n_components: float | str | None = None,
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
        scores = fit.Vt[: self.n_components_].T * self.singular_values_
        return self._whitened(scores, self._axes)

    def transform(self, X: object) -> Any:
        data = self._checked(X, reset=False)
        axes = self._present_axes()
        if has_gaps(data):
            filler = self._imputer.transform if self._imputer else axes.filled
            data = filler(data).astype(data.dtype, copy=False)
        return self._whitened(axes.coordinates(data), axes).astype(data.dtype, copy=False)

    def get_covariance(self) -> Array:
        """That of probabilistic PCA, in the data's units: the components, plus even noise."""
        check_is_fitted(self)
        return self._gaussian().covariance().astype(self.components_.dtype)

    def get_precision(self) -> Array:
        """The inverse of :meth:`get_covariance`."""
        check_is_fitted(self)
        return self._gaussian().covariance(inverse=True).astype(self.components_.dtype)

    def score_samples(self, X: object) -> Array:
        """Each row's log-likelihood under that covariance. With gaps, that of what it has."""
        data = self._checked(X, reset=False)
        return self._gaussian().log_likelihoods(data).astype(data.dtype)

    def score(self, X: object, y: object = None) -> float:
        """The mean of :meth:`score_samples`."""
        return float(self.score_samples(X).mean(dtype=np.float64))

    def inverse_transform(self, X: object) -> Any:
        """The rows that have these coordinates."""
        check_is_fitted(self)
        axes = self._present_axes()
        coordinates = check_array(
            read_numbers(X), dtype=[np.float64, np.float32], ensure_min_features=0
        )
        if coordinates.shape[1] != len(axes.axes):
            raise ValueError(
                f"X has {coordinates.shape[1]} columns; give it one for each of the "
                f"{len(axes.axes)} components"
            )
        if self.whiten:
            coordinates = coordinates * axes.spreads.astype(axes.axes.dtype)
        return axes.rows(coordinates)

    def _whitened(self, coordinates: Array, axes: PrincipalAxes) -> Array:
        if not self.whiten:
            return coordinates
        spreads = np.where(axes.spreads > axes.rounding, axes.spreads, np.inf)
        whitened: Array = coordinates / spreads.astype(coordinates.dtype)
        return whitened

    def _gaussian(self) -> PrincipalAxes:
        axes = self._present_axes()
        if not self.whiten:
            return axes
        excess = np.sqrt(np.maximum(axes.spreads**2 - axes.noise**2, 0))
        return axes._replace(spreads=np.hypot(axes.spreads * excess, axes.noise))

    def _present_axes(self) -> PrincipalAxes:
        """By the public attributes, which a caller may have set.

        Where they are as the fit left them, its own figures stand in. Those have more digits than
        single precision, and do not overflow as variances can.
        """
        components = np.asarray(self.components_)
        count, width = components.shape
        fitted, scale = self._axes, getattr(self, "scale_", None)

        def finer(public: Any, own: Any, power: int = 1) -> Any:
            public = np.asarray(public)
            with np.errstate(over="ignore"):
                is_own = own is not None and np.array_equal(
                    np.power(own, power).astype(public.dtype), public
                )
            return own if is_own else public.astype(np.float64) ** (1 / power)

        variances = getattr(self, "explained_variance_", np.ones(count))[:count]
        deviations = np.ones(width) if fitted is None else fitted.deviations
        return PrincipalAxes(
            components,
            finer(variances, fitted and fitted.spreads[:count], 2),
            finer(getattr(self, "noise_variance_", 0.0), fitted and fitted.noise, 2),
            finer(np.zeros(width) if self.mean_ is None else self.mean_, fitted and fitted.means),
            deviations if scale is None else finer(scale, fitted and fitted.divisors),
            scale is not None,
        )

    def _fit(self, X: object, scores: bool) -> Fit:
        """The fit of the transpose."""
        check_flag("whiten", self.whiten)
        # svds notices what is not finite, so data that are whole are spared a pass.
        data = without_duplicates(self._checked(X, reset=True, finite=False))
        if data.shape[0] < 2:
            raise ValueError("X has 1 sample, and so no variance; give it at least 2")
        imputer, width = None, data.shape[1]
        try:
            found, count = self._decompose(data, scores, width)
        except ValueError:
            if not has_gaps(self._checked(X, reset=True)):
                raise
            imputer = LowRankImputer(
                series=False, random_state=self.random_state, n_threads=self.n_threads
            )
            filled = imputer.set_output(transform="default").fit_transform(data)
            empty = np.isnan(data).all(axis=0)
            filled[:, empty] = filled[:, empty].mean(axis=0)
            width -= int(empty.sum())
            found, count = self._decompose(filled, scores, width)
        warn_unless_converged("svds", found.fit)
        self._imputer = imputer
        self._describe(found, count, data, width)
        return found.fit

    def _decompose(self, data: Any, scores: bool, width: int) -> tuple[Decomposition, int]:
        """At least the components that are asked for, and how many that is.

        ``width`` counts the columns that had any value.
        """
        wanted, most, scale = self.n_components, min(data.shape), check_flag("scale", self.scale)

        def leading(count: int) -> Decomposition:
            flags = {"center": True, "moments": True, "turned": True}
            return partial_svd(data, count, self._options(), scale=scale, scores=scores, **flags)

        if isinstance(wanted, str) and wanted == "mle":
            if data.shape[0] < width:
                raise ValueError("n_components='mle' is only supported if n_samples >= n_features")
            found = leading(most)
            return found, likeliest_count(found.fit.s[:width], data.shape[0])
        if isinstance(wanted, int | np.integer) and wanted is not False and wanted == 0:
            return leading(1), 0
        if not (isinstance(wanted, numbers.Real) and 0 < float(wanted) < 1):
            count = most if wanted is None else rank_for(wanted, data)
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
        deviations = found.deviations / found.divisors if self.scale else found.deviations
        return shares_of(found.fit.s / np.sqrt(samples), deviations)

    def _describe(self, found: Decomposition, count: int, data: Any, width: int) -> None:
        fit, samples, dtype = found.fit, data.shape[0], data.dtype
        self.n_components_ = self._n_features_out = count
        self.n_samples_, self.n_iter_ = samples, fit.n_iter
        self.components_ = np.ascontiguousarray(fit.U[:, :count].T)
        self.singular_values_, self.mean_ = fit.s[:count], found.means.astype(dtype)
        shares = self._shares_of(found, samples)
        first_share, shares = shares[0] or 1, shares[:count]
        shares /= max(shares.sum(), 1)  # Rounding may have taken them past it.
        self.explained_variance_ratio_ = shares.astype(dtype)

        spreads = self.singular_values_ / np.sqrt(samples - 1)
        left_out = min(samples, width) - count
        mean_share = max(1 - shares.sum(), 0) / left_out if left_out > 0 else 0
        noise = fit.s[0] / np.sqrt(samples - 1) * np.sqrt(mean_share / first_share)
        with np.errstate(over="ignore"):
            self.explained_variance_ = (spreads**2).astype(dtype)
            self.noise_variance_ = float(noise**2)
        deviations = found.divisors if self.scale else found.deviations
        self._axes = PrincipalAxes(
            self.components_, spreads, noise, found.means, deviations, bool(self.scale)
        )
        self.scale_ = self._axes.divisors.astype(dtype) if self.scale else None
