"""What :func:`complete` returns for a panel, a table with a column of dates, or a Series."""

from __future__ import annotations

import copy
import operator
from typing import Any, NamedTuple

import numpy as np

from .._base.types import Array
from .._base.warnings import warn_caller
from .._input.arrays import as_indices
from .._input.containers import is_instance, is_table
from .._input.coordinates import Entries
from .._input.kinds import snapped
from .._input.labels import labels_of
from .._input.levels import Levels, column_names
from .._input.lookup import Unknown
from .._input.new_rows import NewRows, within
from .._input.passed import Passed, blanked, restored
from .._input.placement import Lines, Placement, lines_of, times_of, visits_of
from .._input.roles import Key, Roles, key_values
from .._input.stamps import seconds_of
from .archive import Archive
from .joined_table import JoinedTable, Part, routed
from .mixed_fit import MixedFit
from .plan import Choices
from .source import Source
from .table_fit import TableFit


class Panel(NamedTuple):
    """How its wide table is laid out."""

    is_by_time: bool
    counts_visits: bool  # A step is a row's place in its unit, and not a time that units share.
    slots: Any  # A pandas.Index of the units if it is by time, and otherwise of the steps.


def as_frame(thing: Any, columns: Any = None) -> Any:
    """A pandas Series as a table of one column. Anything else is left as it is."""
    if not is_instance(thing, "pandas", "Series"):
        return thing
    return thing.to_frame(thing.name).set_axis([thing.name] if columns is None else columns, axis=1)


def without_passed(name: str, table: Any, passed: list[Any]) -> Any:
    """Any columns of these names are made gaps."""
    if not is_table(table):
        return table
    names = set(map(str, passed))
    return blanked(
        name, table, [j for j, own in enumerate(column_names(table)) if str(own) in names]
    )


