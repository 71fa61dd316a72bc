"""One try at a solve: a task per shard, each tied to its worker. Any worker's loss ends it."""

from __future__ import annotations

import asyncio
import concurrent.futures
import uuid
from collections.abc import Callable
from typing import Any

import distributed

from .._base.types import Triplet
from .member import Orders, Outcome, Report, enlist, next_report, take_part
from .post import PeerLostError
from .shards import Shards

PATIENCE = 0.25  # Seconds between looks at which workers are alive.


class AttemptLostError(Exception):
    pass


class Attempt:
    """Dask would wait for ever for a task whose worker is gone, so no call to it here blocks."""

    def __init__(self, client: Any, homes: list[str]) -> None:
        self._client, self._homes, self._name = client, homes, uuid.uuid4().hex
        self._members: list[Any] = []
        self._errands: list[Any] = []  # The other tasks under way.

    def start(self, shards: Shards, orders: Orders, start: Triplet | None) -> None:
        self._errands = [self._submit(home, enlist) for home in set(self._homes)]
        kinds = sorted(set(self._first_of(self._call(self._client.gather, self._errands))))
        if len(kinds) > 1:
            raise RuntimeError(
                f"the workers must round alike, but they have {kinds[0]} and {kinds[1]}; install "
                "the same versions, and on mixed CPUs set LRCORE_SIMD and OPENBLAS_CORETYPE"
            )
        for k, (home, rows) in enumerate(zip(self._homes, shards.row_ranges, strict=True)):
            own = None
            if start is not None:
                part = start[0][rows], *start[1:]
                (own,) = self._first_of(
                    self._call(self._client.scatter, [part], workers=[home], hash=False)
                )
            (shard,) = distributed.futures_of(shards.held[k])
            arguments = self._name, self._homes, k, orders, shard, own
            self._members.append(self._submit(home, take_part, *arguments))
        self._ending = self._call(self._client.gather, self._members)

    def next_report(self, answer: bool | None) -> Report | None:
        """None when the solve is over."""
        self._errands = [self._submit(self._homes[0], next_report, self._name, answer)]
        found = self._first_of(self._ending, self._call(self._client.gather, self._errands[0]))
        return found if isinstance(found, Report) else None

    def outcomes(self) -> list[Outcome]:
        return list(self._first_of(self._ending))

    def close(self) -> None:
        self._client.cancel(self._members + self._errands)
        self._members, self._errands = [], []

    def _submit(self, home: str, function: Callable[..., object], *arguments: object) -> Any:
        return self._client.submit(function, *arguments, workers=[home], pure=False, retries=0)

    def _call(self, method: Any, *arguments: object, **options: object) -> Any:
        async def call() -> Any:
            return await method(*arguments, **options, asynchronous=True)

        return asyncio.run_coroutine_threadsafe(call(), self._client.loop.asyncio_loop)

    def _first_of(self, *calls: concurrent.futures.Future[Any]) -> Any:
        while not concurrent.futures.wait(calls, PATIENCE, "FIRST_COMPLETED").done:
            self._check_workers()
        first = next(call for call in calls if call.done())
        try:
            return first.result()
        except (PeerLostError, distributed.KilledWorker):
            raise AttemptLostError from None
        except Exception:
            self._check_workers()
            raise

    def _check_workers(self) -> None:
        if not set(self._homes) <= set(self._client.nthreads()):
            raise AttemptLostError
