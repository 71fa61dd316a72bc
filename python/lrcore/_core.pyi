# The compiled module; see cpp/bindings. An array's dtype selects one of the four scalar types.
# A solver that needs its Measured only once takes the values out of it.
from collections.abc import Callable
from typing import Any, type_check_only

import numpy as np

from ._base.types import Array, Settings, Triplet

version: str
compiler: str
eigen_version: str
built_with_openmp: bool
testing: Any

def simd_level() -> str: ...
def available_simd_levels() -> list[str]: ...
def default_thread_count() -> int: ...

@type_check_only
class LoopTimes:
    work: float
    span: float
    loops: int

def rehearse(job: Callable[[], object]) -> LoopTimes: ...
def checksum(array: Array, *, seed: int, threads: int) -> int: ...

# What Python shares with the C interface

@type_check_only
class Stopping:
    tol: float
    single_tol: float
    max_iter: int

@type_check_only
class Defaults:
    exact: Stopping
    complete: Stopping
    svds: Stopping
    likely_rank: int

defaults: Defaults

class AdmiraDefaults:
    def __init__(self, rank: int, bounds_residual: bool, psd: bool) -> None: ...
    @property
    def searches(self) -> bool: ...
    @property
    def max_iter(self) -> int: ...
    def rank_limit(self, rows: int, cols: int, size: int) -> int: ...
    def likely_rank(self, limit: int) -> int: ...

@type_check_only
class Shortfall:
    rows: Array
    cols: Array
    pieces: int

def shortfall(
    row_counts: Array, row_pieces: Array, col_counts: Array, col_pieces: Array, *, rank: int
) -> Shortfall: ...
def one_piece(row_counts: Array, col_counts: Array) -> Pieces: ...
def swamped_lines(counts: Array, support: Array, rank: int) -> Array: ...
def relative_residual(values: Array, estimates: Array) -> float: ...
def is_dense_enough(observations: float, cells: float) -> bool: ...
def is_plainly_connected(
    rows: int, col_counts: Array, observed: Callable[[int, int], Array]
) -> bool: ...
def largest_determined_rank(rows: int, cols: int, size: int) -> int: ...
def fix_phases(U: Array, V: Array) -> None: ...
def row_weights(
    forward: Callable[[Array], Array], rows: int, cols: int, rank: int
) -> Array | None: ...
def weights_for_lengths(lengths: Array, rows: int, cols: int, rank: int) -> Array: ...
def seeded_sample(size: int, seed: int) -> Array: ...

# Coordinates

@type_check_only
class Sorted:
    rows: Array
    cols: Array
    values: Array

def strictly_ascend(rows: Array, cols: Array, *, threads: int) -> bool: ...
def sort_entries(
    rows: Array, cols: Array, values: Array, *, m: int, n: int, threads: int
) -> Sorted: ...
def list_entries(matrix: Array, *, threads: int) -> Sorted: ...

# Factored matrices

@type_check_only
class Largest:
    cols: Array
    values: Array

def svd_of_product(triplet: Triplet, *, max_rank: int, threads: int) -> Triplet: ...
def entries(triplet: Triplet, *, rows: Array, cols: Array, threads: int) -> Array: ...
def new_left_vectors(
    triplet: Triplet,
    offsets: Array,
    indices: Array,
    values: Array,
    *,
    residual: float,
    robust: bool,
    threads: int,
) -> Array: ...
def top_k(
    left: Array, right: Array, *, offsets: Array, excluded: Array, k: int, threads: int
) -> Largest: ...

# Operators

class Shard:
    def __init__(self, team: object, *, first_row: int, all_rows: int) -> None: ...

class Measured: ...

@type_check_only
class Pieces:
    row_counts: Array
    col_counts: Array
    row_pieces: Array
    col_pieces: Array

def by_mask(
    offsets: Array,
    indices: Array,
    values: Array,
    *,
    cols: int,
    rank: int,
    threads: int,
    shard: Shard | None,
) -> Measured: ...
def by_matrix(matrix: Array, values: Array, *, rows: int, cols: int, threads: int) -> Measured: ...
def by_callbacks(
    forward: Callable[[Array], Array],
    adjoint: Callable[[Array], Array],
    values: Array,
    *,
    rows: int,
    cols: int,
    threads: int,
) -> Measured: ...
def coverage(measured: Measured) -> Pieces: ...

# Solvers

@type_check_only
class Solved:
    triplet: Triplet
    status: str
    residual: float
    history: Array

@type_check_only
class SolvedByAdmira(Solved):
    supported_rank: int

def admira(
    measured: Measured,
    start: Triplet | None,
    settings: Settings,
    *,
    rank: int,
    choose_rank: bool,
    stop_at_noise: bool,
    refine: bool,
    max_residual: float | None,
    weights: Array | None,
    psd: bool,
) -> SolvedByAdmira: ...
def solve_at_rank(
    measured: Measured, start: Triplet | None, settings: Settings, *, rank: int, method: str
) -> Solved: ...
def isvd(
    measured: Measured,
    start: Triplet | None,
    settings: Settings,
    *,
    rank: int,
    choose_rank: bool,
    tau: float | None,
) -> Solved: ...
def gauss_newton(
    measured: Measured, start: Triplet | None, settings: Settings, *, rank: int, starts: int | None
) -> Solved: ...
def soft_impute(
    measured: Measured,
    start: Triplet | None,
    settings: Settings,
    *,
    max_rank: int,
    shrinkage: float,
    exponent: float,
) -> Solved: ...

