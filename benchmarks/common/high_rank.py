"""H1 to H3: well-filled matrices of high rank, beside NumPy code that spends its time in sgemm."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.linalg

import lrcore

from . import peers
from .contests import Contest
from .measuring import Job

_STRIP = 192  # Rows at a time, so that a residual is used while it is in cache.
SHARES = {"H1": 0.4, "H2": 0.8}
TOLERANCES = {"H1": 6e-5, "H2": 8e-5, "H3": 3e-5}  # For asv. The contests find their own.


def workload(name: str) -> tuple[Any, lrcore.LowRank]:
    """A float32 array, and the true matrix."""
    if name == "H3":
        return lrcore.datasets.make_corrupted((2000, 2000), 50, dtype="f4")
    seen, truth = lrcore.datasets.make_completion((1500, 1500), 100, fraction=SHARES[name])
    data = np.full(seen.shape, np.nan, np.float32)
    data[seen.rows, seen.cols] = seen.values
    return data, truth


def solver(name: str) -> Callable[..., lrcore.Fit]:
    return lrcore.lrmc if name == "H3" else lrcore.admira


def _whitened(tall: Any) -> tuple[Any, Any]:
    """Q and R of a QR factorisation, by Cholesky's method."""
    root = scipy.linalg.cholesky((tall.T @ tall).astype(float), check_finite=False)
    inverse = scipy.linalg.lapack.dtrtri(root)[0]
    return tall @ inverse.astype(tall.dtype), root.astype(tall.dtype)


def _sketch(matrix: Any, rank: int, spare: int, powers: int) -> tuple[Any, Any]:
    """Factors of a rough truncated SVD. The second is orthonormal."""
    image = matrix @ np.random.default_rng(1).standard_normal((matrix.shape[1], rank + spare), "f4")
    for _ in range(powers):
        basis = _whitened(matrix.T @ _whitened(image)[0])[0]
        image = matrix @ basis
    best = np.linalg.eigh(image.T @ image).eigenvectors[:, spare:]
    return image @ best, basis @ best


def _improve_rows(own: Any, basis: Any, values: Any, mask: Any) -> None:
    """Two steps of conjugate gradients on each row's least squares."""
    across = np.ascontiguousarray(basis.T)
    work = np.empty((_STRIP, len(basis)), np.float32)

    def squares(rows: Any) -> Any:
        return np.einsum("ij,ij->i", rows, rows)[:, None] + np.float32(1e-30)

    for first in range(0, len(own), _STRIP):
        rows, seen = own[first : first + _STRIP], mask[first : first + _STRIP]
        cells = work[: len(rows)]
        np.multiply(np.matmul(rows, across, out=cells), seen, out=cells)
        slope = np.subtract(values[first : first + _STRIP], cells, out=cells) @ basis
        np.multiply(np.matmul(slope, across, out=cells), seen, out=cells)
        before = squares(slope)
        length = before / squares(cells)
        rest = slope - length * (cells @ basis)
        after = squares(rest)
        turn = rest + after / before * slope
        np.multiply(np.matmul(turn, across, out=cells), seen, out=cells)
        rows += length * slope + after / squares(cells) * turn


def alternating_least_squares(data: Any, rank: int, sweeps: int) -> tuple[Any, Any]:
    """Factors L and R of L R'."""
    is_seen = data == data
    values, mask = np.where(is_seen, data, np.float32(0)), is_seen.astype(np.float32)
    turned = np.ascontiguousarray(values.T), np.ascontiguousarray(mask.T)
    left, right = _sketch(values, rank, rank // 2, 3)
    left *= np.float32(is_seen.size / np.count_nonzero(is_seen))
    for _ in range(sweeps):
        _improve_rows(left, right, values, mask)
        left, root = _whitened(left)
        right = right @ root.T
        _improve_rows(right, left, *turned)
        right, root = _whitened(right)
        left = left @ root.T
    return left, right


def clipped_tangent_steps(data: Any, rank: int, steps: int) -> tuple[Any, Any]:
    """The same for data with outliers: steps along the residual, under a falling limit."""
    limit, stride = 3 * float(abs(data[::9, ::9]).mean()), np.float32(1.15)
    left, right = _sketch(np.clip(data, -limit, limit), rank, 10, 1)
    work = np.empty((_STRIP, data.shape[1]), np.float32)
    for _ in range(steps):
        limit *= 0.4
        basis, root = _whitened(left)
        across, down, along = np.ascontiguousarray(right.T), np.empty_like(left), 0
        for first in range(0, len(data), _STRIP):
            rows = slice(first, first + _STRIP)
            cells = np.matmul(left[rows], across, out=work[: len(left[rows])])
            np.clip(np.subtract(data[rows], cells, out=cells), -limit, limit, out=cells)
            down[rows], along = cells @ right, along + basis[rows].T @ cells
        # The matrix of this rank that has the new products with both bases.
        columns = left + stride * down
        right, scales = _whitened((root @ across + stride * along).T)
        left = columns @ np.linalg.solve(basis.T @ columns, scales.T)
    return left, right


def contest(name: str) -> Contest:
    data, truth = workload(name)
    dense, accuracy = truth.to_array(), 3e-5 if name == "H3" else 1e-4
    theirs = clipped_tangent_steps if name == "H3" else alternating_least_squares

    def is_accurate(estimate: Any) -> bool:
        return bool(np.linalg.norm(estimate - dense) <= accuracy * np.linalg.norm(dense))

    def is_enough(count: int) -> bool:
        left, right = theirs(data, truth.rank, count)
        return is_accurate(left @ right.T)

    ours = functools.partial(solver(name), data, truth.rank)
    tol = peers.loosest(lambda tol: is_accurate(ours(tol=tol).to_array()))
    count = peers.fewest(is_enough, {"H1": 7, "H2": 3, "H3": 10}[name], 40)
    job: Job = functools.partial(theirs, data, truth.rank, count)
    return Contest(lambda: ours(tol=tol), peers.on_either_count(f"NumPy, {count} steps", job))


CONTESTS: dict[str, Callable[[], Contest]] = {
    name: functools.partial(contest, name) for name in TOLERANCES
}
