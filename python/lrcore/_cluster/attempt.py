"""One try at a solve: a task per shard, each tied to its worker. Any worker's loss ends it."""

from __future__ import annotations

import asyncio
import concurrent.futures
import time
import uuid
from collections.abc import Callable
from typing import Any, NamedTuple

import distributed

from .._base.types import Triplet
from .member import Orders, Outcome, Report, enlist, next_report, take_part
from .post import PeerLostError
from .shards import Shards
from .workers import has_yet_to_start, running_workers

PATIENCE = 0.25  # Seconds between looks at which workers are alive.
# Seconds that a paused worker may hold up a task. A pause to spill to disk is usually shorter.
_LONGEST_PAUSE = 3.0


class AttemptLostError(Exception):
    pass


class _Task(NamedTuple):
    home: str
    future: Any


class Attempt:
    """Dask would wait for ever for a task whose worker is gone or paused, so nothing here does."""

    def __init__(self, client: Any, homes: list[str]) -> None:
        self._client, self._homes, self._name = client, homes, uuid.uuid4().hex
        self._members: list[_Task] = []
        self._errands: list[_Task] = []  # The other tasks under way.

    def start(self, shards: Shards, orders: Orders, start: Triplet | None) -> None:
        self._errands = [self._submit(home, enlist) for home in set(self._homes)]
        kinds = sorted(set(self._first_of(self._gather(self._errands))))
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
        self._ending = self._gather(self._members)

    def next_report(self, answer: bool | None) -> Report | None:
        """None when the solve is over."""
        self._errands = [self._submit(self._homes[0], next_report, self._name, answer)]
        found = self._first_of(self._ending, self._gather(self._errands))[0]
        return found if isinstance(found, Report) else None

    def outcomes(self) -> list[Outcome]:
        return list(self._first_of(self._ending))

    def close(self) -> None:
        self._client.cancel([task.future for task in self._members + self._errands])
        self._members, self._errands = [], []

    def _submit(self, home: str, function: Callable[..., object], *arguments: object) -> _Task:
        future = self._client.submit(function, *arguments, workers=[home], pure=False, retries=0)
        return _Task(home, future)

    def _gather(self, tasks: list[_Task]) -> Any:
        return self._call(self._client.gather, [task.future for task in tasks])

    def _call(self, method: Any, *arguments: object, **options: object) -> Any:
        async def call() -> Any:
            return await method(*arguments, **options, asynchronous=True)

        return asyncio.run_coroutine_threadsafe(call(), self._client.loop.asyncio_loop)

    def _first_of(self, *calls: concurrent.futures.Future[Any]) -> Any:
        last_free = time.monotonic()
        while not concurrent.futures.wait(calls, PATIENCE, "FIRST_COMPLETED").done:
            if not any(map(self._holds_up, self._paused_homes())):
                last_free = time.monotonic()
            elif time.monotonic() - last_free > _LONGEST_PAUSE:
                raise AttemptLostError
        first = next(call for call in calls if call.done())
        try:
            return first.result()
        except (PeerLostError, distributed.KilledWorker):
            raise AttemptLostError from None
        except Exception as error:
            # Scattering to a paused worker times out.
            if self._paused_homes() and isinstance(error, TimeoutError | asyncio.TimeoutError):
                raise AttemptLostError from None
            raise

    def _paused_homes(self) -> set[str]:
        """It ends the attempt if any is gone altogether."""
        idle = set(self._homes) - set(running_workers(self._client))
        if idle and not idle <= set(self._client.nthreads()):
            raise AttemptLostError
        return idle

    def _holds_up(self, paused: str) -> bool:
        """A paused worker carries on with the tasks that it has started, and starts no other."""
        keys = [
            task.future.key
            for task in self._members + self._errands
            if task.home == paused and not task.future.done()
        ]
        try:
            return has_yet_to_start(self._client, paused, keys)
        except (OSError, KeyError):  # It has gone since.
            raise AttemptLostError from None
