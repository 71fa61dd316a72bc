"""Aliases for annotations."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Shape: TypeAlias = tuple[int, int]
Seed: TypeAlias = int | np.random.Generator | np.random.RandomState | None
Triplet: TypeAlias = tuple[Array, Array, Array]
"""U, s and V as the core takes and gives them: V is not transposed, and s is float64."""
