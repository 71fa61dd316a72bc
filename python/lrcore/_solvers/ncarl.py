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
from .._input.arrays import as_numbers
from .._input.scalars import check_flag, check_integer, check_real
from .._results.fit import Fit, Solution, relative_residual, warn_unless_converged
from .._results.graph_fit import ColourFit, GraphFit

_LONGEST_LINKED_SIDE = 20_000  # An iteration would take minutes.
_BYTES_PER_PICTURE_VALUE = 200  # Eight planes, and a dozen numbers for each gap.
_MOST_CHANNELS_FIRST = 4  # No picture is so few pixels high and has more channels than this.
_INSTEAD = "use lrcore.complete or lrcore.isvd, which need no rank and no dense matrix"


@with_options
def ncarl(
    data: object,
    *,
    smooth: bool = False,
    alpha: float | None = None,
    n_neighbors: int | None = None,
    gamma: float | None = None,
    link: Literal["rows", "columns"] | None = None,
    **options: Unpack[Options],
) -> GraphFit:
    """Complete a matrix with no rank given, drawing like columns, or rows, towards each other.

    It suits matrices that are only roughly of low rank, and with ``smooth=True`` pictures. It works
    on the dense matrix, and takes time in proportion to the cube of the linked side.

    Parameters
    ----------
    data : array_like, masked array, sparse array, DataFrame or Observed
        A real matrix with gaps. With ``smooth``, also an array of shape (height, width, channels).
    smooth : bool
        For pictures: neighbouring pixels are alike, most of all along edges. This takes the place
        of the graph and of the next four options, and fills empty rows and columns too.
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
        Stop when an iteration changes the matrix by less than this share, by default 1e-3. With
        ``smooth``, the gaps by this share of the data's standard deviation, by default 3e-3.
    max_iter : int, optional
        By default 200.
    random_state, n_threads, callback, progress
        As for :func:`admira`. Nothing in this method is random.

    Returns
    -------
    GraphFit
        With as many terms as the shorter side. A colour picture's matrix is
        ``data.reshape(height, -1)``, and ``fit.fill()`` has the picture's shape.

    References
    ----------
    Li, Zhang and Zhang, "Matrix Completion via Non-Convex Relaxation and Adaptive Correlation
    Learning" (2023), doi:10.1109/TPAMI.2022.3157083.
    """
    run = Run("ncarl", options)
    if check_flag("smooth", smooth):
        _refuse_with_smooth(alpha=alpha, n_neighbors=n_neighbors, gamma=gamma, link=link)
        picture = _fit_picture(data, run)
        warn_unless_converged("ncarl", picture)
        return picture
    if isinstance(data, np.ndarray) and data.ndim == 3:
        raise ValueError(
            f"data must be 2-D, but its shape is {data.shape}; reshape it to a matrix, or pass "
            "smooth=True if it is a colour picture"
        )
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


def _refuse_with_smooth(**options: object) -> None:
    for name, value in options.items():
        if value is not None:
            raise ValueError(
                f"{name}={value!r} has no use with smooth=True, which links each pixel to those "
                "beside it and keeps the observations; leave one of them out"
            )


def _fit_picture(data: object, run: Run) -> GraphFit:
    matrix, channels = _side_by_side(data)
    problem = read_problem("ncarl", matrix, threads=run.threads)
    (m, n), depth = problem.shape, channels or 1
    job = f"ncarl, which is dense, on {m} x {n}"
    require_memory(_BYTES_PER_PICTURE_VALUE * m * n, job, "repair the picture in tiles")
    measured, coverage = problem.load(1, run.threads)
    for empty in np.flatnonzero(~coverage.cols.counts.reshape(-1, depth).any(axis=0)):
        raise ValueError(f"data[:, :, {empty}] has no observations; leave that channel out")

    def make_fit(solution: Solution) -> Fit:
        fit = GraphFit._of_picture(solution)
        return fit if channels is None else ColourFit(fit, channels)

    fit, _ = run.solve(
        functools.partial(_core.repaired_picture, measured, channels=depth),
        make_fit,
        source=problem.source,
        default_tol=3e-3,
        default_max_iter=200,
    )
    assert isinstance(fit, GraphFit)
    return fit


def _side_by_side(data: object) -> tuple[object, int | None]:
    """A picture as a matrix, and its number of channels if it has an axis for them."""
    if scipy.sparse.issparse(data) or not (
        isinstance(data, list | tuple) or getattr(data, "ndim", 2) == 3
    ):
        return data, None
    array = as_numbers("data", data)
    if array.ndim != 3 or array.size == 0:
        return data, None
    if array.shape[0] <= _MOST_CHANNELS_FIRST < array.shape[2]:
        raise ValueError(
            f"data has shape {array.shape}, and its channels must come last; pass "
            "np.moveaxis(data, 0, -1)"
        )
    for i, j, k in np.argwhere(np.isinf(array))[:1]:
        raise ValueError(f"data[{i}, {j}, {k}] is {array[i, j, k]}; make it NaN if it is missing")
    return array.reshape(len(array), -1), array.shape[2]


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
