"""A fit of ``complete`` that is shared out by rows: sending its pieces, and joining them."""

from __future__ import annotations

import copy
import functools
import zlib
from types import SimpleNamespace
from typing import Any

import numpy as np

from .._base import _core
from .._base.types import Settings
from .._engine.problem import Completion
from .._solvers.complete import CompleteJob

_ROW_LISTS = ("undetermined_rows", "wild_rows")


class TablePiece:
    """What the core found on some rows, with the table as its arrays."""

    def __init__(self, found: Any) -> None:
        table = found.table.describe()
        self._parts, self._model, self._shape = found.table.parts(), table.model, table.shape
        self._found = SimpleNamespace(**vars(found) | {"table": None})

    def checksum(self) -> int:
        """Of what every member computes for itself."""
        shared = (part for name, part in self._parts.items() if not name.startswith("row_"))
        return functools.reduce(lambda total, part: zlib.crc32(part, total), shared, 0)

    def above(self, lower: TablePiece) -> TablePiece:
        both, (height, width) = copy.copy(self), self._shape
        both._shape = height + lower._shape[0], width
        both._parts = {
            name: np.vstack([part, lower._parts[name]]) if name.startswith("row_") else part
            for name, part in self._parts.items()
        }
        ours, theirs = vars(self._found), vars(lower._found)
        lists = {name: np.append(ours[name], theirs[name] + height) for name in _ROW_LISTS}
        wild = np.vstack([ours["wild_cells"], theirs["wild_cells"] + np.array([height, 0, 0])])
        both._found = SimpleNamespace(**ours | lists | {"wild_cells": wild})
        return both

    def found(self) -> Any:
        table = _core.FittedTable(self._parts, self._model, *self._shape)
        return SimpleNamespace(**vars(self._found) | {"table": table})


def load_table(job: CompleteJob, problem: Completion, threads: int, seed: int) -> tuple[Any, None]:
    solver, _ = job.load(problem)

    def solve(start: None, settings: Settings) -> TablePiece:
        def observe(residual: float, found: Any) -> Any:
            assert settings.observer is not None
            return settings.observer(residual, found and TablePiece(found))

        return TablePiece(solver(start, settings._replace(observer=settings.observer and observe)))

    return solve, None
