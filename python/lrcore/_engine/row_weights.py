"""Taming an operator whose strongest rows drown out the rest."""

from .._base import _core
from .._base.types import Array
from ..operators import Gaussian, Operator, PartialDCT


def row_weights(operator: Operator, rank: int) -> Array | None:
    """Weights for the measurements, or None if the operator needs none."""
    if isinstance(operator, Gaussian | PartialDCT):
        return None
    return _core.row_weights(operator._forward, *operator.shape, rank)
