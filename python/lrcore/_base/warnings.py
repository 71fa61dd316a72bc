"""The warnings that lrcore gives."""

import inspect
import warnings


class ConvergenceWarning(UserWarning):
    """A solver stopped without converging. The result is its best iterate."""


class UnderdeterminedWarning(UserWarning):
    """The observations cannot determine all of the result, however well it fits them."""


def warn_caller(text: str) -> None:
    """A ``UserWarning`` at the first line outside lrcore, however deep the call that gives it."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("lrcore."):
        frame, level = frame.f_back, level + 1
    warnings.warn(text, UserWarning, stacklevel=level)
