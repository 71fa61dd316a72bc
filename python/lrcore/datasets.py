"""Seeded random problems with known answers."""

import math

import numpy as np
from numpy.typing import DTypeLike

from ._base.memory import require_memory
from ._base.ranks import unknowns
from ._base.types import Array, Seed, Shape
from ._input.arrays import row_blocks
from ._input.observed import Observed
from ._input.scalars import (
    check_integer,
    check_random_state,
    check_rank,
    check_real,
    check_shape,
    check_share,
)
from ._results.low_rank import LowRank

__all__ = ["make_completion", "make_corrupted", "make_low_rank"]


def make_low_rank(
    shape: Shape,
    rank: int,
    *,
    condition_number: float | None = None,
    dtype: DTypeLike = np.float64,
    random_state: Seed = 0,
) -> LowRank:
    """The product of two standard Gaussian factors, in SVD form.

    Parameters
    ----------
    shape : (int, int)
    rank : int
    condition_number : float, optional
        If given, the singular values are replaced by a geometric sequence that starts at
        ``sqrt(m n)`` and falls by this factor in all.
    dtype : float32, float64, complex64 or complex128
    random_state : int, NumPy generator or None
    """
    m, n = check_shape(shape)
    rank = check_rank("rank", rank, (m, n))
    if np.dtype(dtype) not in (np.float32, np.float64, np.complex64, np.complex128):
        raise TypeError(
            f"dtype must be float32, float64 or their complex types, not {np.dtype(dtype)}"
        )
    require_memory(48 * (m + n) * rank, "make_low_rank", "use a smaller shape or rank")
    random = check_random_state(random_state)

    left, right = _normal(random, (m, rank), dtype), _normal(random, (rank, n), dtype)
    svd = LowRank(left, np.ones(rank), right).truncate(rank)
    s = svd.s
    if condition_number is not None:
        least = 1 / check_real("condition_number", condition_number, 1)
        s = math.sqrt(m * n) * np.geomspace(1, least, rank)
    return LowRank(svd.U.astype(dtype), s.astype(np.finfo(dtype).dtype), svd.Vt.astype(dtype))


def make_completion(
    shape: Shape,
    rank: int,
    *,
    oversampling: float | None = None,
    fraction: float | None = None,
    noise: float = 0.0,
    condition_number: float | None = None,
    min_per_line: int = 0,
    dtype: DTypeLike = np.float64,
    random_state: Seed = 0,
) -> tuple[Observed, LowRank]:
    """Entries drawn uniformly, without replacement, from :func:`make_low_rank`.

    Parameters
    ----------
    shape, rank, condition_number, dtype, random_state
        As for :func:`make_low_rank`.
    oversampling : float, optional
        Observations per degree of freedom, of which there are ``rank * (m + n - rank)``.
    fraction : float, optional
        The share of entries observed. Give this or ``oversampling``.
    noise : float
        The standard deviation of Gaussian noise, relative to the matrix's root mean square:
        0.1 is 20 dB.
    min_per_line : int
        Rows and columns with fewer observations than this are given more.

    Returns
    -------
    observed : Observed
    truth : LowRank

    Examples
    --------
    >>> make_completion((300, 200), 2, oversampling=5)[0]
    <Observed: 4980 entries of 300 x 200>
    """
    m, n = shape = check_shape(shape)
    count = _observation_count(shape, check_rank("rank", rank, shape), oversampling, fraction)
    noise = check_real("noise", noise, 0)
    min_per_line = check_integer("min_per_line", min_per_line, 0, min(shape))
    require_memory(48 * count, "make_completion", "observe fewer entries")
    random = check_random_state(random_state)
    truth = make_low_rank(
        shape, rank, condition_number=condition_number, dtype=dtype, random_state=random
    )

    flat = np.sort(random.choice(m * n, count, replace=False, shuffle=False))
    rows, cols = np.divmod(flat, n)
    if min_per_line:
        rows, cols = _top_up(rows, cols, shape, min_per_line, random)
        cols, rows = _top_up(cols, rows, (n, m), min_per_line, random)
    values = truth.predict(rows, cols)
    if noise:
        values += noise * truth.norm() / math.sqrt(m * n) * _normal(random, values.shape, dtype)
    return Observed(rows, cols, values, shape), truth


