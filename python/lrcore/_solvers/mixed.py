"""``complete`` on a table with categories, text or booleans."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from .._base.memory import require_memory
from .._base.runtime import serial_blas
from .._base.types import Array
from .._engine.problem import read_problem
from .._engine.run import Run
from .._input.bounds import read_bounds
from .._input.coordinates import Entries
from .._input.labels import Labels
from .._input.levels import Levels, as_coded
from .._input.matrices import as_rows
from .._results.mixed_fit import MixedFit
from .._results.mixed_model import Layout, MixedModel, nominal_columns
from .._results.table_fit import TableFit

# From a run, a matrix of numbers, its weights, its bounds, and the labels along which time may run.
Solve: TypeAlias = Callable[[Run, Array, Array | None, object, Sequence[Any]], TableFit]

# A trial needs only enough cells, and sweeps, to tell two errors apart.
_TRIAL_CELLS, _TRIAL_TOL, _TRIAL_SWEEPS, _HELD_OUT = 20_000, 1e-2, 300, 0.1
_FEWEST_HELD_OUT = 20
_LARGEST_ERROR = 3  # In deviations. A larger one counts as this, so that no one cell decides.


def complete_mixed(
    table: Any, levels: dict[int, Levels], weights: object, bounds: object, run: Run, solve: Solve
) -> MixedFit:
    coded = as_coded("data", table, levels)
    problem = read_problem("complete", coded, weights=weights, threads=run.threads)
    entries, labels = problem.observations.entries(), problem.source.labels
    assert labels is not None
    limits = None if bounds is None else _numeric_bounds(bounds, entries, labels, levels)
    rows = as_rows(entries)
    weighed = None if problem.weights is None else as_rows(entries._replace(values=problem.weights))
    # A column whose weights are all zero has no levels to choose from.
    levels = {place: each for place, each in levels.items() if not np.isnan(rows[:, place]).all()}

    layout = Layout(rows.shape[1], nominal_columns(rows, levels), True)
    require_memory(
        32 * len(rows) * len(layout.origins), "complete with categories", "pass fewer rows"
    )
    if layout.nominal and not _indicators_help(layout, rows, weighed, run, solve):
        layout = layout._replace(with_indicators=False)
    inner = solve(
        run,
        layout.expanded(rows),
        None if weighed is None else weighed[:, layout.origins],
        None if limits is None else limits[:, layout.origins],
        [labels.rows],
    )
    inner._source = inner._source.without_data()
    vars(inner).pop("_judge", None)  # The residual of an indicator is never plain noise.
    with serial_blas:
        fit = MixedFit(MixedModel.fitted(layout, inner, rows), levels, rows, problem.source)
    count = f"{len(levels)} column{'' if len(levels) == 1 else 's'}"
    informs = layout.nominal and layout.with_indicators and len(layout.numeric)
    fit._remarks += (
        f"it filled {count} with levels" + (", which also inform the numbers" if informs else ""),
    )
    return fit


def _numeric_bounds(
    bounds: object, entries: Entries, labels: Labels, levels: dict[int, Levels]
) -> Array:
    """One pair for all columns is for those without levels."""
    for label in labels.cols[list(levels)].tolist():
        if isinstance(bounds, Mapping) and label in bounds:
            raise ValueError(f"bounds names the column {label!r}, which has levels; leave it out")
    kept = ~np.isin(entries.cols, list(levels))
    numeric = Entries(entries.rows[kept], entries.cols[kept], entries.values[kept], entries.shape)
    limits = np.array(read_bounds(bounds, numeric, labels))
    limits[:, list(levels)] = np.nan
    return limits


def _indicators_help(
    layout: Layout, rows: Array, weights: Array | None, run: Run, solve: Solve
) -> bool:
    """Whether held-out numeric cells are predicted better beside them."""
    numeric = layout.numeric
    if np.isnan(rows[:, numeric]).all():
        return True
    # A tall table stays tall, and so keeps its kind of units.
    width = len(layout.origins)
    stride = max(1, min(len(rows) * len(numeric) // _TRIAL_CELLS, len(rows) // (2 * width)))
    sample = rows[::stride].copy()
    luck = np.random.default_rng(run.seed).random((len(sample), len(numeric)))
    i, j = np.nonzero((luck < _HELD_OUT) & ~np.isnan(sample[:, numeric]))
    if len(i) < _FEWEST_HELD_OUT:
        return False
    truth = sample[i, numeric[j]]
    sample[i, numeric[j]] = np.nan

    def trial(tried: Layout) -> TableFit:
        options = Run(
            "complete",
            {
                "tol": _TRIAL_TOL,
                "max_iter": _TRIAL_SWEEPS,
                "random_state": run.seed,
                "n_threads": run.threads,
            },
        )
        own = None if weights is None else weights[::stride, tried.origins]
        return solve(options, tried.expanded(sample), own, None, [])

    fits = trial(layout._replace(with_indicators=False)), trial(layout)
    posterior = fits[0]._posterior

    def error(fit: TableFit) -> float:
        pair = np.ones((2, len(sample), len(numeric)))
        pair[:, i, j] = fit.predict(i, j), truth
        misfit = np.subtract(*map(posterior.standardised, pair))
        return float(np.sum(misfit.clip(-_LARGEST_ERROR, _LARGEST_ERROR) ** 2))

    return error(fits[1]) < error(fits[0])
