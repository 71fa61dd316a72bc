"""How many threads the reading of a solver's data may take."""

import contextlib
import contextvars
from collections.abc import Iterator

from . import _core

_limit: contextvars.ContextVar[int | None] = contextvars.ContextVar("threads", default=None)


def reading_threads() -> int:
    return _limit.get() or _core.default_thread_count()


@contextlib.contextmanager
def reading_on(threads: int | None) -> Iterator[None]:
    token = _limit.set(threads)
    try:
        yield
    finally:
        _limit.reset(token)
