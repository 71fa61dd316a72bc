"""Handing observations to the core in the form that LRMC works on."""

from typing import Any

import numpy as np

from .._base import _core
from .._base.team import Team
from .._base.types import Array
from .._input.arrays import contiguous
from .._input.coordinates import Entries
from .._input.observations import DenseObservations, Observations
from .coverage import Coverage
from .problem import Completion

_READ_IN_PLACE = (np.uint8, np.uint16, np.float32, np.float64, np.complex64, np.complex128)


def suits_dense_path(observations: Observations) -> bool:
    if not isinstance(observations, DenseObservations):
        return False
    matrix = observations.matrix

    def observed(first: int, count: int) -> Array:
        return ~np.isnan(matrix[first : first + count])

    return _core.is_dense_enough(observations.size, matrix.size) and _core.is_plainly_connected(
        len(matrix), observations.col_counts, observed
    )


def can_read_in_place(matrix: Array) -> bool:
    has_contiguous_lines = matrix.itemsize in matrix.strides
    return matrix.dtype in _READ_IN_PLACE and matrix.flags.aligned and has_contiguous_lines


def load_dense(
    observations: DenseObservations, threads: int, seed: int, team: Team
) -> tuple[_core.RobustData, Coverage]:
    matrix, dtype = observations.matrix, observations.dtype
    if not can_read_in_place(matrix):
        matrix = contiguous(matrix, dtype)
    sample, shard = _sample(observations.size, seed, team), team.shard(len(matrix))
    loaded = _core.dense_data(matrix, dtype=dtype, sample=sample, threads=threads, shard=shard)
    return loaded, Coverage.of_one_piece(observations.row_counts, observations.col_counts)


def load_masked(
    problem: Completion,
    rank: int,
    threads: int,
    seed: int,
    dtype: np.dtype[Any] | None = None,
) -> tuple[_core.RobustData, Coverage]:
    measured, coverage = problem.load(rank, threads, dtype)
    sample = _sample(problem.size, seed, problem.team)
    return _core.masked_data(measured, sample=sample, threads=threads), coverage


def random_share(observations: Observations, share: float, random: np.random.Generator) -> Entries:
    """Each observation with this probability, at a cost in proportion to those that are kept."""
    expected = share * observations.size
    draws = random.standard_exponential(int(expected + 8 * expected**0.5 + 16))
    gaps = np.minimum(draws / -np.log1p(-share), observations.size).astype(np.int64)
    ordinals = np.cumsum(gaps + 1) - 1
    return observations.take(ordinals[: np.searchsorted(ordinals, observations.size)])


def _sample(size: int, seed: int, team: Team) -> Array:
    """This member's part of one sample of all the observations, whichever way they are shared."""
    total = team.total(size)
    places = _core.seeded_sample(total, seed)
    places -= team.before(size)
    return places[(places >= 0) & (places < size)]
