"""A solver's data and operator, checked, and handed to the core."""

from __future__ import annotations

import abc
import math
from typing import Any, overload

import numpy as np
from numpy.typing import DTypeLike

from .._base import _core
from .._base.memory import require_memory
from .._base.runtime import padded_row_bytes, serial_blas
from .._base.team import ALONE, Team
from .._base.threads import on_threads
from .._base.types import Array, Shape, Triplet
from .._input.arrays import check_finite, check_not_complex, checked_array, contiguous
from .._input.data import observed_entries
from .._input.mask import load_mask
from .._input.observations import ListedObservations, Observations, read_observations
from .._input.observed import Observed
from .._input.symmetric import mirrored
from .._input.weights import check_some_remain, weighed, weights_of_measurements
from .._results.factors import to_core
from .._results.low_rank import LowRank
from .._results.source import Source
from ..operators import Dense, Mask, Operator, RankOne
from .coverage import Coverage
from .row_weights import row_weights
from .sides import measured_by_sides
from .whitening import Whitening

# A mask is laid out for this rank when the rank is yet to be found.
LIKELY_RANK = _core.defaults.likely_rank


class Problem(abc.ABC):
    shape: Shape
    dtype: np.dtype[Any]
    source: Source
    size: int  # The number of measurements.
    dense_bytes = 0  # Of each whole matrix that a solver must form: none for a mask.
    team = ALONE
    weights: Array | None = None  # Of the measurements, unless the caller gave none.

    @abc.abstractmethod
    def load(self, rank: int, threads: int) -> tuple[_core.Measured, Coverage]:
        """Build the core's operator and measurements. This can be done once."""

    def image_bytes(self, rank: int) -> int:
        """Of the products of an operator's two sides with factors, if it has sides."""
        return 0

    def whiten(self, is_hermitian: bool = False) -> None:
        """Lets it change the matrix's bases, for a solver that minimises only the misfit."""
        return

    def start_from(self, init: object) -> Triplet | None:
        return check_init(init, self.shape, self.dtype)


@overload
def read_problem(
    solver: str,
    data: object,
    *,
    allow_complex: bool = ...,
    keep_dense: bool = ...,
    weights: object = ...,
    threads: int | None = ...,
) -> Completion: ...
@overload
def read_problem(
    solver: str,
    data: object,
    operator: object,
    *,
    allow_complex: bool = ...,
    weights: object = ...,
    threads: int | None = ...,
) -> Problem: ...
def read_problem(
    solver: str,
    data: object,
    operator: object = None,
    *,
    allow_complex: bool = False,
    keep_dense: bool = False,
    weights: object = None,
    threads: int | None = None,
) -> Problem:
    """Every solver's way in. With ``keep_dense``, an array is left where it lies."""
    with on_threads(threads):
        if operator is not None:
            problem = _of_operator(data, operator, weights)
        else:
            problem = _of_matrix(data, keep_dense) if weights is None else _weighted(data, weights)
    if not allow_complex:
        check_not_complex(solver, problem.dtype)
    return problem


def _of_matrix(data: object, keep_dense: bool = False) -> Completion:
    observations = read_observations(data, keep_dense)
    return Completion(observations, Source.of(data, observations))


def _weighted(data: object, weights: object) -> Completion:
    entries = observed_entries(data)
    kept, found = weighed(data, entries, weights)
    check_some_remain(found)
    observations = ListedObservations(kept._entries)
    # Read again, the data would have no gaps where the weights are zero.
    source = Source.of(data if len(found) == len(entries.values) else kept, observations)
    problem = Completion(observations, source)
    problem.weights = found
    return problem


def _of_operator(data: object, operator: object, weights: object) -> Problem:
    if not isinstance(operator, Operator):
        raise TypeError(
            f"operator must come from lrcore.operators, not be a {type(operator).__name__}; wrap "
            "it with Dense(matrix, shape) or from_linear_operator(op, shape)"
        )
    y = checked_array("data", data, (operator.n_measurements,), "one value per measurement")
    w = None if weights is None else weights_of_measurements(weights, len(y))
    if isinstance(operator, Mask):
        seen = Observed._of(operator._entries(y))
        return (
            _of_matrix(seen) if w is None else _weighted(seen, Observed._of(operator._entries(w)))
        )
    if operator._is_single:  # A tighter tolerance than the operator's own rounding cannot be met.
        y = checked_array("data", contiguous(y, "c8" if y.dtype.kind == "c" else "f4"), y.shape)
    kind = _OnFactors if isinstance(operator, RankOne) else _Sensing
    return kind(operator, y + 0j if operator._is_complex else y, w)


def require_memory_at_rank(
    solver: str, problem: Problem, rank: int, needed: float, cap: float = math.inf
) -> None:
    require_memory(
        needed,
        f"{solver} at rank {rank} on {problem.shape[0]} x {problem.shape[1]}",
        "use a lower rank or float32, or renumber the rows and columns to leave out empty ones",
        cap,
    )


