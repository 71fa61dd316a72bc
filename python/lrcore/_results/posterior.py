"""What :func:`complete` has learned of a table's rows and columns."""

from __future__ import annotations

import math
import statistics
from typing import Any, NamedTuple

import numpy as np

from .._base import _core
from .._base.runtime import serial_blas
from .._base.threads import allowed_threads
from .._base.types import Array, Shape
from .._input.arrays import contiguous
from .._input.coordinates import Entries
from .._input.mask import load_mask
from .archive import Archive

# Weights that differ by the first factor are idle if their noise differs by less than the second.
_DIFFERENT_WEIGHTS, _SAME_NOISE = 4, 1.2
_LARGEST_LOG = 709  # Of a float64.


class Beliefs(NamedTuple):
    """About the rows, or the columns, in standardised units. See ``lrcore/complete.hpp``."""

    moments: Array
    noise: Array
    prior_mean: Array
    prior_covariance: Array
    noise_prior: Array

    @property
    def means(self) -> Array:
        """Of each line's (1, offset, factors)."""
        return self.moments[:, : len(self.prior_mean) + 1]

    def with_prior(self) -> Beliefs:
        """With one more line, which has no observations."""
        mean = np.append(1, self.prior_mean)
        covariance = np.pad(self.prior_covariance, (1, 0))
        if self.moments.shape[1] == 2 * len(mean):  # Means and variances.
            line = np.append(mean, covariance.diagonal())
        else:
            packed = (np.outer(mean, mean) + covariance)[np.triu_indices(len(mean))]
            line = np.pad(packed, (0, self.moments.shape[1] - len(packed)))
        return self._replace(
            moments=np.vstack([self.moments, line]),
            noise=np.append(self.noise, self.noise_prior[0]),
        )


class Units(NamedTuple):
    """A value is ``centre + scale * standardised``, with a number of each kind per column."""

    centre: Array
    scale: Array
    doubt: Array  # The scale of the intervals. It differs for a constant column, whose scale is 0.


class Weighting(NamedTuple):
    """What a fit has learned of its weights. See ``lrcore/complete.hpp``."""

    floor: float
    reference: Array
    scores: Array  # As the posterior's, but with each cell's own weight.

    @staticmethod
    def of_core(found: Any) -> Weighting:
        return Weighting(found.floor, found.reference, np.sort(found.scores))

    def noise(self, cols: Array, weights: Array) -> Array:
        """Over that of a cell whose weight is not known. An unseen column is a typical one."""
        with np.errstate(over="ignore"):
            noise: Array = self.floor + self._references()[cols] / weights
        return noise

    def is_idle(self, cols: Array, weights: Any) -> bool:
        """Whether these weights plainly differ, and yet the floor evens them out."""
        with np.errstate(over="ignore"):
            variances = self.reference[cols] / weights
        low, high = variances.min(), variances.max()
        is_even = self.floor + high < _SAME_NOISE * (self.floor + low)
        return bool(is_even and high > _DIFFERENT_WEIGHTS * low)

    def _references(self) -> Array:
        return np.append(self.reference, np.median(self.reference))

    def store(self, archive: Archive) -> None:
        archive.needs_version(3)
        archive.put("weighting", **{name: np.atleast_1d(x) for name, x in self._asdict().items()})

    @staticmethod
    def restored(archive: Archive, cols: int) -> Weighting | None:
        if not any(name.startswith("weighting_") for name in archive.arrays):
            return None
        floor = archive.checked("weighting_floor", 1)
        reference = archive.checked("weighting_reference", cols)
        if floor[0] <= 0 or reference.min() < 0:
            raise ValueError("its weighting is negative")
        scores = archive.checked("weighting_scores", archive.arrays["scores"].size)
        return Weighting(float(floor[0]), reference, scores)


class Guide(NamedTuple):
    """How a new row's prior follows from which columns it has. See ``lrcore/complete.hpp``."""

    axes: Array
    slopes: Array
    covariance: Array
    centres: Array
    fewest: float

    def store(self, archive: Archive) -> None:
        archive.needs_version(3)
        archive.put("guide", **{name: np.atleast_1d(x) for name, x in self._asdict().items()})

    @staticmethod
    def restored(archive: Archive, cols: int, size: int) -> Guide | None:
        if not any(name.startswith("guide_") for name in archive.arrays):
            return None
        features = len(archive.vector("guide_centres"))
        return Guide(
            archive.checked("guide_axes", cols, features - 1),
            archive.checked("guide_slopes", features, size),
            archive.checked("guide_covariance", size, size),
            archive.checked("guide_centres", features),
            float(archive.checked("guide_fewest", 1)[0]),
        )


