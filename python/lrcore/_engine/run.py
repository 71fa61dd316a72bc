"""Running a compiled solver under the options that all solvers share."""

import contextlib
import functools
import numbers
from collections.abc import Callable, Iterator
from typing import Any, TypeAlias, TypeVar, cast

import numpy as np

from .._base import _core
from .._base.runtime import is_single, serial_blas
from .._base.types import Array, Settings, Triplet
from .._input.scalars import (
    check_flag,
    check_integer,
    check_random_state,
    check_real,
    check_threads,
)
from .._results.fit import Fit, Solution
from .._results.source import Source
from .coverage import remark_on_empty_lines
from .options import DEFAULTS, Options
from .progress import progress_display
from .residuals import judge_residual

Found = TypeVar("Found", bound="_core.Solved")
Result = TypeVar("Result")
Solver: TypeAlias = Callable[[Triplet | None, Settings], Found]  # From a start, or none.


def default_tolerance(
    dtype: np.dtype[Any], usual: "_core.Stopping" = _core.defaults.exact
) -> float:
    return usual.single_tol if is_single(dtype) else usual.tol


class Run:
    """The checked options of one call to a solver."""

    def __init__(self, solver: str, options: Options) -> None:
        for unknown in sorted(options.keys() - DEFAULTS.keys()):
            raise TypeError(f"{solver}() got an unexpected keyword argument {unknown!r}")
        given = DEFAULTS | options
        tol, max_iter, callback = given["tol"], given["max_iter"], given["callback"]
        if callback is not None and not callable(callback):
            raise TypeError(f"callback must be a function of one argument, not {callback!r}")
        self._solver, self._callback = solver, callback
        self._tol = None if tol is None else check_real("tol", tol, 0, 1, "it is relative")
        self.tol_was_given = tol is not None
        self._max_iter = None if max_iter is None else check_integer("max_iter", max_iter, 1)
        self._progress = check_flag("progress", given["progress"])
        state = given["random_state"]
        is_a_seed = isinstance(state, numbers.Integral) and int(state) < 2**64
        self._seed = int(cast(int, state)) if is_a_seed else None
        can_wait = type(state) is int and state >= 0  # A generator takes a while to make.
        self._random = cast(int, state) if can_wait else check_random_state(state)
        self.threads = check_threads(given["n_threads"])
        self.threads_were_given = given["n_threads"] is not None

    @property
    def random(self) -> np.random.Generator:
        if isinstance(self._random, int):
            self._random = check_random_state(self._random)
        return self._random

    # Not a cached_property: before Python 3.12 that takes a lock, which a fork may copy while held.
    @property
    def seed(self) -> int:
        """An integer ``random_state`` as it is, as in C.

        Any other is drawn from on first use, so that bad input leaves the caller's generator as it
        was.
        """
        if self._seed is None:
            self._seed = int(self.random.integers(2**63))
        return self._seed

    def tolerance(self, default: float) -> float:
        return default if self._tol is None else self._tol

    def solve(
        self,
        solver: Callable[[Settings], Found],
        make_fit: Callable[[Solution], Fit] = Fit,
        *,
        default_tol: float,
        default_max_iter: int = 1000,
        source: Source | None = None,
        plain_noise: bool = True,
    ) -> tuple[Fit, Found]:
        """The fit, and the core's whole result.

        ``plain_noise`` is whether a good fit leaves noise that no weights or diagonal set apart.
        """

        def fit_of(solution: Solution) -> Fit:
            fit = make_fit(solution)
            fit._source = source or Source()
            return fit

        found = self.call(
            solver,
            lambda triplet, *account: fit_of(Solution(triplet, "running", *account)),
            default_tol,
            default_max_iter,
        )
        fit = fit_of(Solution(found.triplet, found.status, found.residual, found.history))
        remark_on_empty_lines(fit)
        col_counts = vars(fit).pop("_col_counts", None)
        if plain_noise:
            fit._judge = functools.partial(judge_residual, self._solver, col_counts=col_counts)
        return fit, found

    def call(
        self,
        solver: Callable[[Settings], Result],
        running_fit: Callable[[Any, float, Array], Fit],
        default_tol: float,
        default_max_iter: int,
    ) -> Result:
        """A callback is shown ``running_fit(the core's iterate, residual, history)``."""
        history: list[float] = []

        def observe(residual: float, iterate: object) -> bool:
            history.append(residual)
            show(residual)
            if self._callback is None:
                return False
            answer = self._callback(running_fit(iterate, residual, np.array(history)))
            # Only a plain True stops, since a callback may return a count of bytes written.
            return answer is True or answer is np.True_

        settings = Settings(
            self.tolerance(default_tol),
            self._max_iter or default_max_iter,
            self.seed,
            self.threads,
            observe if self._progress or self._callback is not None else None,
            self._callback is not None,
        )
        with self._progress_bar() as show, serial_blas:
            return solver(settings)

    @contextlib.contextmanager
    def _progress_bar(self) -> Iterator[Callable[[float], None]]:
        if not self._progress:
            yield lambda residual: None
            return
        with contextlib.closing(progress_display(self._solver)) as display:
            yield display.show
