"""``locate``, ``hankel`` and phase retrieval, beside the specialists."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

import lrcore

from . import structured
from .contests import Contest


def ranges(reach: float | None) -> Contest:
    seen, points = structured.cities(reach)
    return Contest(
        lambda: lrcore.locate(seen).positions,
        {"shortest paths, then stress": lambda: structured.scaling_then_stress(seen)},
        lambda found: f"{structured.position_error(found, points):.1f} km",
    )


def tones(n: int, rank: int | None) -> Contest:
    samples, whole = structured.tones(n)
    return Contest(
        lambda: lrcore.hankel(samples, rank).fill(),
        {"hard thresholding by FFT": lambda: structured.hankel_projections(samples, 6)},
        lambda found: f"error {np.linalg.norm(found - whole) / np.linalg.norm(whole):.0e}",
    )


def phases(side: int) -> Contest:
    masks, intensities, picture = structured.diffraction(side)

    def ours() -> Any:
        F = structured.through_masks(masks)
        operator = lrcore.operators.RankOne(F, F)
        fit = lrcore.admira(intensities.ravel(), 1, operator=operator, psd=True, tol=1e-7)
        return fit.U[:, 0] * fit.s[0] ** 0.5

    return Contest(
        ours,
        {"alternating projections": lambda: structured.error_reduction(masks, intensities)},
        lambda found: f"error {structured.phase_error(found, picture):.0e}",
    )


CONTESTS: dict[str, Callable[[], Contest]] = {
    "ranges": functools.partial(ranges, None),
    "ranges-900": functools.partial(ranges, 900),
    **{f"tones-{n}": functools.partial(tones, n, 6) for n in (2047, 100_001)},
    **{f"tones-{n}-no-rank": functools.partial(tones, n, None) for n in (2047, 100_001)},
    **{f"phases-{side}": functools.partial(phases, side) for side in (32, 128)},
}
