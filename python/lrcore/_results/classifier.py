"""Choosing among a column's levels, by ridge regression of their indicators."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy.sparse

from .._base.types import Array

_MOST_CLASSES = 1000  # The most frequent. Rarer levels, as of names, are never the likeliest.
_RIDGES = np.logspace(-4, 3, 22)  # Per row, on standardised features. The last leaves the mode.


class Classifier(NamedTuple):
    classes: Array  # Positions among the levels.
    slopes: Array  # Features by classes.
    intercepts: Array

    @staticmethod
    def fitted(features: Array, codes: Array) -> Classifier:
        """The ridge is chosen by generalised cross-validation, so there is no iteration."""
        count, counts = len(codes), np.bincount(codes)
        classes = np.argsort(-counts, kind="stable")[: min(np.count_nonzero(counts), _MOST_CLASSES)]
        indicators = scipy.sparse.csr_array((np.ones(count), (codes, np.arange(count))))[classes]
        shares = counts[classes] / count

        centre, scale = features.mean(axis=0), features.std(axis=0)
        scale[scale < 1e-6] = np.inf  # The features are of order 1, so this one is constant.
        standard = (features - centre) / scale
        variances, axes = np.linalg.eigh(standard.T @ standard / count)
        along = (indicators @ standard @ axes).T / count

        inverses = 1 / (variances + _RIDGES[:, None])
        kept = variances * inverses
        errors = shares @ (1 - shares) - (inverses * (2 - kept)) @ (along**2).sum(axis=1)
        freedom = np.maximum(1 - (1 + kept.sum(axis=1)) / count, 0)
        scores = np.divide(errors, freedom**2, np.full(len(errors), np.inf), where=freedom > 0)
        slopes = axes @ (inverses[scores.argmin(), :, None] * along) / scale[:, None]
        return Classifier(classes, slopes, shares - centre @ slopes)

    def choose(self, features: Array) -> Array:
        codes: Array = self.classes[(features @ self.slopes + self.intercepts).argmax(axis=1)]
        return codes
