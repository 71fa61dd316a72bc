"""How many measurements a rank needs."""

import math

from .types import Shape


def unknowns(shape: Shape, rank: int) -> int:
    """The degrees of freedom of a matrix of this rank."""
    return rank * (sum(shape) - rank)


def largest_determined_rank(shape: Shape, observations: int) -> int:
    """The highest rank with no more unknowns than observations, or 1."""
    rank = (sum(shape) - math.isqrt(max(sum(shape) ** 2 - 4 * observations, 0))) // 2
    return max(1, min(rank - (unknowns(shape, rank) > observations), *shape))