def check_init(init: object, shape: Shape, dtype: np.dtype[Any]) -> Triplet | None:
    if init is None:
        return None
    if not isinstance(init, LowRank):
        raise TypeError(
            f"init must be a fit or a lrcore.LowRank(U, s, Vt), not a {type(init).__name__}"
        )
    if init.shape != shape:
        raise ValueError(f"init has shape {init.shape}; it must have the data's, {shape}")
    if init.dtype.kind == "c" and dtype.kind != "c":
        raise TypeError("init is complex but the data are real; pass complex data, or a real init")
    return to_core(init.U, init.s, init.Vt, dtype)


class Completion(Problem):
    """Some entries of a matrix, or of a team member's rows of one."""

    def __init__(self, observations: Observations, source: Source, team: Team = ALONE) -> None:
        self.shape, self.dtype, self.size = (
            observations.shape,
            observations.dtype,
            observations.size,
        )
        self.observations, self.source, self.team = observations, source, team

    def mirror(self) -> float:
        """Observe the mirror image of each entry too. Returns the asymmetry of the data."""
        entries, origins, asymmetry = mirrored(self.observations.entries())
        if origins is not None:
            self.observations, self.size = ListedObservations(entries), len(origins)
            self.source = Source(self.observations, self.source.labels, self.source.remainders())
            self.weights = None if self.weights is None else self.weights[origins]
        return asymmetry

    def load(
        self, rank: int, threads: int, dtype: DTypeLike | None = None
    ) -> tuple[_core.Measured, Coverage]:
        entries = self.observations.entries()
        del self.observations  # They may be a converted copy of the data.
        values = contiguous(entries.values, dtype or self.dtype)
        measured = load_mask(entries._replace(values=values), rank, threads, self.team)
        return measured, Coverage.of_mask(measured)


class _Sensing(Problem):
    def __init__(self, operator: Operator, y: Array, weights: Array | None = None) -> None:
        self.shape, self.dtype, self.size = operator.shape, y.dtype, len(y)
        if weights is not None:
            self.weights, self.size = weights, int(np.count_nonzero(weights))
        self.dense_bytes = math.prod(self.shape) * y.itemsize
        self._operator, self._y, self.source = operator, y, Source()

    def load(self, rank: int, threads: int) -> tuple[_core.Measured, Coverage]:
        operator, y = self._operator, self._y
        sizes = {"rows": self.shape[0], "cols": self.shape[1], "threads": threads}
        with serial_blas:
            are_even = self.weights is None or np.ptp(self.weights) == 0
            weights = row_weights(operator, rank) if are_even else None
            if weights is not None:
                w = weights.astype(y.real.dtype)
                measured = _core.by_callbacks(
                    lambda x: w * operator._forward(x),
                    lambda y: operator._adjoint(w * y),
                    w * y,
                    **sizes,
                )
            elif isinstance(operator, Dense):
                measured = _core.by_matrix(self._in_working_type(operator._matrix), y, **sizes)
            else:
                measured = _core.by_callbacks(operator._forward, operator._adjoint, y, **sizes)
        return measured, Coverage(self.shape, self.size)

    def _in_working_type(self, matrix: Array) -> Array:
        if matrix.dtype == self.dtype:
            return matrix
        require_memory(
            matrix.size * self.dtype.itemsize,
            f"a {self.dtype} copy of the operator's matrix",
            "give the data the matrix's type, or wrap the matrix with from_linear_operator",
        )
        rounded = contiguous(matrix, self.dtype)
        mend = f"its scale is beyond {self.dtype}, so pass the data in double precision"
        check_finite("operator", rounded, mend)
        if matrix.any() and not rounded.any():
            raise ValueError(f"operator rounds to zero; {mend}")
        return rounded


class _OnFactors(_Sensing):
    _operator: RankOne
    _whitening: Whitening | None = None

    def __init__(self, operator: Operator, y: Array, weights: Array | None = None) -> None:
        super().__init__(operator, y, weights)
        self.dense_bytes = 0

    def image_bytes(self, rank: int) -> int:
        # Each side's image of a point and of a direction, and a LinearOperator's own copies.
        return 8 * len(self._y) * padded_row_bytes(rank, self.dtype.itemsize)

    def whiten(self, is_hermitian: bool = False) -> None:
        if not is_hermitian or self._operator._left is self._operator._right:
            self._whitening = Whitening.of(self._operator)

    def start_from(self, init: object) -> Triplet | None:
        start = super().start_from(init)
        return self._whitening.into(start) if start and self._whitening else start

    def load(self, rank: int, threads: int) -> tuple[_core.Measured, Coverage]:
        are_even = self.weights is None or np.ptp(self.weights) == 0
        operator = self._whitening.operator if self._whitening else self._operator
        measured = measured_by_sides(operator, self._y, rank if are_even else 0, threads)
        back = self._whitening.back if self._whitening else None
        return measured, Coverage(self.shape, self.size, to_given_bases=back)
