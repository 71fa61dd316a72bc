"""Completion by NCARL, which learns which columns are alike."""

import functools
import math
from typing import Any, Literal

import numpy as np
import scipy.sparse

from .._base import _core
from .._base.memory import require_memory
from .._base.types import Array, Shape
from .._engine.options import Options, Unpack, with_options
from .._engine.problem import read_problem
from .._engine.run import Run
from .._input.scalars import check_integer, check_real
from .._results.fit import Fit, Solution, relative_residual, warn_unless_converged
from .._results.graph_fit import GraphFit

_LONGEST_LINKED_SIDE = 20_000  # An iteration would take minutes.
_INSTEAD = "use lrcore.complete or lrcore.isvd, which need no rank and no dense matrix"


@with_options
def ncarl(
    data: object,
    *,
    alpha: float | None = None,
    n_neighbors: int | None = None,
    gamma: float | None = None,
    link: Literal["rows", "columns"] | None = None,
    **options: Unpack[Options],
) -> GraphFit:
    """Complete a matrix with no rank given, drawing like columns, or rows, towards each other.

    It suits pictures and other matrices that are only roughly of low rank. It works on the dense
    matrix, and an iteration takes time in proportion to the cube of the linked side.

    Parameters
    ----------
    data : array_like, masked array, sparse array, DataFrame or Observed
        A real matrix with gaps.
    alpha : float, optional
        The weight of the graph: by default the length of the linked side, times ``gamma`` if that
        is given. Zero leaves the graph out, which exact recovery requires.
    n_neighbors : int, optional
        How many neighbours each column has, itself included. By default 10.
    gamma : float, optional
        For noisy data: how far the result may depart from the observations. Try 3e-4 to 3e-3; it
        does not depend on the data's scale. By default the observations are kept exactly.
    link : {"rows", "columns"}, optional
        What the graph links. By default, whichever are fewer.
    tol : float, optional
        Stop when an iteration changes the matrix by less than this share, by default 1e-3.
    max_iter : int, optional
        By default 200.
    random_state, n_threads, callback, progress
        As for :func:`admira`. Nothing in this method is random.

    Returns
    -------
    GraphFit
        With as many terms as the shorter side.

    References
    ----------
    Li, Zhang and Zhang, "Matrix Completion via Non-Convex Relaxation and Adaptive Correlation
    Learning" (2023), doi:10.1109/TPAMI.2022.3157083.
    """
    run = Run("ncarl", options)
    if link is not None and not (isinstance(link, str) and link in ("rows", "columns")):
        raise ValueError(f"link must be 'rows' or 'columns', not {link!r}")
    gamma = 0.0 if gamma is None else check_real("gamma", gamma, 0, 1e100)
    problem = read_problem("ncarl", data, threads=run.threads)
    entries = problem.observations.entries()
    link_rows = entries.shape[0] < entries.shape[1] if link is None else link == "rows"
    side = entries.shape[0 if link_rows else 1]
    weight, neighbours = _graph_options(side, alpha, n_neighbors, gamma)
    _refuse_if_too_large(entries.shape, side)

    measured, coverage = problem.load(1, run.threads)

    def make_fit(solution: Solution) -> Fit:
        fit = coverage.make_fit(solution, rank=1)
        if fit.status == "running":  # The core has reported the change instead.
            fit.residual = relative_residual(fit, entries)
        return fit

    fit, found = run.solve(
        functools.partial(
            _core.ncarl,
            measured,
            graph_weight=weight,
            neighbours=neighbours,
            gamma=gamma,
            link_rows=link_rows,
        ),
        make_fit,
        source=problem.source,
        default_tol=1e-3,
        default_max_iter=200,
    )
    coverage.warn_if_unreached()
    warn_unless_converged("ncarl", fit)
    return GraphFit(fit, _symmetric_graph(side, found.neighbours, found.weights))


def _graph_options(
    side: int, alpha: object, n_neighbors: object, gamma: float
) -> tuple[float, int]:
    """The graph's weight over the rank penalty's, and the number of neighbours."""
    if alpha is None:
        weight = float(side) if side > 2 or n_neighbors is not None else 0.0
    else:
        weight = check_real("alpha", alpha, 0) / (gamma or 1)
    if weight == 0:
        if n_neighbors is not None:
            raise ValueError("n_neighbors has no use with alpha=0; leave it out")
        return 0.0, 0
    if side < 3:
        raise ValueError(f"a graph needs 3 lines to link, and there are {side}; pass alpha=0")
    if weight > 1e12 * side:
        raise ValueError(f"alpha={alpha} would swamp the data in double precision; lower it")
    if n_neighbors is None:
        return weight, min(10, side - 1)
    return weight, check_integer("n_neighbors", n_neighbors, 2, side - 1)


def _refuse_if_too_large(shape: Shape, side: int) -> None:
    job = f"ncarl, which is dense, on {shape[0]} x {shape[1]}"
    require_memory(8 * (4 * math.prod(shape) + 12 * side**2), job, _INSTEAD)
    if side > _LONGEST_LINKED_SIDE:
        raise ValueError(f"{job} can link at most {_LONGEST_LINKED_SIDE} lines; {_INSTEAD}")


def _symmetric_graph(side: int, neighbours: Array, weights: Array) -> Any:
    lines = np.repeat(np.arange(side), len(neighbours) // side)
    keep = (lines != neighbours) & (weights > 0)
    half = scipy.sparse.csr_array(
        (weights[keep] / 2, (lines[keep], neighbours[keep])), shape=(side, side)
    )
    return (half + half.T).tocsr()
