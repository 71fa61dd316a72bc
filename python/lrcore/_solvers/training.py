"""Learning LRMC's thresholds and steps from example problems."""

import warnings
from collections.abc import Iterable

import numpy as np
import scipy.sparse

from .._base import _core
from .._base.memory import require_memory
from .._base.runtime import padded_row_bytes, serial_blas
from .._base.types import Array, Seed, Settings, Shape, Triplet
from .._base.warnings import ConvergenceWarning
from .._engine.problem import read_problem
from .._engine.robust_data import load_masked
from .._input.arrays import checked_array
from .._input.scalars import check_integer, check_random_state, check_rank, check_threads
from .._results.factors import to_core
from .._results.low_rank import LowRank
from .._results.schedule import Schedule, layers_of
from .svds import svds

_DOUBLE = np.dtype(np.float64)
_UNITS = np.array([0.4, 0.1])  # Changes in log threshold and log step that matter about equally.
_FREEDOM = 0.15  # The typical departure of one layer from its kind, in those units.
# The loss has kinks where L-BFGS stops, one of them near the default. So it starts from the best of
# these, each the (log threshold, log step) of the two kinds of layer in those units.
_STARTS = [(0, 0, 0, 0), (-1.5, 1, -1.5, 0), (-3, 2, -3, 0)]


def train_lrmc(
    problems: Iterable[object],
    rank: int,
    *,
    n_layers: int = 10,
    max_evaluations: int = 40,
    random_state: Seed = 0,
    n_threads: int | None = None,
) -> Schedule:
    """Learn the thresholds and steps that leave the least error after :func:`lrmc`'s first steps.

    Parameters
    ----------
    problems : list
        Each is data as for :func:`lrmc`, or a tuple ``(data, truth)`` whose ``truth`` is a
        :class:`LowRank` or an array. Without one, the target is the default's converged answer.
        One problem is enough, and they may differ in size and scale.
    rank : int
    n_layers : int
        How many iterations to learn.
    max_evaluations : int
        About how many gradients L-BFGS may take. Each costs several runs of the layers.
    random_state, n_threads
        As for :func:`admira`.

    Returns
    -------
    Schedule
        For ``lrmc(data, rank, schedule=...)``.
    """
    n_layers = check_integer("n_layers", n_layers, 1, 1000)
    max_evaluations = check_integer("max_evaluations", max_evaluations, 1)
    random, threads = check_random_state(random_state), check_threads(n_threads)
    with serial_blas:
        examples = [
            unrolled(data, truth, rank, n_layers, random, threads, f"problems[{k}]")
            for k, (data, truth) in enumerate(_pairs(problems))
        ]
        thresholds, steps = _fit_layers(examples, n_layers, max_evaluations, threads).T
    return Schedule(thresholds.tolist(), steps.tolist())


def _fit_layers(
    examples: list[_core.UnrolledLrmc], n_layers: int, max_evaluations: int, threads: int
) -> Array:
    """Minimise the mean log error, with each layer held near the others of its kind.

    The last digits of a problem's error are those of its few worst rows. Free layers would learn
    those rows, so short-step layers share one pair of numbers and long-step layers another, and a
    layer pays for departing from its pair.
    """
    from scipy.optimize import minimize

    default = np.array([[1.0, 1.0]] + [[2.0, 1.0]] * (n_layers - 1))
    parity = np.arange(n_layers) % 2
    design = np.column_stack([parity == 0, parity == 1, _FREEDOM * np.eye(n_layers)])

    def layers_at(point: Array) -> Array:
        layers: Array = default * np.exp(design @ point.reshape(-1, 2) * _UNITS)
        return layers

    def loss_and_gradient(point: Array) -> tuple[float, Array]:
        results = [example.evaluate(layers_at(point), threads=threads) for example in examples]
        loss = float(np.mean([result.loss for result in results]))
        by_logs = np.mean([result.gradient for result in results], axis=0)
        gradient = (design.T @ by_logs.reshape(-1, 2) * _UNITS).ravel()
        if not (np.isfinite(loss) and np.isfinite(gradient).all()):
            return 100.0, np.zeros_like(point)  # The line search backs away from this.
        departures = np.concatenate([np.zeros(4), point[4:]])
        weight = 1 / len(examples)
        return loss + weight * departures @ departures / 2, gradient + weight * departures

    size = 2 * design.shape[1]
    starts = np.pad(np.array(_STARTS, float), [(0, 0), (0, size - 4)])
    found = minimize(
        loss_and_gradient,
        min(starts, key=lambda start: loss_and_gradient(start)[0]),
        jac=True,
        method="L-BFGS-B",
        bounds=[(-4, 4)] * size,
        options={"maxfun": max_evaluations, "maxiter": max_evaluations},
    )
    return layers_at(found.x)


def unrolled(
    data: object,
    truth: object,
    rank: int,
    n_layers: int,
    random: np.random.Generator,
    threads: int,
    name: str,
) -> _core.UnrolledLrmc:
    """The core's first iterations on one problem, ready to differentiate."""
    try:
        problem = read_problem("train_lrmc", data, keep_dense=True)
        rank = check_rank("rank", rank, problem.shape)
        target = None if truth is None else _target(truth, problem.shape, rank)
    except (TypeError, ValueError) as error:
        raise type(error)(f"{name}: {error}") from None
    require_memory(
        80 * problem.size
        + (2 * n_layers + 16) * (padded_row_bytes(rank, 8) + 16) * sum(problem.shape),
        f"training on {name}",
        "train on a part of it: a schedule carries over to other sizes",
    )
    seed = int(random.integers(2**63))
    loaded, _ = load_masked(problem, rank, threads, seed, _DOUBLE)
    if target is None:
        settings = Settings(tolerance=1e-12, max_iter=2000, seed=seed, threads=threads)
        found = _core.lrmc(loaded, None, settings, rank=rank, schedule=layers_of(None))
        target = found.triplet
        if found.status not in ("tolerance", "stationary"):
            text = f"lrmc does not converge on {name}, so its target is rough; give its truth"
            warnings.warn(text, ConvergenceWarning, stacklevel=4)
    if not target[1].any():
        raise ValueError(f"{name}: its low-rank part is zero, so there is nothing to learn")
    return _core.UnrolledLrmc(loaded, target, rank=rank, seed=seed, threads=threads)


def _pairs(problems: object) -> list[tuple[object, object]]:
    one_matrix = hasattr(problems, "shape") and len(problems.shape) == 2
    if one_matrix or scipy.sparse.issparse(problems) or not isinstance(problems, Iterable):
        raise TypeError(
            f"problems must be a list, not a {type(problems).__name__}; pass [data] or "
            "[(data, truth)]"
        )
    pairs = [item if isinstance(item, tuple) else (item, None) for item in problems]
    if not pairs:
        raise ValueError("problems is empty; give at least one")
    for k, pair in enumerate(pairs):
        if len(pair) != 2:
            raise ValueError(f"problems[{k}] is a tuple of {len(pair)}; give (data, truth)")
    return pairs


def _target(truth: object, shape: Shape, rank: int) -> Triplet:
    if not isinstance(truth, LowRank):
        dense = checked_array("truth", truth, shape, "that of the data")
        truth = LowRank(*svds(dense.astype(np.result_type(dense, _DOUBLE)), rank, tol=1e-12))
    if truth.shape != shape:
        raise ValueError(f"truth has shape {truth.shape}; it must have the data's, {shape}")
    if truth.dtype.kind == "c":
        raise TypeError("truth is complex; it must be real")
    return to_core(truth.U, truth.s, truth.Vt, _DOUBLE)
