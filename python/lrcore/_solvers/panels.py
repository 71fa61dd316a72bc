"""``complete`` on a panel, or beside a column of dates: the same cells, in tables that suit them.

There is always a plain table, of the caller's rows. A panel also has a wide one, in which a unit
has columns of its own or a row of its own, and so never stands next to another in time.
"""

from __future__ import annotations

import zlib
from typing import Any

import numpy as np
import scipy.sparse

from .._base import _core
from .._base.types import Array
from .._engine.problem import read_problem
from .._engine.run import Run
from .._input.bounds import read_bounds, read_gap_limits
from .._input.coordinates import Entries
from .._input.kinds import placed_kinds, read_columns
from .._input.levels import column_names
from .._input.passed import Passed, blanked
from .._input.placement import Lines, Placement, lines_of, numbered, times_of, visits_of
from .._input.roles import Roles, key_values
from .._input.stamps import Clock, are_crowded, seconds_of
from .._input.unnamed_units import warn_of_repeats, warn_of_units
from .._results.arranged_fit import ArrangedFit, Panel, as_frame, without_passed
from .._results.joined_table import JoinedTable, Part, routed
from .asked import Asked, Fitter, trial
from .warm_start import kinds_of

_FEWEST_STEPS = 16  # The core fits no series to fewer.
# Units share their times if they fill this much of the table of steps by units. Otherwise most
# rows of that table would hold one unit, and a step is a visit instead.
_SHARED_TIMES = 0.2
_FEWEST_AT_A_VISIT = 5  # With fewer values, a column of the table by unit has no usable spread.
_HELD_SHARE = 0.1  # Of the values, to compare the wide table with the plain one.
_FEWEST_HELD = 20  # In a column, for the plain table to be preferred on their evidence.


class _Cells:
    """The caller's table and options, read and checked in the caller's own terms."""

    def __init__(self, data: Any, roles: Roles, asked: Asked) -> None:
        passed = [column_names(data)[place] for place in roles.passed]
        kinds = kinds_of(asked.init, data) | asked.kinds
        numbers = blanked("data", data, roles.passed) if passed else data
        columns = read_columns(numbers, {k: v for k, v in kinds.items() if k not in passed})
        weights = without_passed("weights", as_frame(asked.weights), passed)
        problem = read_problem("complete", columns.coded, keep_dense=True, weights=weights)
        assert problem.source.labels is not None
        self.source, self.labels, self.coded = problem.source, problem.source.labels, columns.coded
        self.entries, self.weights = problem.observations.entries(), problem.weights
        self.kinds = placed_kinds(columns, problem.observations, self.labels)
        counts = np.bincount(self.entries.cols, minlength=problem.shape[1])
        self.levels = {place: each for place, each in columns.levels.items() if counts[place]}

        self.kind_at = {place: "category" for place, each in self.levels.items() if each.is_nominal}
        self.kind_at |= {place: name for place, name, _ in self.kinds}
        self.is_modelled = np.array(
            [j not in roles.passed and self.kind_at.get(j) != "id" for j in range(problem.shape[1])]
        )
        if not counts[self.is_modelled].any():
            raise ValueError("data has no observations beside its time, group and ids")
        nominal = (place for place, name in self.kind_at.items() if name in ("id", "category"))
        self.with_levels = {*self.levels, *roles.passed, *nominal}
        self.bounds, self.limits = None, None
        if asked.bounds is not None:
            self.bounds = read_bounds(asked.bounds, self.entries, self.labels, self.with_levels)
        if (limits := asked.gaps_within) is not None:
            if isinstance(limits, tuple | list):
                framed = (
                    as_frame(x, self.labels.cols) if problem.shape[1] == 1 else x for x in limits
                )
                limits = [without_passed("gaps_within", side, passed) for side in framed]
            self.limits = read_gap_limits(
                limits, problem.shape, self.labels, self.with_levels, True
            )

    def names(self) -> list[str]:
        """By which a later fit finds each column. Other levels give its numbers another meaning."""
        names, is_unique = list(map(str, self.labels.cols)), self.labels.cols.map(str).is_unique
        for place, each in self.levels.items():
            names[place] += f" [{zlib.crc32(repr(each.values.tolist()).encode()):x}]"
        return names if is_unique else [f"{name} #{j}" for j, name in enumerate(names)]

    def task(
        self,
        placement: Placement,
        rows: Any,
        cols: list[str],
        asked: Asked,
        kept: Any = slice(None),
    ) -> tuple[Any, Asked]:
        """The table of the entries that are ``kept``, and the options in its terms."""
        import pandas

        def table(values: Array) -> Any:
            i, j, _, shape = self.entries
            cells = Entries(i[kept], j[kept], values[kept], shape)
            return placement.table(cells, rows, pandas.Index(cols, object))

        def by_cell(side: Array) -> Array:
            if len(side) == 1:
                return side[0, origins]  # type: ignore[no-any-return]
            i, j = np.indices(side.shape).reshape(2, -1)
            cells = Entries(i, j, side.ravel(), self.entries.shape)
            return np.asarray(placement.table(cells, rows, cols))

        origins = placement.origins
        kinds = zip(cols, map(self.kind_at.get, origins.tolist()), strict=True)
        return table(self.entries.values), asked._replace(
            weights=None if self.weights is None else np.asarray(table(self.weights)),
            bounds=self.bounds and [side[origins] for side in self.bounds],
            gaps_within=self.limits and [by_cell(side) for side in self.limits],
            kinds={name: kind for name, kind in kinds if kind},
        )


