"""One worker's part in a solve: the ordinary solver on its shard, with sums taken over the team."""

from __future__ import annotations

import math
import operator
import zlib
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import distributed
import numpy as np
import scipy
import scipy.sparse
from scipy.sparse.csgraph import connected_components

from .._base import _core
from .._base.runtime import blas_libraries, serial_blas
from .._base.types import Settings, Triplet
from .._engine.coverage import Coverage
from .._engine.problem import Completion
from .._engine.run import Solver
from .post import Post, accept_messages
from .shards import Shard
from .table_shards import TablePiece
from .tree import Tree

_CLIENT = -1

# load(problem, threads, seed)
Load: TypeAlias = Callable[[Completion, int, int], tuple[Solver[Any], Coverage | None]]


class Orders:
    """What every member is told."""

    def __init__(self, load: Load, settings: Settings) -> None:
        self.load, self.settings = load, settings._replace(observer=None)
        self.reports = settings.observer is not None
        self.answers: list[bool] = []  # To the reports of earlier attempts: whether to stop.


class Report(NamedTuple):
    """From the root to the client, after an iteration."""

    residual: float
    iterate: Triplet | TablePiece | None
    coverage: Coverage | None  # With the first report only.


class Outcome(NamedTuple):
    found: Any  # The core's result, with this member's rows of U. Only the root's has s and V.
    checksum: int  # Of what every member computes for itself.
    coverage: Coverage | None  # From the root.


def enlist() -> str:
    """Readies this worker, and describes whatever could change its rounding."""
    accept_messages()
    kernels = sorted({str(info.get("architecture")) for info in blas_libraries().info()})
    return (
        f"lrcore {_core.version} with {_core.simd_level()}, "
        f"SciPy {scipy.__version__} with {' and '.join(kernels)} BLAS kernels"
    )


def take_part(
    attempt: str,
    addresses: list[str],
    index: int,
    orders: Orders,
    shard: Shard,
    start: Triplet | None,
) -> Outcome:
    post = Post(attempt)
    team = Tree(
        index,
        len(addresses),
        lambda other, message: post.send(addresses[other], other, index, message),
        lambda other: post.receive(index, other),
    )
    team.memory_limit = distributed.get_worker().memory_manager.memory_limit or math.inf
    routes = [(index, other) for other in team.neighbours]
    if index == 0:
        routes += [(0, _CLIENT), (_CLIENT, 0)]

    def ask_client(report: Report | None) -> Any:
        post.send(addresses[0], _CLIENT, 0, report)
        return post.receive(0, _CLIENT)

    with post.opened(routes), serial_blas:
        outcome = _solve(orders, shard, start, team, ask_client)
        if index == 0 and orders.reports:
            ask_client(None)
        return outcome


def next_report(attempt: str, answer: bool | None) -> Any:
    """Runs beside the root, and first passes on the client's answer to the last report."""
    post, here = Post(attempt), distributed.get_worker().address
    if answer is not None:
        post.send(here, 0, _CLIENT, answer)
    report = post.receive(_CLIENT, 0)
    if report is None:  # There are no more. The root waits to hear that this was taken.
        post.send(here, 0, _CLIENT, None)
    return report


def _solve(
    orders: Orders,
    shard: Shard,
    start: Triplet | None,
    team: Tree,
    ask_client: Callable[[Report], bool],
) -> Outcome:
    problem = shard.problem(team)
    solver, coverage = orders.load(problem, orders.settings.threads, orders.settings.seed)
    coverage = coverage and team.collect(coverage, _stacked)
    iterations = 0

    def observe(residual: float, iterate: Any) -> bool:
        nonlocal iterations
        iterations += 1
        if iterations <= len(orders.answers):
            return orders.answers[iterations - 1]
        if isinstance(iterate, TablePiece):
            iterate = team.collect(iterate, TablePiece.above)
        elif iterate is not None:
            iterate = np.concatenate(team.collect([iterate[0]], operator.add)), *iterate[1:]
        report = Report(residual, iterate, coverage if iterations == 1 else None)
        return team.broadcast(team.index == 0 and ask_client(report))

    found = solver(start, orders.settings._replace(observer=observe if orders.reports else None))
    if isinstance(found, TablePiece):
        return Outcome(found, found.checksum(), None)
    U, s, V = found.triplet
    checksum = zlib.crc32(V, zlib.crc32(s))
    if team.index == 0:
        return Outcome(found, checksum, coverage)
    found.triplet = U, None, None
    return Outcome(found, checksum, None)


def _stacked(upper: Coverage, lower: Coverage) -> Coverage:
    """Pieces of the two that share a column become one."""
    n = upper.shape[1]
    labels = np.concatenate([upper.cols.pieces, lower.cols.pieces])
    seen = np.flatnonzero(labels >= 0)
    links = scipy.sparse.coo_array((np.ones(len(seen)), (seen % n, labels[seen])), (n, n))
    components = connected_components(links, directed=False)[1]
    # Each column's label is the first column of its component. The last item keeps -1 for empty.
    relabel = np.append(np.unique(components, return_index=True)[1][components], -1).astype("i4")
    col_counts = upper.cols.counts + lower.cols.counts
    return Coverage.of_pieces(
        np.concatenate([upper.rows.counts, lower.rows.counts]),
        col_counts,
        relabel[np.concatenate([upper.rows.pieces, lower.rows.pieces])],
        np.where(col_counts > 0, relabel[:-1], -1),
    )
