"""Checks of a LinearOperator of the caller's own."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.sparse.linalg import aslinearoperator

from .._base.types import Array, Shape
from .arrays import checked_array

_IF_COMPLEX = (
    ". A complex operator's rmatvec must keep its imaginary part; to recover a real matrix, stack "
    "the real and imaginary parts of the measurements as a real operator"
)


def check_linear_operator(op: object, shape: Shape) -> Any:
    if np.ma.is_masked(op):
        raise TypeError("op has masked entries; an operator needs every one")
    try:
        operator = aslinearoperator(op)
    except TypeError:
        raise TypeError(
            f"op must be a scipy.sparse.linalg.LinearOperator, not a {type(op).__name__}"
        ) from None
    if operator.shape[0] < 1 or operator.shape[1] != math.prod(shape):
        raise ValueError(
            f"op has shape {operator.shape}; it needs at least one row, and a column for each of "
            f"the {math.prod(shape)} entries of shape {shape}"
        )
    return operator


def checked_product(name: str, result: object, shape: tuple[int, ...], is_complex: bool) -> Array:
    """What one of the operator's products returned: finite, of this shape, and real if it is."""
    array = checked_array(name, result, shape)
    if array.dtype.kind == "c" and not is_complex:
        raise TypeError(f"{name} is complex; give the LinearOperator a complex dtype")
    return array


def check_adjoint(
    forward: Callable[[Array], Array],
    adjoint: Callable[[Array], Array],
    entries: int,
    is_complex: bool,
    name: str = "op",
) -> None:
    """Compare <A x, y> with <x, A' y>, for a random x and two y.

    With y = A x, a wrong scale stands out. With a random y, so does an error in a few rows.
    """
    random = np.random.default_rng(0)

    def draw(size: int) -> Array:
        parts = random.standard_normal((2, size))
        return np.asarray(parts[0] + 1j * parts[1] if is_complex else parts[0])

    x = draw(entries)
    image = forward(x)
    scale = np.abs(image).max()
    if scale == 0:
        raise ValueError(f"{name}.matvec returns zeros for a random matrix: it measures nothing")
    image = image / scale
    for y in (image, draw(len(image))):
        left = np.vdot(y, image)
        right = np.vdot(adjoint(y) / scale, x)
        # The size that such a product has by chance. Single precision inside op stays far below.
        chance = np.linalg.norm(image) * np.linalg.norm(y) / math.sqrt(len(y))
        if not abs(left - right) <= 1e-3 * (chance + abs(left)):
            raise ValueError(
                f"{name}.rmatvec is not the adjoint of {name}.matvec: <y, A x> is "
                f"{left * scale:.6g} but <A' y, x> is {right * scale:.6g}. Check its scale, "
                "its conjugation, and that both flatten the matrix in C order"
                + (_IF_COMPLEX if is_complex else "")
            )
