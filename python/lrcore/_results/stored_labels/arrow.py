"""Labels that pandas holds in an Arrow array. Only those import this module, and so pyarrow."""

import re
from typing import Any

import pyarrow

from .items import decode_item, encode_item


def encode_arrow(array: Any) -> dict[str, Any]:
    if isinstance(array, pyarrow.ChunkedArray):
        array = array.combine_chunks()
    kind = array.type
    if pyarrow.types.is_dictionary(kind):
        parts = {"indices": encode_arrow(array.indices), "values": encode_arrow(array.dictionary)}
        return parts | {"ordered": kind.ordered}
    plain = array.view(_ticks(kind))
    return {"type": str(kind), "items": list(map(encode_item, plain.to_pylist()))}


def decode_arrow(stored: dict[str, Any]) -> Any:
    if "indices" in stored:
        indices, values = decode_arrow(stored["indices"]), decode_arrow(stored["values"])
        return pyarrow.DictionaryArray.from_arrays(indices, values, ordered=stored["ordered"])
    kind = arrow_type(stored["type"])
    return pyarrow.array(list(map(decode_item, stored["items"])), _ticks(kind)).view(kind)


def arrow_type(name: str) -> Any:
    """The inverse of ``str``, for the types that labels have."""
    if found := re.fullmatch(r"timestamp\[(\w+), tz=(.+)\]", name):
        return pyarrow.timestamp(*found.groups())
    if found := re.fullmatch(r"(decimal\d+)\((\d+), (-?\d+)\)", name):
        return getattr(pyarrow, found[1])(int(found[2]), int(found[3]))
    if found := re.fullmatch(r"fixed_size_binary\[(\d+)\]", name):
        return pyarrow.binary(int(found[1]))
    if found := re.fullmatch(r"dictionary<values=(.+), indices=(\w+), ordered=([01])>", name):
        return pyarrow.dictionary(arrow_type(found[2]), arrow_type(found[1]), found[3] == "1")
    return pyarrow.type_for_alias(name)


def _ticks(kind: Any) -> Any:
    """Times are stored as the integers that they are, since Python's own would round them."""
    if not pyarrow.types.is_temporal(kind):
        return kind
    return pyarrow.int32() if kind.bit_width == 32 else pyarrow.int64()
