"""Between rows and their coordinates along principal axes."""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from .._base.types import Array
from .._input.arrays import row_blocks


class PrincipalAxes(NamedTuple):
    axes: Array  # Orthonormal rows.
    spreads: Array  # The standard deviation along each,
    noise: float  # and along any other direction.
    means: Array  # These two describe the columns, in double precision.
    deviations: Array
    scaled: bool  # Whether the columns are divided by their deviations.

    @property
    def divisors(self) -> Array:
        return np.where(self.scaled & (self.deviations > 0), self.deviations, 1)

    def coordinates(self, data: Any) -> Array:
        """A mean that could swamp the spread is subtracted before the product, not after."""
        weights = (self.axes / self.divisors).T.astype(data.dtype)
        shifts = self.means.astype(data.dtype)
        if scipy.sparse.issparse(data):
            heavy = np.abs(self.means) > self.deviations  # These have few zeros.
            shifts[~heavy] = 0
            found = data @ np.where(heavy[:, None], 0, weights)
            if heavy.any():
                columns = data.tocsr() if data.format == "coo" else data
                found += (columns[:, heavy].toarray() - shifts[heavy]) @ weights[heavy]
        else:
            found = np.concatenate([(block - shifts) @ weights for _, block in row_blocks(data)])
        found -= (self.means - shifts) @ weights
        return np.asarray(found)

    def rows(self, coordinates: Array) -> Array:
        rows: Array = coordinates @ (self.axes * self.divisors).astype(self.axes.dtype)
        rows += self.means
        return rows

    def filled(self, data: Array) -> Array:
        """With each NaN replaced by its mean given the rest of its row, as in probabilistic PCA."""
        unit, divisors = self.spreads[0] or 1, self.divisors
        noise = max((self.noise / unit) ** 2, float(np.finfo(self.axes.dtype).eps))
        loadings = self.axes.T * np.sqrt(np.maximum((self.spreads / unit) ** 2 - noise, 0))
        ridge = noise * np.eye(len(self.axes))
        filled = data.copy()
        for i in np.flatnonzero(np.isnan(data).any(axis=1)):
            gaps = np.isnan(data[i])
            seen, values = loadings[~gaps], ((data[i] - self.means) / divisors)[~gaps]
            factors = np.linalg.solve(seen.T @ seen + ridge, seen.T @ values)
            filled[i, gaps] = self.means[gaps] + divisors[gaps] * (loadings[gaps] @ factors)
        return filled
