"""A fit's labels as JSON, so that a file needs no pickle."""

from __future__ import annotations

from typing import Any

from ..._base.types import Shape
from ..._input.forms import ColumnarForm, Coordinate, Form, PandasForm, XarrayForm
from ..._input.labels import Labels


def encode_labels(labels: Labels) -> list[Any]:
    """It refuses labels that would not come back as they are."""
    from .indexes import encode_checked  # This imports pandas, which labels imply.

    rows, cols = encode_checked("row", labels.rows), encode_checked("column", labels.cols)
    return [rows, cols, labels.are_ids, _encode_form(labels.form)]


def decode_labels(stored: list[Any], shape: Shape) -> Labels:
    from . import indexes, version_1

    rows, cols, are_ids, *form = stored
    decode = indexes.decode_index if form else version_1.decode_index
    labels = Labels(decode(rows), decode(cols), bool(are_ids), *map(_decode_form, form))
    if (len(labels.rows), len(labels.cols)) != shape:
        raise ValueError("its labels do not match its shape")
    if isinstance(labels.form, XarrayForm):
        sizes = dict(zip(labels.form.dims, shape, strict=True))
        for name, dims, values, _ in labels.form.coords:
            if values is not None and values.shape != tuple(sizes[dim] for dim in dims):
                raise ValueError(f"its coordinate {name!r} does not match its shape")
    return labels


def _encode_form(form: Form) -> dict[str, Any]:
    from .items import encode_item

    if isinstance(form, XarrayForm):
        try:
            return {"library": "xarray", "parts": encode_item(form)}
        except TypeError as error:
            raise TypeError(f"in the DataArray's attrs or coordinates, {error}") from None
    return {"library": form.library if isinstance(form, ColumnarForm) else "pandas"}


def _decode_form(stored: dict[str, Any]) -> Form:
    from .items import decode_item

    library = stored["library"]
    if library == "xarray":
        dims, name, attrs, coords = decode_item(stored["parts"])
        return XarrayForm(dims, name, attrs, tuple(Coordinate(*each) for each in coords))
    if library not in ("pandas", "polars", "pyarrow"):
        raise ValueError(f"its kind of table is {library!r}")
    return PandasForm() if library == "pandas" else ColumnarForm(library)
