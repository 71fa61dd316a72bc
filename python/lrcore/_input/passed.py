"""Columns that take no part in a fit, such as its dates, and come back exactly as they were."""

from __future__ import annotations

import importlib
import io
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import numpy as np

from .containers import as_narwhals, columnar_library, is_frame
from .levels import with_columns
from .roles import column_index


class Passed(NamedTuple):
    library: str
    content: Any  # A pandas.Index; or else the bytes of an Arrow file, which keep any type.

    @staticmethod
    def of(table: Any, place: int) -> Passed:
        if is_frame(table):
            return Passed("pandas", column_index(table, place))
        library, file = str(columnar_library(table)), io.BytesIO()
        own = as_narwhals("data", table)[:, [place]].to_native()
        if library == "polars":
            own.write_ipc(file)
        else:
            with importlib.import_module("pyarrow.ipc").new_stream(file, own.schema) as writer:
                writer.write_table(own)
        return Passed(library, file.getvalue())

    def column_for(self, table: Any) -> Any:
        if self.library == "pandas":
            import pandas

            return pandas.Series(self.content, table.index, self.content.dtype, copy=True)
        if self.library == "polars":
            return importlib.import_module("polars").read_ipc(io.BytesIO(self.content)).to_series()
        stream = importlib.import_module("pyarrow.ipc").open_stream(self.content)
        return stream.read_all().column(0).combine_chunks()


def blanked(name: str, table: Any, places: Collection[int]) -> Any:
    """These columns are all gaps, in a type that widens no other."""
    return with_columns(name, table, {j: np.full(len(table), np.nan, np.float32) for j in places})


def restored(table: Any, columns: Mapping[int, Passed]) -> Any:
    return with_columns("table", table, {j: each.column_for(table) for j, each in columns.items()})
