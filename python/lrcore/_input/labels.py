"""The names of a table's rows and columns. pandas is imported only for data that have names."""

from __future__ import annotations

from typing import Any, NamedTuple

from .._base.warnings import warn_caller
from .containers import (
    NEEDS_EXTRA,
    as_narwhals,
    can_read_columnar,
    columnar_library,
    is_data_array,
    is_frame,
    pandas_index,
)
from .forms import ColumnarForm, Form, PandasForm, XarrayForm

_PANDAS_INDEX = "__index_level_0__"  # What Arrow and Parquet call one that has no name.


class Labels(NamedTuple):
    rows: Any  # pandas.Index
    cols: Any
    are_ids: bool = False  # A long table has no positions, so even integers are then labels.
    form: Form = PandasForm()

    @property
    def names_columns(self) -> bool:
        return not isinstance(self.form, XarrayForm) or self.form.is_indexed(1)

    def of_columns_twice(self) -> Labels:
        """For a matrix that has these columns as its rows too."""
        form = self.form
        if isinstance(form, XarrayForm):
            form = form._replace(dims=(form.dims[1], form.dims[1]))
        return self._replace(rows=self.cols, form=form)


def labels_of(data: Any) -> Labels | None:
    """Those of a matrix that has been checked."""
    if is_frame(data):
        return Labels(data.index, data.columns)
    if is_data_array(data):
        import pandas

        rows, cols = (
            pandas.RangeIndex(size) if (index := pandas_index(data, dim)) is None else index
            for dim, size in data.sizes.items()
        )
        return Labels(rows, cols, form=XarrayForm.of(data))
    if library := columnar_library(data):
        return _of_columnar(data, library)
    labels = getattr(data, "_labels", None)
    return labels if isinstance(labels, Labels) else None


def _of_columnar(table: Any, library: str) -> Labels | None:
    if not can_read_columnar():
        warn_caller(
            f"this {library} table is read as a plain array, so its columns are matched by "
            f"position. Reading their names {NEEDS_EXTRA}"
        )
        return None
    import pandas

    frame = as_narwhals("data", table)
    if _PANDAS_INDEX in frame.columns:
        warn_caller(
            f"the column {_PANDAS_INDEX!r} is the index of a pandas DataFrame, and is read as "
            "data; drop it, or pass the table's to_pandas()"
        )
    rows, cols = pandas.RangeIndex(len(frame)), pandas.Index(frame.columns)
    return Labels(rows, cols, form=ColumnarForm(library))
