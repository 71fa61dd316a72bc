"""The options of :func:`complete`, as they pass to each table that is fitted for one call."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

from .._engine.options import Options
from .._results.table_fit import TableFit


class Asked(NamedTuple):
    model: str
    init: Any
    max_rank: int | None
    shared_units: bool | None
    weights: Any
    bounds: Any
    gaps_within: Any
    kinds: dict[Any, str]
    period: object
    series: bool | None
    options: Options
    axis: int | None = None  # The only one along which a series may run.
    is_time: bool = True  # That it does. Otherwise the order must be plain, or series say so.

    def unwatched(self) -> Asked:
        return self._replace(options=self.options | {"callback": None, "progress": False})

    def without_order(self) -> Asked:
        model = "auto" if self.model == "series" else self.model
        return self._replace(model=model, period=None, series=False, axis=None)


Fitter: TypeAlias = Callable[[Any, Asked], TableFit]


def trial(fit_table: Fitter, data: Any, asked: Asked) -> TableFit:
    """A fit that may be thrown away, so the caller hears nothing of it."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        return fit_table(data, asked.unwatched())