class ArrangedFit(MixedFit):
    """It answers in the caller's rows and columns, from other tables of the same cells."""

    _stored_kind = "ArrangedFit"
    _table: Any  # A JoinedTable.
    _roles: Roles
    _panel: Panel | None
    _passed: dict[int, Passed]
    _is_series: bool
    _new_parts: list[tuple[Part, Any]]  # On a copy, during transform: each with its rows' labels.

    def transform(
        self, new_rows: Any, *, unknown: Unknown = "raise", weights: object = None
    ) -> Any:
        given = new_rows
        if self.shape[1] == 1:
            new_rows, weights = (
                as_frame(new_rows, self.col_labels),
                as_frame(weights, self.col_labels),
            )
        places = self._passed_in(new_rows)
        own = copy.copy(self)
        own._new_parts = self._placed(new_rows, places)
        weights = without_passed("weights", weights, self.col_labels[list(places)].tolist())
        numbers = blanked("new_rows", new_rows, list(places.values())) if places else new_rows
        filled = MixedFit.transform(own, numbers, unknown=unknown, weights=weights)
        filled = restored(filled, {j: Passed.of(new_rows, place) for j, place in places.items()})
        return filled if given is new_rows else filled.iloc[:, 0].rename(given.name)

    def _names(self) -> tuple[Any, Any]:
        """``time`` and ``group``, for a later fit. A level that has no name is found as it was."""

        def name(key: Key | None) -> Any:
            if key is None or key.where == "axis":
                return key and key.place
            return (self.col_labels if key.where == "column" else self.row_labels.names)[key.place]

        group = [name(key) for key in self._roles.group]
        return name(self._roles.time), group if group and None not in group else None

    def _passed_in(self, table: Any) -> dict[int, int]:
        """Where it has each of the fit's columns that are passed through."""
        ours = self.col_labels.tolist()
        theirs = list(map(str, column_names(table))) if is_table(table) else []
        for place in self._roles.passed:
            if str(ours[place]) not in theirs:
                raise ValueError(f"new_rows must be a table with the column {ours[place]!r}")
        return {place: theirs.index(str(ours[place])) for place in self._roles.passed}

    def _placed(self, table: Any, places: dict[int, int]) -> list[tuple[Part, Any]]:
        """The parts, with these rows in place of the fitted ones."""
        import pandas

        labels, count = labels_of(table), np.shape(table)[0]
        time, *group = (
            key._replace(place=places[key.place]) if key and key.where == "column" else key
            for key in (self._roles.time, *self._roles.group)
        )
        levels = 1 + max((k.place for k in (time, *group) if k and k.where == "level"), default=-1)
        if levels and not (labels and _has_levels(labels.rows, self.row_labels, levels)):
            raise ValueError(
                f"new_rows must have an index like the data's, of {self.row_labels.names}"
            )
        plain, rows = self._table.plain, pandas.RangeIndex(count) if labels is None else labels.rows
        if labels and not group and time:
            rows = key_values(table, labels, time)
        placement = Placement(np.arange(count), np.zeros(count, int), plain.placement.cols)
        parts = [(plain._replace(placement=placement), rows)]
        if self._panel is None or labels is None:
            return parts

        roles = Roles(time, tuple(key for key in group if key))
        units, seconds = lines_of("new_rows", table, labels, roles.group), None
        steps = times_of("new_rows", table, labels, roles, units) if time else None
        if steps is None or self._panel.counts_visits:
            seconds = None if steps is None else seconds_of(steps.labels)
            steps = visits_of(
                units, None if steps is None or seconds is None else seconds[steps.codes]
            )
        lines, slots = (steps, units) if self._panel.is_by_time else (units, steps)
        wide = self._table.parts[0]
        placement = Placement(lines.codes, self._slots_of(slots), wide.placement.cols)
        return [(wide._replace(placement=placement), lines.labels), *parts]

    def _slots_of(self, lines: Lines) -> Array:
        assert self._panel is not None
        found: Array = self._panel.slots.get_indexer(lines.labels)
        if (found < 0).any():
            kind = "unit" if self._panel.is_by_time else "step"
            warn_caller(
                f"new_rows has the {kind} {lines.labels[found < 0].tolist()[0]!r}, which the fit's "
                "panel has not, so such rows are each filled from their own values alone; fit the "
                "old rows and the new together, with init=fit"
            )
        return found[lines.codes]

    def _together(self, weights: Array | None, new: NewRows) -> Array:
        entries = within(new.entries, self.shape[1])
        estimate = np.zeros(entries.shape)
        i, j = np.indices(entries.shape).reshape(2, -1)
        found = routed([part for part, _ in self._new_parts], i, j)
        for (part, own, rows, cols), (_, lines) in zip(found, self._new_parts, strict=True):
            if len(own):
                table = part.placement.table(entries, lines, part.fit.col_labels)
                known = None
                if weights is not None:
                    cells = entries._replace(values=weights)
                    known = part.placement.table(cells, lines, part.fit.col_labels).to_numpy()
                estimate.flat[own] = part.fit.transform(table, weights=known).to_numpy()[rows, cols]
        if extra := new.entries.shape[1] - self.shape[1]:
            prior = self._estimate_widened(new.entries)[:, -extra:]
            estimate = np.hstack([estimate, prior])
        return snapped(estimate, self._choices.kinds)

    def _new_rows(self, name: str, data: object, unknown: str) -> NewRows:
        passed = self.col_labels[list(self._roles.passed)].tolist()
        return super()._new_rows(name, without_passed(name, data, passed), unknown)

    def _estimate_widened(self, entries: Entries) -> Array:
        """Each row by itself. A column that is not modelled is never ranked."""
        plain, (height, width) = self._table.plain, entries.shape
        extra = plain.fit.shape[1] + np.arange(width - self.shape[1])
        places = np.append(plain.placement.cols[0], extra)
        own = places[entries.cols] >= 0
        shape = height, plain.fit.shape[1] + len(extra)
        moved = Entries(entries.rows[own], places[entries.cols[own]], entries.values[own], shape)
        return np.where(places < 0, -np.inf, plain.fit._estimate_widened(moved)[:, places])

    def _linear(self) -> None:
        return None

    def _scores(self, rows: Array) -> Array:
        is_modelled = np.append(self._table.plain.placement.cols[0] >= 0, True)
        return np.where(is_modelled, super()._scores(rows), -np.inf)

    def _kind_of(self, place: int) -> str:
        return self._roles.passed.get(place) or super()._kind_of(place)

    def _decoded(self, table: Any) -> Any:
        table = restored(super()._decoded(table), self._passed)
        return table.iloc[:, 0].rename(self.col_labels[0]) if self._is_series else table

    def _forget_data(self) -> None:
        """All that ``transform`` does without."""
        import pandas

        self._passed = {}
        for part in self._table.parts:
            labels = part.fit._source.labels
            part.fit._source = Source(
                labels=labels._replace(rows=pandas.RangeIndex(part.fit.shape[0]))
            )

    def __getstate__(self) -> dict[str, Any]:
        formed = "U", "s", "Vt", "_description"
        return {name: item for name, item in vars(self).items() if name not in formed}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)

    def _store(self, archive: Archive, with_data: bool | None) -> None:
        from .stored_labels.indexes import encode_checked  # It imports pandas.

        self._store_account(archive, with_data)
        archive.needs_version(4)
        archive.put_sparse(self.outliers)
        passed = []
        for place, (library, content) in self._passed.items():
            if library != "pandas":
                archive.arrays[f"passed_{place}"] = np.frombuffer(content, np.uint8)
            stored = encode_checked("passed", content) if library == "pandas" else None
            passed.append([place, library, stored])
        archive.header["arranged"] = {
            "choices": self._choices._asdict(),
            "roles": self._roles,
            "panel": self._panel
            and [*self._panel[:2], encode_checked("panel's", self._panel.slots)],
            "passed": passed,
            "is_series": self._is_series,
            "levels": [
                [place, encode_checked("level", each.values), each.is_nominal, each.native]
                for place, each in self._levels.items()
            ],
        }
        for k, (fit, placement, answers) in enumerate(self._table.parts):
            fit._store(own := Archive(), with_data)
            archive.header[f"part{k}"] = own.header
            archive.put(f"part{k}", **own.arrays)
            archive.put(f"placement{k}", answers=answers, **placement._asdict())

    def _restore(self, archive: Archive) -> None:
        from .stored_labels.indexes import decode_index

        stored = archive.header["arranged"]
        panel, (time, group, other_dates) = stored["panel"], stored["roles"]
        self._panel = panel and Panel(bool(panel[0]), bool(panel[1]), decode_index(panel[2]))
        self._table = JoinedTable([_restored_part(archive, k) for k in range(1 + bool(panel))])
        if any((len(p.placement.rows), len(p.answers)) != self.shape for p in self._table.parts):
            raise ValueError("its parts differ in shape")
        self._roles = Roles(time and Key(*time), tuple(Key(*k) for k in group), tuple(other_dates))
        self._dtype, self._choices = (
            self._table.plain.fit.dtype,
            Choices.restored(stored["choices"]),
        )
        self._is_series, self._clock = bool(stored["is_series"]), None
        self._passed = {
            operator.index(place): Passed(
                library,
                decode_index(index) if index else archive.vector(f"passed_{place}").tobytes(),
            )
            for place, library, index in stored["passed"]
        }
        self._levels = {
            operator.index(place): Levels(decode_index(values), bool(is_nominal), tuple(native))
            for place, values, is_nominal, native in stored["levels"]
        }
        kinds = (each.place for each in self._choices.kinds)
        as_indices(
            "columns", [*self._levels, *self._passed, *self._roles.passed, *kinds], self.shape[1]
        )
        self._restore_account(archive)
        self._outliers = archive.sparse(self.shape)


def _has_levels(index: Any, like: Any, count: int) -> bool:
    names = zip(index.names, like.names, strict=False)
    return index.nlevels >= count and all(a == b or None in (a, b) for a, b in names)


def _restored_part(archive: Archive, k: int) -> Part:
    (fit := TableFit({}))._restore(archive.part(f"part{k}"))
    rows, slots, cols, answers = (
        archive.arrays[f"placement{k}_{name}"] for name in (*Placement._fields, "answers")
    )
    if rows.shape != slots.shape or rows.ndim != 1 or cols.shape[1:] != answers.shape:
        raise ValueError("a placement's arrays do not match")
    as_indices("a placement's rows", rows, fit.shape[0])
    as_indices("a placement's slots", slots, len(cols))
    as_indices("a placement's cols", cols + 1, fit.shape[1] + 1)
    return Part(fit, Placement(rows.astype(int), slots.astype(int), cols.astype(int)), answers != 0)