def make_corrupted(
    shape: Shape,
    rank: int,
    *,
    outlier_fraction: float = 0.1,
    outlier_size: float = 1.0,
    fraction: float = 1.0,
    noise: float = 0.0,
    condition_number: float | None = None,
    dtype: DTypeLike = np.float64,
    random_state: Seed = 0,
) -> tuple[Array, LowRank]:
    """A dense array from :func:`make_low_rank`, with outliers added and NaN for what is hidden.

    Parameters
    ----------
    shape, rank, noise, condition_number, random_state
        As for :func:`make_completion`.
    outlier_fraction : float
        The chance that an entry is an outlier.
    outlier_size : float
        Outliers are uniform within plus or minus this multiple of the entries' mean magnitude.
    fraction : float
        The chance that an entry is observed.
    dtype : float32 or float64

    Returns
    -------
    data : ndarray
    truth : LowRank
    """
    m, n = shape = check_shape(shape)
    outlier_fraction = check_real("outlier_fraction", outlier_fraction, 0, 1, "it is a share")
    outlier_size = check_real("outlier_size", outlier_size, 0)
    fraction, noise = check_share("fraction", fraction), check_real("noise", noise, 0)
    if np.dtype(dtype) not in (np.float32, np.float64):
        raise TypeError(f"dtype must be float32 or float64, not {np.dtype(dtype)}")
    random = check_random_state(random_state)
    truth = make_low_rank(
        shape, rank, condition_number=condition_number, dtype=dtype, random_state=random
    )

    data = truth.to_array()
    mean_size = sum(np.abs(block).sum(dtype=float) for _, block in row_blocks(data)) / data.size
    deviation = noise * truth.norm() / math.sqrt(m * n)
    for _, block in row_blocks(data):
        if noise:
            block += deviation * random.standard_normal(block.shape)
        hit = random.random(block.shape) < outlier_fraction
        block[hit] += outlier_size * mean_size * random.uniform(-1, 1, np.count_nonzero(hit))
        if fraction < 1:
            block[random.random(block.shape) >= fraction] = np.nan
    return data, truth


def _normal(random: np.random.Generator, shape: tuple[int, ...], dtype: DTypeLike) -> Array:
    """Of unit variance, in double precision, and complex if ``dtype`` is."""
    values = random.standard_normal(shape)
    if np.dtype(dtype).kind != "c":
        return values
    return (values + 1j * random.standard_normal(shape)) / math.sqrt(2)


def _observation_count(
    shape: Shape, rank: int, oversampling: float | None, fraction: float | None
) -> int:
    size = shape[0] * shape[1]
    if (oversampling is None) == (fraction is None):
        raise ValueError("give exactly one of oversampling and fraction")
    if fraction is None:
        name, given, unit = "oversampling", oversampling, unknowns(shape, rank)
    else:
        name, given, unit = "fraction", fraction, size
    count = round(check_real(name, given, 0) * unit)
    if not 1 <= count <= size:
        raise ValueError(f"{name}={given} asks for {count} entries; there can be 1 to {size}")
    return count


def _top_up(
    rows: Array, cols: Array, shape: Shape, least: int, random: np.random.Generator
) -> tuple[Array, Array]:
    """Add random entries to the rows that have fewer than ``least``."""
    order = np.argsort(rows, kind="stable")
    offsets = np.searchsorted(rows[order], np.arange(shape[0] + 1))
    all_rows, all_cols = [rows], [cols]
    for row in np.flatnonzero(np.diff(offsets) < least):
        present = cols[order[offsets[row] : offsets[row + 1]]]
        drawn = random.choice(shape[1], least, replace=False)
        added = drawn[~np.isin(drawn, present)][: least - len(present)]
        all_rows.append(np.full(len(added), row))
        all_cols.append(added)
    return np.concatenate(all_rows), np.concatenate(all_cols)
