"""Checks of options."""

import math
import numbers
import os

import numpy as np

from .._base import _core
from .._base.types import Shape

_LARGEST_COUNT = 2**63 - 1


def check_integer(name: str, value: object, low: int, high: int = _LARGEST_COUNT) -> int:
    limit = f"of at least {low}" if high == _LARGEST_COUNT else f"from {low} to {high}"
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be an integer {limit}, not {value!r}")
    if not low <= int(value) <= high:
        raise ValueError(f"{name} must be an integer {limit}, not {value}")
    return int(value)


def check_rank(name: str, value: object, shape: Shape) -> int:
    try:
        return check_integer(name, value, 1, min(shape))
    except (TypeError, ValueError) as error:
        raise type(error)(f"{error}: the matrix is {shape[0]} x {shape[1]}") from None


def check_real(
    name: str, value: object, low: float, high: float = math.inf, why: str = ""
) -> float:
    """Check that low <= value < high."""
    limit = f"at least {low:g}" + ("" if high == math.inf else f" and below {high:g}")
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, {limit}, not {value!r}")
    if not low <= float(value) < high:
        raise ValueError(f"{name} must be finite, {limit}, not {value}" + (why and f": {why}"))
    return float(value)


def check_positive(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a positive number, not {value!r}")
    if not 0 < float(value) < math.inf:
        raise ValueError(f"{name} must be positive and finite, not {value}")
    return float(value)


def check_share(name: str, value: object) -> float:
    share = check_positive(name, value)
    if share > 1:
        raise ValueError(f"{name} must be above 0 and at most 1, not {value}: it is a share")
    return share


def check_flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def check_choice(name: str, value: object, choices: tuple[str, ...]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {choices}, not {value!r}")
    return value


def check_shape(value: object) -> Shape:
    if not isinstance(value, tuple | list | np.ndarray) or np.shape(value) != (2,):
        raise TypeError(f"shape must be a pair (rows, columns), not {value!r}")
    return check_integer("shape[0]", value[0], 1), check_integer("shape[1]", value[1], 1)


def check_threads(n_threads: object) -> int:
    if n_threads is None:
        return _core.default_thread_count()
    # Each thread takes a stack, so absurd counts stop here.
    return check_integer("n_threads", n_threads, 1, max(256, os.cpu_count() or 1))


def check_random_state(random_state: object) -> np.random.Generator:
    if isinstance(random_state, np.random.Generator):
        return random_state
    if isinstance(random_state, np.random.RandomState):
        return np.random.default_rng(random_state.randint(2**31, size=4))
    if random_state is None:
        return np.random.default_rng()
    if isinstance(random_state, bool) or not isinstance(random_state, numbers.Integral):
        raise TypeError(
            f"random_state must be an integer, a NumPy generator or None, not {random_state!r}"
        )
    if int(random_state) < 0:
        raise ValueError(f"random_state must be at least 0, not {random_state}")
    return np.random.default_rng(int(random_state))
