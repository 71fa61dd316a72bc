"""What the estimators share: reading their input, and their options."""

from __future__ import annotations

from contextlib import AbstractContextManager
from typing import Any

import numpy as np
import scipy.sparse
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from .._base.threads import on_threads
from .._base.types import Array, Seed
from .._input.arrays import as_numbers, has_mask
from .._input.containers import can_read_columnar, columnar_library
from .._input.forms import PandasForm
from .._input.labels import labels_of
from .._input.scalars import check_rank, check_threads
from .._results.fit import Fit
from .._results.source import Source


def read_numbers(X: object) -> Any:
    """As the solvers read it. What they refuse is left to scikit-learn, which reads numerals."""
    try:
        return as_numbers("X", X)
    except TypeError:
        if has_mask(X) or columnar_library(X):
            raise
        return X


def rank_for(n_components: Any, data: Any, most: int | None = None) -> int:
    try:
        return check_rank("n_components", n_components, (most, most) if most else data.shape)
    except ValueError as error:
        raise ValueError(
            f"{error} (n_samples={data.shape[0]}, n_features={data.shape[1]})"
        ) from None


def without_duplicates(data: Any) -> Any:
    """scikit-learn adds them up."""
    if not scipy.sparse.issparse(data):
        return data
    # A second view of the arrays, since asking leaves a note on the matrix.
    compressed = data.tocsr() if data.format == "coo" else type(data)(data)
    if not compressed.has_canonical_format:
        compressed = compressed.copy()
        compressed.sum_duplicates()
    return compressed


def has_gaps(data: Any) -> bool:
    return not scipy.sparse.issparse(data) and bool(np.isnan(data.min()))


def shares_of(deviations: Array, of_columns: Array) -> Array:
    """Each variance over the columns' total."""
    unit = of_columns.max() or 1
    shares: Array = (deviations / unit) ** 2 / (np.sum((of_columns / unit) ** 2) or 1)
    return shares


class Transformer(TransformerMixin, BaseEstimator):  # type: ignore[misc]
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
        numbers = read_numbers(X)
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

    def _on_own_threads(self) -> AbstractContextManager[None]:
        return on_threads(check_threads(self.n_threads))

    def _keep(self, fit: Fit) -> None:
        fit._source = Source()  # An estimator does not carry its training data about.
        self.fit_, self.n_iter_ = fit, max(fit.n_iter, 1)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan, tags.input_tags.sparse = True, self._takes_sparse
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags
