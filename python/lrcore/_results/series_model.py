"""What :func:`complete` has learned of a table in time order. See ``bayes/series`` in the core."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .._base import _core
from .._base.types import Array, Shape
from .._input.arrays import as_indices
from .._input.stamps import Clock
from .archive import Archive
from .posterior import conformal_multiple

_KINDS = _core.KINDS_OF_GAP  # It is also the kind of a cell that the process does not reach.


class Process(NamedTuple):
    kernels: Array  # Each row is a length, an order, a period and a number of cycles.
    loadings: Array
    loading_covariances: Array
    factor_mix: Array
    own_mix: Array

    @property
    def cycle(self) -> int:
        """The longest period, which the others divide, or 1."""
        return int(self.kernels[:, 2].max())


class SeriesModel(NamedTuple):
    """Its values are on the scale of the model: logarithms, in a column that has them."""

    along_rows: bool
    clock: Clock | None
    steps: Array  # Of each row on the clock, or of each column on the grid. NaN is none.
    process: Process
    centre: Array  # These two standardise each series.
    scale: Array
    factors: Array  # Over the whole circle, if time runs along the columns.
    shares: Array  # For each kind of gap, the process's share beside the plain model's.
    scores: tuple[Array, ...]  # For each kind of gap.
    deviations: Array  # These two have the table's shape.
    kinds: Array

    @staticmethod
    def of_core(found: Any, clock: Clock | None, true_steps: Array | None) -> SeriesModel:
        steps = np.where(found.steps < 0, np.nan, found.steps)
        own = {
            "clock": clock,
            "steps": true_steps if found.along_rows and true_steps is not None else steps,
            "process": Process(**vars(found.process)),
            "scores": tuple(found.scores),
        }
        return SeriesModel(*((vars(found) | own)[name] for name in SeriesModel._fields))

    def dark_columns(self) -> Array:
        """Flags those that were blackouts, if time runs along them."""
        return np.asarray(((self.kinds >= _KINDS // 2) & (self.kinds < _KINDS)).any(axis=0))

    def half_width(self, i: Array, j: Array, level: float) -> Array:
        """Of the intervals at these cells, or NaN where the process has none."""
        multiples = np.array([*(conformal_multiple(each, level) for each in self.scores), np.nan])
        scale = self.scale[j if self.along_rows else i]
        half: Array = multiples[self.kinds[i, j]] * self.deviations[i, j] * scale
        return half

    def store(self, archive: Archive) -> None:
        archive.needs_version(3)
        archive.header["series"] = {"along_rows": self.along_rows, "clock": self.clock}
        fields = ("steps", "centre", "scale", "factors", "shares", "deviations", "kinds")
        archive.put("series", **{name: getattr(self, name) for name in fields})
        archive.put("series", **self.process._asdict())
        archive.put("series_scores", **{str(kind): each for kind, each in enumerate(self.scores)})

    @staticmethod
    def restored(archive: Archive, shape: Shape) -> SeriesModel | None:
        if "series" not in archive.header:
            return None
        stored = archive.part("series")
        along_rows, clock = bool(stored.header["along_rows"]), stored.header["clock"]
        clock = clock and Clock(float(clock[0]), float(clock[1]), float(clock[2]), str(clock[3]))
        moments, count = shape if along_rows else shape[::-1]
        process = _stored_process(stored, count)

        steps = stored.vector("steps").astype(np.float64, casting="same_kind")
        circle, rank = len(stored.arrays["factors"]), process.loadings.shape[1]
        known = steps[~np.isnan(steps)]
        as_indices("series_steps", known, None if along_rows else circle)
        if len(steps) != moments or len(known) == 0 or (clock and not clock.step > 0):
            raise ValueError("its series do not have a step for each moment")
        if process.cycle > np.ptp(known) + 1:
            raise ValueError("its series are shorter than their period")
        kinds = as_indices("series_kinds", stored.checked("kinds", *shape), _KINDS + 1)
        return SeriesModel(
            along_rows,
            clock,
            steps,
            process,
            stored.checked("centre", count),
            stored.checked("scale", count),
            stored.checked("factors", *((0, 0) if along_rows else (circle, rank))),
            stored.checked("shares", _KINDS),
            tuple(
                stored.checked(name, len(stored.vector(name)))
                for name in (f"scores_{kind}" for kind in range(_KINDS))
            ),
            stored.checked("deviations", *shape),
            kinds.astype(np.uint8),
        )


def _stored_process(stored: Archive, count: int) -> Process:
    size, rank = stored.arrays["factor_mix"].shape
    shapes = (size, 4), (count, rank), (count, rank * (rank + 1) // 2), (size, rank), (size, count)
    fields = zip(Process._fields, shapes, strict=True)
    process = Process(*(stored.checked(name, *sides) for name, sides in fields))
    if min(process.factor_mix.min(), process.own_mix.min(), process.cycle) <= 0:
        raise ValueError("its series have a weight or a period that is not positive")
    return process