def complete_arranged(
    fit_table: Fitter, data: Any, roles: Roles, is_series: bool, asked: Asked, run: Run
) -> ArrangedFit:
    init = asked.init
    if init is not None and not (
        isinstance(init, ArrangedFit) and bool(init._roles.group) == bool(roles.group)
    ):
        raise ValueError("init had another time or group than data has; leave it out")
    cells = _Cells(data, roles, asked)
    if roles.group:
        parts, panel, scores = _of_panel(fit_table, data, roles, cells, asked, run)
    else:
        parts, panel, scores = [_of_one_unit(fit_table, data, roles, cells, asked)], None, ()

    main, plain = parts[0], parts[-1]
    own_rows = [
        np.flatnonzero(np.isin(part.placement.rows, rows))
        for part, rows in ((main, main.fit._choices.wild_rows), (main, main.fit.undetermined_rows))
    ]
    choices = main.fit._choices._replace(
        candidates=(*main.fit._choices.candidates, *scores),
        wild_rows=tuple(own_rows[0].tolist()),
        kinds=cells.kinds,
    )
    return ArrangedFit(
        {name: getattr(main.fit, name) for name in ("status", "residual", "history", "_dtype")}
        | {
            "undetermined_rows": own_rows[1],
            "undetermined_cols": plain.placement.origins[plain.fit.undetermined_cols],
            "_remarks": (*_remarks(panel, main, cells), *main.fit._all_remarks()),
            "_table": JoinedTable(parts),
            "_source": cells.source,
            "_clock": None,
            "_outliers": _outliers(parts, cells.entries),
            "_choices": choices,
            "_levels": cells.levels,
            "_roles": roles,
            "_panel": panel,
            "_passed": {place: Passed.of(data, place) for place in roles.passed},
            "_is_series": is_series,
        }
    )


def _plain(cells: _Cells, order: Array | None = None) -> tuple[Placement, list[str]]:
    height = cells.entries.shape[0]
    rows = np.arange(height) if order is None else np.argsort(order)
    placement = Placement(rows, np.zeros(height, int), numbered(cells.is_modelled[None]))
    names = cells.names()
    return placement, [names[j] for j in placement.origins]


def _of_one_unit(fit_table: Fitter, data: Any, roles: Roles, cells: _Cells, asked: Asked) -> Part:
    rows, order, is_time = cells.labels.rows, None, False
    if roles.time and asked.series is not False:
        times = key_values(data, cells.labels, roles.time)
        clock = Clock.of(times, with_numbers=True)
        steps = clock.steps_of(times) if clock else None
        if steps is not None and are_crowded(steps):
            warn_of_repeats(data, times)
        elif steps is not None:
            order = np.argsort(steps, kind="stable")
            rows, is_time = times[order], True
    if roles.time and not is_time:
        rows = rows.map(lambda label: f"row {label}").astype(object) if rows.nlevels == 1 else rows
    elif not is_time:
        warn_of_units(data, cells.coded, asked.kinds, roles.passed)
    placement, cols = _plain(cells, order)
    init = asked.init and asked.init._table.plain.fit
    axis = 0 if roles.time else None
    task = cells.task(placement, rows, cols, asked._replace(init=init, axis=axis, is_time=is_time))
    return Part(fit_table(*task), placement, cells.is_modelled)


