"""Points from some of their distances."""

import math
import warnings
from typing import cast

import numpy as np

from .._base import _core
from .._base.memory import require_memory
from .._base.types import Array
from .._base.warnings import UnderdeterminedWarning
from .._engine.options import Options, Unpack, with_options
from .._engine.run import Run, default_tolerance
from .._input.distances import read_anchors, read_distances
from .._input.observations import ListedObservations
from .._input.scalars import check_integer
from .._results.fit import Solution, warn_unless_converged
from .._results.position_fit import PositionFit
from .._results.source import Source

_POOR_FIT = 0.25  # Noise this large would make some distances negative.
_FLAT = 1e-6  # Anchors whose least extent is below this share of their largest lie in a plane.


@with_options
def locate(
    distances: object, dim: int = 2, *, anchors: object = None, **options: Unpack[Options]
) -> PositionFit:
    """Find points from some of the distances among them.

    Parameters
    ----------
    distances : array_like, masked array, sparse array, DataFrame or Observed
        A square matrix with gaps, of distances and not their squares. One triangle is enough, and
        a pair that is given both ways has their mean. How their errors grow with them is learned.
    dim : int
        Of the space that the points are in.
    anchors : dict, DataFrame or array_like, optional
        Points whose places are known, and kept: ``{point: place}`` or a table of the same, by label
        if the data have labels. Or an array with a row for every point, and NaN for the others.
        Without anchors the result is centred, and may be turned or mirrored.
    max_iter : int, optional
        By default 20000.
    tol, random_state, n_threads, callback, progress
        As for :func:`admira`.

    Warns
    -----
    UnderdeterminedWarning
        If the distances and the anchors cannot fix every point.

    Examples
    --------
    >>> nan = float("nan")
    >>> ranges = [[nan, 4, 3, 5], [nan] * 4, [nan] * 4, [nan] * 4]
    >>> fit = locate(ranges, anchors={1: (0, 3), 2: (4, 0), 3: (0, 0)})
    >>> fit.positions[0].round(6).tolist()
    [4.0, 3.0]
    """
    run = Run("locate", options)
    entries, labels = read_distances(distances)
    first, second, lengths, (n, _) = entries
    dim = check_integer("dim", dim, 1, n - 1)
    fixed, places = read_anchors(anchors, n, dim, labels)
    require_memory(
        180 * len(lengths) + 330 * n * (dim + 1),
        f"locating {n} points from {len(lengths)} distances",
        "keep fewer distances for each point, or renumber the points to leave out unused ones",
    )
    # The core sees sizes near 1, about the anchors.
    origin = places.mean(axis=0) if len(fixed) else np.zeros(dim)
    exponent = math.frexp(max(lengths.max(), abs(places - origin).max(initial=0)))[1]

    def make_fit(solution: Solution) -> PositionFit:
        positions = np.ldexp(solution.triplet[0], exponent) + origin
        positions[fixed] = places
        return PositionFit(positions.astype(lengths.dtype), solution)

    made, found = run.solve(
        lambda settings: _core.locate(
            first,
            second,
            np.ldexp(lengths, -exponent, dtype=np.float64),
            settings,
            points=n,
            anchors=fixed,
            places=np.ldexp(places - origin, -exponent),
        ),
        make_fit,
        source=Source(ListedObservations(entries), labels),
        default_tol=default_tolerance(lengths.dtype),
        default_max_iter=20_000,
        plain_noise=False,
    )
    fit = cast(PositionFit, made)
    if fit.status == "stationary":
        offset = math.ldexp(found.error_offset, exponent)
        growth = "alike" if math.isinf(offset) else f"in proportion to the distance + {offset:.3g}"
        fit._remarks += (f"it took the errors to be {growth}",)
    if fit.converged and fit.residual > _POOR_FIT:
        fit._remarks += ("that is a poor fit: check dim, the units, and that none is squared",)
    _warn_if_loose(fit, found, fixed, places)
    warn_unless_converged("locate", fit)
    return fit


def _warn_if_loose(fit: PositionFit, found: "_core.Located", fixed: Array, places: Array) -> None:
    (n, dim), loose, reasons = fit.positions.shape, np.setdiff1d(found.loose, fixed), []
    if found.pieces > 1:
        reasons.append(f"the distances form {found.pieces} pieces with none between them")
    if len(loose):
        reasons.append(
            f"a point or a group needs distances to at least {dim + 1} others, and more in all "
            "than it has unknowns, or it can swing or be mirrored"
        )
    if len(fixed) and not _span_the_space(places):
        loose = np.setdiff1d(np.arange(n), fixed)
        reasons.append(
            f"the whole can be mirrored about the anchors, unless {dim + 1} of them span the space"
        )
    fit.undetermined_rows = fit.undetermined_cols = loose
    if len(loose):
        warnings.warn(
            f"distances cannot fix {len(loose)} of the {n} points (see fit.undetermined_rows): "
            f"{'; '.join(reasons)}. Measure more distances, or add anchors",
            UnderdeterminedWarning,
            stacklevel=3,
        )


def _span_the_space(places: Array) -> bool:
    extents = np.linalg.svd(places - places.mean(axis=0), compute_uv=False)
    return len(places) > places.shape[1] and bool(extents[-1] > _FLAT * extents[0])
