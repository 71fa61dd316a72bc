"""Principal axes: between rows and their coordinates, and as the Gaussian of probabilistic PCA."""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse
import scipy.special

from .._base.types import Array
from .._input.arrays import row_blocks

_ROUNDINGS = 16  # Of the first spread, in its precision: what an SVD cannot tell from zero.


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

    @property
    def rounding(self) -> float:
        """A spread that is no larger is as good as zero."""
        return float(_ROUNDINGS * np.finfo(self.axes.dtype).eps * self.spreads.max(initial=0))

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

    def covariance(self, inverse: bool = False) -> Array:
        axes, power = self.axes.astype(np.float64), -1 if inverse else 1
        along, across = self._regular_spreads() if inverse else (self.spreads, self.noise)
        along, across = np.maximum(along, self.noise) ** (2 * power), across ** (2 * power)
        if len(axes) == axes.shape[1]:  # There is no other direction.
            across = 0
        matrix = (axes.T * (along - across)) @ axes + across * np.eye(axes.shape[1])
        in_units: Array = matrix * np.outer(self.divisors**power, self.divisors**power)
        return in_units

    def log_likelihoods(self, data: Any) -> Array:
        """Of each row's values, with NaN for a gap."""
        along, across = self._regular_spreads()
        axes, divisors = self.axes.astype(np.float64), self.divisors
        excess = np.sqrt((along / across) ** 2 - 1)  # The covariance is across^2 (I + L L').

        def of_rows(rows: Array, seen: Any) -> Array:
            basis, lengths, _ = np.linalg.svd(axes.T[seen] * excess, full_matrices=False)
            z = ((rows - self.means) / divisors)[:, seen] / across
            inside, variances = z @ basis, 1 + lengths**2
            outside = ((z - inside @ basis.T) ** 2).sum(axis=1) * (len(basis) > len(lengths))
            size = np.log(variances).sum() + 2 * np.log(across * divisors[seen]).sum()
            squares = outside + inside**2 @ (1 / variances)
            found: Array = -(squares + size + len(basis) * np.log(2 * np.pi)) / 2
            return found

        is_sparse = scipy.sparse.issparse(data)
        data, step = data.tocsr() if is_sparse else data, max(len(axes), 2**20 // data.shape[1])
        found = np.zeros(data.shape[0])
        for first in range(0, len(found), step):
            block = data[first : first + step]
            block = block.toarray() if is_sparse else block
            found[first : first + step] = of_rows(block, slice(None))
        for i in np.flatnonzero(np.isnan(found)):
            seen = ~np.isnan(data[i])
            found[i] = of_rows(data[[i]], seen)[0] if seen.any() else 0
        return found

    def filled(self, data: Array) -> Array:
        """With each NaN replaced by its mean given the rest of its row."""
        unit, divisors = self.spreads.max(initial=0) or 1, self.divisors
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

    def _regular_spreads(self) -> tuple[Array, float]:
        """Along the axes and across them, with none below rounding, so that a density exists."""
        across = max(float(self.noise), self.rounding) or 1
        return np.maximum(self.spreads, across, dtype=np.float64), across


def likeliest_count(singular_values: Array, samples: int) -> int:
    """Of components, given all of a centred table's values.

    It has the most evidence by Laplace's approximation: equation 30 of Minka, "Automatic Choice of
    Dimensionality for PCA", 2000.
    """
    eps, width = np.finfo(singular_values.dtype).eps, len(singular_values)
    relative = singular_values.astype(np.float64) / (singular_values[0] or 1)
    count = int(np.count_nonzero(relative > _ROUNDINGS * eps))
    if count < width or width == 1:  # With no noise, the evidence has no bound.
        return max(count, 1)

    variances, k = relative**2, np.arange(1, width)
    noise = np.cumsum(variances[::-1])[-2::-1] / (width - k)
    freedom, halves = width * k - k * (k + 1) / 2, (width - k + 1) / 2
    prior = np.cumsum(scipy.special.gammaln(halves) - halves * np.log(np.pi) - np.log(2))
    fit = np.cumsum(np.log(variances[:-1])) + (width - k) * np.log(noise)

    def logs(values: Array) -> Array:  # Equal variances would have none.
        return np.asarray(np.log(values.clip(float(eps) ** 2)))

    # The Hessian has a factor for each kept component and each later one.
    gaps = np.cumsum([logs(variances[i - 1] - variances[i:]).sum() for i in k])
    kept = np.cumsum([logs(1 / variances[i - 1] - 1 / variances[: i - 1]).sum() for i in k])
    rest = np.array([(width - i) * logs(1 / noise[i - 1] - 1 / variances[:i]).sum() for i in k])
    evidence = prior - (samples * fit + gaps + kept + rest) / 2
    evidence += (freedom + k) / 2 * np.log(2 * np.pi / samples)
    return int(evidence.argmax()) + 1