@type_check_only
class SolvedWithShrinkage(Solved):
    shrinkage: float

def soft_impute_choosing_shrinkage(
    measured: Measured, settings: Settings, *, max_rank: int, exponent: float
) -> SolvedWithShrinkage: ...
def svt(
    measured: Measured,
    settings: Settings,
    *,
    max_rank: int,
    threshold: float | None,
    step: float | None,
) -> Solved: ...

@type_check_only
class Located(Solved):
    loose: Array
    pieces: int
    error_offset: float

def locate(
    first: Array,
    second: Array,
    lengths: Array,
    settings: Settings,
    *,
    points: int,
    anchors: Array,
    places: Array,
) -> Located: ...

@type_check_only
class SolvedWithSignal(Solved):
    signal: Array

def hankel(
    values: Array,
    seen: Array,
    settings: Settings,
    *,
    are_real: bool,
    rank: int,
    choose_rank: bool,
    transform: Callable[[Array, bool], None],
    transform_length: int,
) -> SolvedWithSignal: ...

@type_check_only
class SolvedWithGraph(Solved):
    neighbours: Array
    weights: Array

def ncarl(
    measured: Measured,
    settings: Settings,
    *,
    graph_weight: float,
    neighbours: int,
    gamma: float,
    link_rows: bool,
) -> SolvedWithGraph: ...
def repaired_picture(measured: Measured, settings: Settings, *, channels: int) -> Solved: ...

# The partial SVD

class LinearMap: ...

def dense_map(matrix: Array) -> LinearMap: ...
def sparse_map(
    offsets: Array, indices: Array, values: Array, *, cols: int, transpose: bool, threads: int
) -> LinearMap: ...
def callback_map(
    product: Callable[[Array], Array],
    adjoint_product: Callable[[Array], Array],
    *,
    rows: int,
    cols: int,
    dtype: np.dtype[Any],
) -> LinearMap: ...
def low_rank_plus_map(left: Array, right: Array, rest: LinearMap) -> LinearMap: ...
def by_sides(
    left: LinearMap, right: LinearMap, values: Array, *, squares: list[Array], exponent: int
) -> Measured: ...

@type_check_only
class SolvedWithMoments(Solved):
    means: Array
    deviations: Array
    divisors: Array

def svds(
    A: LinearMap,
    settings: Settings,
    *,
    k: int,
    center: bool,
    scale: bool,
    transposed: bool,
    moments: bool,
    scores: bool,
) -> SolvedWithMoments: ...
def svds_of_stack(
    stack: Array, *, k: int, center: bool, scale: bool, tolerance: float, threads: int
) -> tuple[Array, Array, Array]: ...

# Outliers

class RobustData: ...

@type_check_only
class SolvedRobustly(Solved):
    row_cutoffs: Array
    col_cutoffs: Array
    row_support: Array
    col_support: Array

@type_check_only
class Evaluation:
    loss: float
    gradient: Array

class UnrolledLrmc:
    def __init__(
        self, data: RobustData, truth: Triplet, *, rank: int, seed: int, threads: int
    ) -> None: ...
    def evaluate(self, schedule: Array, *, threads: int) -> Evaluation: ...

def dense_data(
    matrix: Array, *, dtype: np.dtype[Any], sample: Array, threads: int, shard: Shard | None
) -> RobustData: ...
def masked_data(measured: Measured, *, sample: Array, threads: int) -> RobustData: ...
def lrmc(
    data: RobustData, start: Triplet | None, settings: Settings, *, rank: int, schedule: Array
) -> SolvedRobustly: ...
def scaled_gd(
    measured: Measured,
    start: Triplet | None,
    settings: Settings,
    *,
    rank: int,
    outlier_fraction: float,
    step: float | None,
) -> Solved: ...
def largest_in_row_and_column(measured: Measured, *, fraction: float, threads: int) -> Array: ...

# Tables

class Hold:
    nothing: Hold
    bounds: Hold
    all: Hold
    def __init__(self, value: int) -> None: ...
    def __int__(self) -> int: ...

class FittedTable:
    def __init__(self, parts: dict[str, Array], model: str, rows: int, cols: int, /) -> None: ...
    def parts(self) -> dict[str, Array]: ...
    def describe(self) -> Any: ...
    def entries(self, i: Array, j: Array, hold: Hold, threads: int, /) -> Array: ...
    def intervals(
        self, i: Array, j: Array, level: float, weights: Array | None, threads: int, /
    ) -> Array: ...
    def write_rows(
        self, rows: Array, hold: Hold, out: Array, data: Array | None, threads: int, /
    ) -> None: ...
    def draw(self, cells: object, seed: int, threads: int, /) -> Array: ...
    def probabilities(self, cells: object, col: int, numbers: Array, threads: int, /) -> Array: ...
    def new_rows(
        self, cells: object, hold: Hold, steps: Array, are_on_the_clock: bool, threads: int, /
    ) -> Array: ...
    def terms(self, hold: Hold, threads: int, /) -> tuple[int, int]: ...
    def svd(self, hold: Hold, threads: int, /) -> Triplet: ...

MODELS: tuple[str, ...]
NARROW_TABLE: int
SPARSEST_GRID: int

def complete(cells: object, choices: object, settings: Settings, shard: Shard | None) -> Any: ...
def on_grid(steps: Array, longest_gap: float, cycle: int) -> Array: ...

class Background:
    def __init__(self, stored: bytes = ...) -> None: ...
    def apply(self, frame: Array, threads: int) -> Array: ...
    def image(self, threads: int) -> Array: ...
    def stored(self) -> bytes: ...
