"""The client's part in a solve: it relays the workers' reports, and survives their loss."""

from __future__ import annotations

import contextlib
import copy
import functools
import time
from typing import Any

import dask
import distributed
import numpy as np
from dask.base import get_scheduler

from .._base import _core
from .._base.types import Settings, Triplet
from .._engine.coverage import Coverage
from .attempt import PATIENCE, Attempt, AttemptLostError
from .member import Load, Orders, Outcome
from .shards import Shards
from .table_shards import TablePiece
from .workers import wait_for_running_workers


class Conductor:
    """Solves on the client that Dask would use now, or in this process if there is none."""

    coverage: Coverage  # Known from the first report on.
    by_shard: list[Any]  # The core's result on each.

    def __init__(self, threads: int | None) -> None:
        owner = getattr(get_scheduler(), "__self__", None)
        self._client: Any = owner if isinstance(owner, distributed.Client) else None
        cores = wait_for_running_workers(self._client) if self._client else {}
        self.workers = sorted(cores)
        self._threads = threads or min(cores.values(), default=_core.default_thread_count())

    def solve(self, shards: Shards, load: Load, start: Triplet | None, settings: Settings) -> Any:
        settings = settings._replace(threads=self._threads)
        if self._client is None:
            problem = shards.held[0].compute(scheduler="synchronous").problem()
            solver, coverage = load(problem, settings.threads, settings.seed)
            if coverage is not None:
                self.coverage = coverage
            self.by_shard = [solver(start, settings)]
            return self.by_shard[0]

        # An attempt repeats the last one bit for bit, so starting again changes no result.
        orders, homes = Orders(load, settings), shards.homes
        allowed = dask.config.get("distributed.scheduler.allowed-failures")
        for _ in range(1 + allowed):
            self._wait_for_shards(shards)
            homes = _rehoused(homes, sorted(wait_for_running_workers(self._client)))
            with contextlib.suppress(AttemptLostError):
                attempt = Attempt(self._client, homes)
                with contextlib.closing(attempt):
                    attempt.start(shards, orders, start)
                    return self._joined(self._follow(attempt, orders, settings))
            time.sleep(PATIENCE)  # For the scheduler to notice too.
        raise RuntimeError(
            f"the fit lost a worker {1 + allowed} times; see whether they died or paused for lack "
            "of memory, or raise Dask's distributed.scheduler.allowed-failures"
        )

    def _wait_for_shards(self, shards: Shards) -> None:
        for future in distributed.as_completed(
            distributed.futures_of(shards.held), self._client.loop
        ):
            if future.status in ("error", "cancelled"):
                future.result()

    def _follow(self, attempt: Attempt, orders: Orders, settings: Settings) -> list[Outcome]:
        answer = None
        while settings.observer and (report := attempt.next_report(answer)):
            if report.coverage is not None:
                self.coverage = report.coverage
            answer = settings.observer(report.residual, report.iterate)
            orders.answers = [*orders.answers, answer]
        return attempt.outcomes()

    def _joined(self, outcomes: list[Outcome]) -> Any:
        if len({outcome.checksum for outcome in outcomes}) > 1:
            raise RuntimeError("the workers' results differ; give them the same software and CPUs")
        if isinstance(outcomes[0].found, TablePiece):
            return functools.reduce(TablePiece.above, (each.found for each in outcomes))
        assert outcomes[0].coverage is not None
        self.coverage, self.by_shard = outcomes[0].coverage, [each.found for each in outcomes]
        # The fit changes V in place, and a worker in this process may have handed over its own.
        whole = copy.copy(self.by_shard[0])
        _, s, V = whole.triplet
        whole.triplet = np.concatenate([each.triplet[0] for each in self.by_shard]), s, V.copy()
        return whole


def _rehoused(homes: list[str], alive: list[str]) -> list[str]:
    """A shard whose worker is lost or paused goes to one of those that have the fewest."""
    homes = list(homes)
    for k, home in enumerate(homes):
        if home not in alive:
            homes[k] = min(alive, key=homes.count)
    return homes
