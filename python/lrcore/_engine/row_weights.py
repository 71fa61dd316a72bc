"""Taming an operator whose strongest rows drown out the rest."""

import math

import numpy as np

from .._base.ranks import unknowns
from .._base.types import Array
from ..operators import Gaussian, Operator, PartialDCT

_PROBES = 6
_TOLERABLE_RATIO = 60


def row_weights(operator: Operator, rank: int) -> Array | None:
    """Weights for the measurements, or None if the operator needs none.

    Beside a row a thousand times as long, the others hardly count in the residual, and a solver
    comes to rest having fitted that row alone. Long rows are brought down to the length of the
    shortest that the rank needs. Shorter ones are not raised, which would magnify their noise.
    """
    if isinstance(operator, Gaussian | PartialDCT):
        return None
    random = np.random.default_rng(0)
    lengths = np.zeros(operator.n_measurements)
    for _ in range(_PROBES):
        lengths += np.abs(operator._forward(random.standard_normal(math.prod(operator.shape))))

    descending = np.sort(lengths[lengths > 0])[::-1]
    if len(descending) == 0:
        return None
    needed = 2 * unknowns(operator.shape, min(rank, *operator.shape))
    level = descending[min(needed, 3 * len(descending) // 4)]
    if descending[0] <= _TOLERABLE_RATIO * level:
        return None
    weights: Array = level / np.maximum(lengths, level)
    return weights