class Posterior(NamedTuple):
    rows: Beliefs
    cols: Beliefs
    units: Units
    scores: Array  # Held-out errors over their predicted deviations, ascending.
    logged: Array | None = None  # If any column is modelled by its logarithm, a flag for each.
    guide: Guide | None = None

    def on_original_scale(self, values: Array, j: Array) -> Array:
        """Of modelled values in these columns, which broadcast to them. It works in place."""
        if self.logged is not None:
            np.exp(np.minimum(values, _LARGEST_LOG), out=values, where=self.logged[j])
        return values

    def on_model_scale(self, values: Array, j: Array) -> Array:
        """The reverse, as a copy in float64. A value with no logarithm is far below the rest."""
        values = values.astype(np.float64)
        if self.logged is not None:
            np.log(np.maximum(values, np.finfo(float).tiny), out=values, where=self.logged[j])
        return values

    def standardised(self, rows: Array) -> Array:
        """Whole rows as the model sees them."""
        centre, scale, _ = self.units
        values = self.on_model_scale(rows, np.arange(len(scale))) - centre
        standard: Array = np.divide(values, scale, np.zeros_like(values), where=scale > 0)
        return standard

    def half_width(self, i: Array, j: Array, level: float, noise: Array | float = 1.0) -> Array:
        """Of the intervals at these flat int64 positions, with this multiple of the noise."""
        variances = _core.variances(rows=self.rows, cols=self.cols, i=i, j=j)
        variances += self.rows.noise[i] * self.cols.noise[j] * noise
        half: Array = (
            conformal_multiple(self.scores, level) * np.sqrt(variances) * self.units.doubt[j]
        )
        return half

    def mean(self, i: Array, j: Array) -> Array:
        """The expected entries at these positions, or their expected logarithms."""
        left, right = self.rows.means[i], self.cols.means[j]
        standard = np.einsum("ij,ij->i", _partnered(left), right)
        mean: Array = self.units.centre[j] + self.units.scale[j] * standard
        return mean

    def with_unseen_lines(self) -> Posterior:
        """With one more row and column, at the end, of which nothing is known but the priors."""
        typical = (np.append(each, np.median(each)) for each in self.units)
        logged = None if self.logged is None else np.append(self.logged, self.logged.all())
        guide = self.guide and self.guide._replace(axes=np.pad(self.guide.axes, [(0, 1), (0, 0)]))
        rows, cols = self.rows.with_prior(), self.cols.with_prior()
        return Posterior(rows, cols, Units(*typical), self.scores, logged, guide)

    def modelled_entries(self, entries: Entries) -> Entries:
        """On the scale of the model, in float64."""
        if self.logged is not None:
            return _logarithms(entries, self.logged)
        return entries._replace(values=contiguous(entries.values, np.float64))

    def estimate_rows(self, entries: Entries, noise: Array | None = None) -> Array:
        """New rows, whole, from some of their entries, which may have these multiples of noise."""
        threads, units = allowed_threads(), self.units
        # An empty column kept its prior. Its unit is a guess, so its values say nothing.
        was_empty = (self.cols.means[:, 1:] == self.cols.prior_mean).all(axis=1)
        informative = units._replace(scale=np.where(was_empty, 0, units.scale))
        measured = load_mask(self.modelled_entries(entries), 1, threads)
        with serial_blas:
            left = _core.fold_in(
                measured,
                rows=self.rows,
                cols=self.cols,
                units=informative,
                noise=np.empty(0) if noise is None else noise,
                guide=self.guide,
                threads=threads,
            )
        estimate: Array = _partnered(left) @ self.cols.means.T
        estimate *= units.scale
        estimate += units.centre
        return self.on_original_scale(estimate, np.arange(len(units.scale)))

    def store(self, archive: Archive) -> None:
        archive.arrays["scores"] = self.scores
        for prefix, group in (("rows", self.rows), ("cols", self.cols), ("units", self.units)):
            archive.put(prefix, **group._asdict())
        if self.logged is not None:
            archive.needs_version(3)
            archive.arrays["logged"] = self.logged
        if self.guide:
            self.guide.store(archive)

    @staticmethod
    def restored(archive: Archive, shape: Shape) -> Posterior:
        m, n = shape
        units = Units(*(archive.checked(f"units_{name}", n) for name in Units._fields))
        scores = archive.checked("scores", archive.arrays["scores"].size)
        rows, cols = _stored_beliefs(archive, "rows", m), _stored_beliefs(archive, "cols", n)
        logged = archive.checked("logged", n) > 0 if "logged" in archive.arrays else None
        guide = Guide.restored(archive, n, len(rows.prior_mean))
        return Posterior(rows, cols, units, scores, logged, guide)


def _logarithms(entries: Entries, logged: Array) -> Entries:
    """A value that has none is left out."""
    kept = (entries.values > 0) | ~logged[entries.cols]
    cols, values = entries.cols[kept], entries.values[kept].astype(np.float64)
    np.log(values, out=values, where=logged[cols])
    return Entries(entries.rows[kept], cols, values, entries.shape)


def _partnered(means: Array) -> Array:
    """A row's offset meets a column's 1, and its 1 a column's offset."""
    return means[:, [1, 0, *range(2, means.shape[1])]]


def _stored_beliefs(archive: Archive, prefix: str, lines: int) -> Beliefs:
    size = len(archive.arrays["rows_prior_mean"])
    is_diagonal = archive.arrays["rows_moments"].shape[1:] == (2 * size + 2,)
    width = 2 * size + 2 if is_diagonal else max((size + 1) * (size + 2) // 2, 8)
    shapes = (lines, width), (lines,), (size,), (size, size), (2,)
    fields = zip(Beliefs._fields, shapes, strict=True)
    return Beliefs(*(archive.checked(f"{prefix}_{name}", *sides) for name, sides in fields))


def conformal_multiple(scores: Array, level: float) -> float:
    """The split conformal quantile. Beyond the scores' reach, a Gaussian tail carries on."""
    place = math.ceil((len(scores) + 1) * level)
    if place <= len(scores):
        return float(scores[place - 1])

    def gaussian(share: float) -> float:
        return -statistics.NormalDist().inv_cdf((1 - share) / 2)

    if len(scores) == 0:
        return gaussian(level)
    return float(scores[-1]) * gaussian(level) / gaussian(len(scores) / (len(scores) + 1))
