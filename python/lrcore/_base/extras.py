"""Optional dependencies."""

import contextlib
from collections.abc import Iterator


@contextlib.contextmanager
def needing(extra: str) -> Iterator[None]:
    """Around the imports of the module that has this extra's name."""
    try:
        yield
    except ModuleNotFoundError as error:
        raise ModuleNotFoundError(
            f"lrcore.{extra} needs {error.name}; install lrcore with its [{extra}] extra",
            name=error.name,
        ) from error
