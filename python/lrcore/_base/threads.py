"""How many threads may be taken by work that has no ``n_threads`` of its own."""

import contextlib
import contextvars
from collections.abc import Iterator

from . import _core

_limit: contextvars.ContextVar[int | None] = contextvars.ContextVar("threads", default=None)


def allowed_threads() -> int:
    return _limit.get() or _core.default_thread_count()


@contextlib.contextmanager
def on_threads(threads: int | None) -> Iterator[None]:
    token = _limit.set(threads)
    try:
        yield
    finally:
        _limit.reset(token)
