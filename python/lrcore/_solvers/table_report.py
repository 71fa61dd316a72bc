"""From what the core found to a fit of ``complete``, with its plan, remarks and warnings."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from .._base.types import Array
from .._base.warnings import warn_caller
from .._engine.residuals import judge_residual
from .._input.kinds import Kind
from .._input.levels import Levels
from .._results.mixed_fit import MixedFit
from .._results.plan import Choices
from .._results.source import Source
from .._results.table_fit import TableFit
from .timing import Timing

_ORDERS = {(True, True): "both", (True, False): "rows", (False, True): "columns"}


class Report(NamedTuple):
    dtype: np.dtype[Any]
    source: Source
    levels: dict[int, Levels]
    timing: Timing | None
    shared_units: bool | None
    kinds: tuple[Kind, ...]
    fit_type: type[TableFit] = TableFit

    def running(self, found: Any, residual: float, history: Array) -> TableFit:
        plan, (rows, cols, excess) = found.plan, found.wild_cells.T
        ordered = (
            plan.ordered if plan.series_axis < 0 else (plan.series_axis == 0, plan.series_axis == 1)
        )
        candidates = tuple(
            (name, None if math.isnan(score) else score, chosen, skipped or None)
            for name, score, chosen, skipped in plan.trials
        )
        state = {
            "status": found.status,
            "residual": found.residual,
            "history": history,
            "undetermined_rows": found.undetermined_rows,
            "undetermined_cols": found.undetermined_cols,
            "_table": found.table,
            "_dtype": self.dtype,
            "_source": self.source,
            "_clock": self.timing.clock if self.timing and plan.series_axis == 0 else None,
            "_outliers": None,
            "_choices": Choices(
                _ORDERS.get(ordered),
                tuple(plan.periods),
                candidates,
                plan.uses_mask,
                tuple(found.wild_rows.tolist()),
                tuple(plan.unmet),
                ("shared units", True) in (each[::2] for each in candidates) or self.shared_units,
                self.kinds,
            ),
        }
        fit = MixedFit(state | {"_levels": self.levels}) if self.levels else self.fit_type(state)
        if len(excess):
            cells = excess.astype(self.dtype), (rows.astype(np.int64), cols.astype(np.int64))
            fit._outliers = scipy.sparse.csr_array(cells, fit.shape)
        return fit

    def finished(self, found: Any) -> TableFit:
        fit = self.running(found, found.residual, found.history)
        fit._remarks = tuple(self._remarks(fit, found))
        table = fit._described
        is_plain = not (
            self.levels or self.kinds or table.has_weights or np.isfinite(table.limits).any()
        )
        if is_plain and table.is_linear and not any(table.logged):
            fit._judge = functools.partial(judge_residual, "complete")
        for unmet in found.plan.unmet:
            warn_caller(unmet)
        return fit

    def _remarks(self, fit: TableFit, found: Any) -> Iterator[str]:
        table, choices = fit._described, fit._choices
        if found.plan.has_idle_weights:
            yield "the errors hardly follow the weights, which therefore count for little"
        if logged := sum(table.logged):
            width = len(table.logged)
            which = "the values" if logged == width else f"{logged} of the {width} columns"
            yield f"it fitted {which} on a log scale"
        if table.model == "series":
            periods = "a period" if len(choices.periods) == 1 else "periods"
            seasons = f", with {periods} of {' and '.join(map(str, choices.periods))} steps"
            yield f"it took the {choices.order} as a series in time order" + seasons * bool(
                choices.periods
            )
        elif self.timing and self.timing.period:
            yield "it did not use period, since a series in time was ruled out or was no better"
        if choices.uses_mask:
            yield "it learned from which cells are observed"
        if len(found.wild_cells):
            cells = _counted(len(found.wild_cells), "cell")
            yield f"it set {cells} aside, which fit.outliers lists"
        if choices.wild_rows:
            yield f"it kept {_counted(len(choices.wild_rows), 'far row')} from informing the rest"
        if np.isfinite(table.limits).any():
            yield "the values are clipped to the bounds"
        if self.levels:
            informs = table.has_indicators and len(self.levels) < fit.shape[1]
            also = ", which also inform the numbers" * informs
            yield f"it filled {_counted(len(self.levels), 'column')} with levels{also}"


def _counted(count: int, thing: str) -> str:
    return f"{count} {thing}{'s' * (count != 1)}"
