"""Aliases for annotations, and the one record that the core reads."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Shape: TypeAlias = tuple[int, int]
Seed: TypeAlias = int | np.random.Generator | np.random.RandomState | None
Triplet: TypeAlias = tuple[Array, Array, Array]
"""U, s and V as the core takes and gives them: V is not transposed, and s is float64."""


class Settings(NamedTuple):
    """What every solver is told. ``observer(residual, triplet or None)`` returns True to stop."""

    tolerance: float
    max_iter: int
    seed: int
    threads: int
    observer: Callable[[float, Any], bool] | None = None
    observer_wants_iterate: bool = False