def _of_panel(
    fit_table: Fitter, data: Any, roles: Roles, cells: _Cells, asked: Asked, run: Run
) -> tuple[list[Part], Panel | None, tuple[Any, ...]]:
    """The parts, the layout of the first, and the candidates that were compared."""
    import pandas

    init: ArrangedFit | None = asked.init
    before = init._panel if init else None
    units = lines_of("data", data, cells.labels, roles.group)
    steps, counts_visits = _steps(data, roles, cells, units, before)
    is_by_time = before.is_by_time if before else _is_by_time(cells, units, steps, asked)
    lines, slots = (steps, units) if is_by_time else (units, steps)

    entries, names = cells.entries, cells.names()
    counts = np.zeros((len(slots.labels), entries.shape[1]), int)
    np.add.at(counts, (slots.codes[entries.rows], entries.cols), 1)
    fewest = 1 if is_by_time else min(_FEWEST_AT_A_VISIT, counts[:, cells.is_modelled].max())
    kept = (counts >= fewest) & cells.is_modelled
    wide, keys = Placement(lines.codes, slots.codes, numbered(kept)), slots.labels.tolist()
    wide_cols = [f"{names[j]} of {keys[k]!r}" for k, j in zip(*np.nonzero(kept), strict=True)]
    wide_asked = (
        asked._replace(axis=0, is_time=not counts_visits) if is_by_time else asked.without_order()
    )
    is_one_column = np.count_nonzero(cells.is_modelled) == 1
    if asked.shared_units is None and not is_one_column:
        wide_asked = wide_asked._replace(shared_units=False)

    # Sorted, so that the order in which the rows came changes nothing.
    order = np.lexsort((steps.codes, units.codes))
    plain, plain_cols = _plain(cells, order)
    plain_rows = _as_text(units)[order] + " " + _as_text(steps)[order]
    earlier = [part.fit for part in init._table.parts] if init else [None, None]
    tasks = [
        (wide, lines.labels, wide_cols, wide_asked._replace(init=earlier[0])),
        (
            plain,
            pandas.Index(plain_rows, object),
            plain_cols,
            asked.without_order().unwatched()._replace(init=earlier[1]),
        ),
    ]
    answers, scores = cells.is_modelled, tuple[Any, ...]()
    if init:
        was_plain = init.col_labels[init._table.plain.answers & ~init._table.parts[0].answers]
        answers = answers & ~cells.labels.cols.isin(was_plain)
    elif not is_one_column:
        answers, scores = _compared(fit_table, cells, tasks, order, run.random)
    fits = fit_table(*cells.task(*tasks[0])), trial(fit_table, *cells.task(*tasks[1]))
    parts = [Part(fits[0], wide, answers), Part(fits[1], plain, cells.is_modelled)]
    return parts, Panel(is_by_time, counts_visits, slots.labels), scores


def _steps(
    data: Any, roles: Roles, cells: _Cells, units: Lines, before: Panel | None
) -> tuple[Lines, bool]:
    """In their order, and whether they are visits."""
    if roles.time is None:
        return visits_of(units, None), True
    times = times_of("data", data, cells.labels, roles, units)
    if (seconds := seconds_of(times.labels)) is None:  # They are in doubt, and were warned of.
        return times.ordered_by(np.unique(times.codes, return_index=True)[1]), False
    are_shared = len(times.codes) >= _SHARED_TIMES * len(times.labels) * len(units.labels)
    if before.counts_visits if before else not are_shared:
        return visits_of(units, seconds[times.codes]), True
    return times.ordered_by(seconds), False


