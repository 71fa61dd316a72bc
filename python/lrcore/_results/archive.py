"""The ``.npz`` file of a fit. The format is in the manual; a change to it needs a new version."""

from __future__ import annotations

import errno
import json
import math
import os
from typing import Any, BinaryIO

import numpy as np
import scipy.sparse

from .._base.files import FilePath, check_version, replacing
from .._base.memory import require_memory
from .._base.types import Array, Shape
from .._input.arrays import as_indices, checked_array, to_working
from .._input.coordinates import Entries, sorted_entries

_FORMAT, _NEWEST = "lrcore fit", 4
_USUAL = 2  # A file has the oldest version that can hold its fit, so that more readers open it.
_MOST_COMPRESSION = 1032  # That of deflate. lrcore compresses nothing, but NumPy can repack a file.


class Archive:
    """A JSON header and named arrays. Each kind of fit puts in, and takes out, its own."""

    def __init__(self) -> None:
        self.header: dict[str, Any] = {"format": _FORMAT, "version": _USUAL}
        self.arrays: dict[str, Array] = {}

    def needs_version(self, version: int) -> None:
        self.header["version"] = max(self.header["version"], version)

    def put(self, prefix: str, **arrays: Array) -> None:
        self.arrays |= {f"{prefix}_{name}": array for name, array in arrays.items()}

    def part(self, name: str) -> Archive:
        part, prefix = Archive(), f"{name}_"
        part.header = self.header[name]
        part.arrays = {
            k.removeprefix(prefix): x for k, x in self.arrays.items() if k.startswith(prefix)
        }
        return part

    def checked(self, name: str, *sides: int) -> Array:
        return checked_array(name, self.arrays[name], sides)

    def vector(self, name: str) -> Array:
        """Of any length."""
        array = self.arrays[name]
        if array.ndim != 1:
            raise ValueError(f"{name} must be a vector, but its shape is {array.shape}")
        return array

    def put_entries(self, prefix: str, entries: Entries) -> None:
        self.put(prefix, rows=entries.rows, cols=entries.cols, values=entries.values)

    def entries(self, prefix: str, shape: Shape) -> Entries | None:
        """None if the file has no part of them."""
        names = [f"{prefix}_{part}" for part in ("rows", "cols", "values")]
        if self.arrays.keys().isdisjoint(names):
            return None
        rows, cols, values = map(self.vector, names)
        if not len(rows) == len(cols) == len(values):
            raise ValueError(f"{', '.join(names)} differ in length")
        rows, cols = as_indices(names[0], rows, shape[0]), as_indices(names[1], cols, shape[1])
        return sorted_entries(names[2], rows, cols, to_working(names[2], values), shape)

    def put_sparse(self, matrix: Any) -> None:
        coo = matrix.tocoo()
        self.header["sparse_shape"] = list(map(int, coo.shape))
        self.put("sparse", rows=coo.row, cols=coo.col, values=coo.data)

    def sparse(self, *shapes: Shape) -> Any:
        """It must have one of these shapes."""
        shape = tuple(self.header["sparse_shape"])
        if shape not in shapes:
            raise ValueError(f"its sparse_shape is {shape}, which does not suit its factors")
        entries = self.entries("sparse", shape)
        if entries is None:
            raise KeyError("sparse_values")
        return scipy.sparse.csr_array((entries.values, entries[:2]), shape=shape)

    def write(self, path: FilePath) -> None:
        arrays: dict[str, Any] = {**self.arrays}
        arrays["header"] = np.frombuffer(json.dumps(self.header).encode(), np.uint8)
        with replacing(path) as file:
            np.savez(file, **arrays)

    @staticmethod
    def read(path: FilePath) -> Archive:
        name, archive = os.fspath(path), Archive()
        with open(name, "rb") as file:
            try:
                arrays = _read_arrays(file)
                header = json.loads(arrays["header"].tobytes()) if "header" in arrays else None
            except Exception as error:  # The readers of zip, npy and JSON raise a dozen kinds.
                if _is_the_machines(error):
                    raise
                raise ValueError(f"{name} is damaged, or is not a saved fit: {error}") from None
        if not isinstance(header, dict) or header.get("format") != _FORMAT:
            raise ValueError(f"{name} is not a saved fit; load a file that fit.save wrote")
        check_version(name, "fit", header.get("version"), _NEWEST)
        archive.header, archive.arrays = header, arrays
        return archive


def _read_arrays(file: BinaryIO) -> dict[str, Array]:
    """NumPy allocates what an array's own header claims, so that is checked first."""
    room, needed = os.fstat(file.fileno()).st_size, 0
    with np.lib.npyio.NpzFile(file, allow_pickle=False) as stored:
        members: Any = stored.zip
        for member in members.infolist():
            with members.open(member) as part:
                size = _claimed_bytes(part)
            most = room * (_MOST_COMPRESSION if member.compress_type else 1)
            if size > min(member.file_size, most):
                raise ValueError(f"{member.filename} is too short for the {size} bytes it claims")
            needed += size
        require_memory(needed, "loading this fit", "free some, or use a larger machine")
        return dict(stored)


def _claimed_bytes(array_file: BinaryIO) -> int:
    npy = np.lib.format
    is_version_1 = npy.read_magic(array_file) == (1, 0)
    read_header = npy.read_array_header_1_0 if is_version_1 else npy.read_array_header_2_0
    shape, _, dtype = read_header(array_file)
    return math.prod(shape) * max(dtype.itemsize, 1)


def _is_the_machines(error: Exception) -> bool:
    """A shortage of memory or a failing disk says nothing of the file. A wild seek is EINVAL."""
    if isinstance(error, OSError):
        return error.errno not in (None, errno.EINVAL)
    return isinstance(error, MemoryError)
