"""How many measurements a rank needs."""

from . import _core
from .types import Shape


def unknowns(shape: Shape, rank: int) -> int:
    """The degrees of freedom of a matrix of this rank."""
    return rank * (sum(shape) - rank)


def largest_determined_rank(shape: Shape, observations: int) -> int:
    """The highest rank with no more unknowns than observations, or 1."""
    return _core.largest_determined_rank(*shape, observations)