def _is_by_time(cells: _Cells, units: Lines, steps: Lines, asked: Asked) -> bool:
    """A table learns best down its longer side; but only one by time can be a series."""
    count, length = len(units.labels), len(steps.labels)
    width = int(np.count_nonzero(cells.is_modelled))
    if asked.series or asked.period is not None or asked.model == "series" or count < length:
        return True
    return length >= _FEWEST_STEPS and (width == 1 or count < length * width)


def _compared(
    fit_table: Fitter, cells: _Cells, tasks: list[Any], order: Array, random: np.random.Generator
) -> tuple[Array, tuple[Any, ...]]:
    """The columns for which the wide table answers, and the scores of both tables.

    The plain one learns how a row's columns go together from all units at once, which the wide one
    must learn for each unit or step apart. So a column that the others determine is better there.
    """
    i, j, values, (height, width) = cells.entries
    is_seen = np.zeros((height, width), bool)
    is_seen[np.argsort(order)[i], j] = True
    # The gaps are copied from other rows in runs, so that they keep their length and their company.
    is_copied = np.roll(~is_seen, random.integers(height // 4, 3 * height // 4 + 1), axis=0)
    runs = np.cumsum(np.diff(is_copied.any(axis=1, where=cells.is_modelled), prepend=False))
    runs += np.arange(height) // _FEWEST_STEPS
    share = _HELD_SHARE / max(is_copied[:, cells.is_modelled].mean(), _HELD_SHARE)
    is_held = is_copied & (random.random(runs[-1] + 1) < share)[runs, None]
    held = is_held[np.argsort(order)[i], j] & cells.is_modelled[j]
    if np.count_nonzero(held) < _FEWEST_HELD or 2 * np.count_nonzero(held) > len(held):
        return cells.is_modelled, ()

    parts = []
    for placement, *rest in tasks:
        table, asked = cells.task(placement, *rest, kept=~held)  # type: ignore[misc]
        parts.append(
            Part(
                trial(fit_table, table, asked._replace(gaps_within=None)),
                placement,
                cells.is_modelled,
            )
        )
    is_level = np.array([cells.kind_at.get(place) == "category" for place in range(width)])
    spreads = np.array([np.std(values[j == place]) if place in j else 0 for place in range(width)])
    i, j, values, losses = i[held], j[held], values[held], []
    for table in (JoinedTable(parts), JoinedTable(parts[1:])):
        errors = table.entries(i.astype(np.int64), j.astype(np.int64), _core.Hold.all, 1) - values
        losses.append(
            np.where(is_level[j], errors != 0, abs(errors) / np.where(spreads, spreads, 1)[j])
        )
    answers = cells.is_modelled.copy()
    for place in np.flatnonzero(np.bincount(j) >= _FEWEST_HELD):
        answers[place] = (losses[0] - losses[1])[j == place].sum() <= 0
    chosen = bool(answers.any()), bool((answers != cells.is_modelled).any())
    scores = (float(np.sqrt(np.mean(each**2))) for each in losses)
    return answers, tuple(zip(("panel", "rows apart"), scores, chosen, (None, None), strict=True))


def _remarks(panel: Panel | None, wide: Part, cells: _Cells) -> tuple[str, ...]:
    if panel is None:
        return ()
    step = "visit" if panel.counts_visits else "time"
    row, slot = (step, "unit") if panel.is_by_time else ("unit", step)
    remark = f"it fitted the panel with a row for each {row}, and columns for each {slot}"
    apart = cells.labels.cols[cells.is_modelled & ~wide.answers].tolist()
    return (remark, f"it filled {apart} from each row's own values") if apart else (remark,)


def _outliers(parts: list[Part], entries: Entries) -> Any:
    if all(part.fit._outliers is None for part in parts):
        return None
    excess = np.zeros_like(entries.values)
    for part, own, rows, cols in routed(parts, entries.rows, entries.cols):
        excess[own] = part.fit.outliers.toarray()[rows, cols]
    wild = excess != 0
    return scipy.sparse.csr_array(
        (excess[wild], (entries.rows[wild], entries.cols[wild])), entries.shape
    )


def _as_text(lines: Lines) -> Array:
    return np.array([repr(label) for label in lines.labels.tolist()], object)[lines.codes]
