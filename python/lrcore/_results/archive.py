"""The ``.npz`` file of a fit. The format is in the manual; a change to it needs a new version."""

from __future__ import annotations

import json
import os
from typing import Any

import numpy as np
import scipy.sparse

from .._base.files import FilePath, check_version, replacing
from .._base.types import Array
from .._input.arrays import checked_array

_FORMAT, _VERSION = "lrcore fit", 1


class Archive:
    """A JSON header and named arrays. Each kind of fit puts in, and takes out, its own."""

    def __init__(self) -> None:
        self.header: dict[str, Any] = {"format": _FORMAT, "version": _VERSION}
        self.arrays: dict[str, Array] = {}

    def put(self, prefix: str, **arrays: Array) -> None:
        self.arrays |= {f"{prefix}_{name}": array for name, array in arrays.items()}

    def checked(self, name: str, *sides: int) -> Array:
        return checked_array(name, self.arrays[name], sides)

    def put_sparse(self, matrix: Any) -> None:
        coo = matrix.tocoo()
        self.header["sparse_shape"] = list(map(int, coo.shape))
        self.put("sparse", rows=coo.row, cols=coo.col, values=coo.data)

    def sparse(self) -> Any:
        places = self.arrays["sparse_rows"], self.arrays["sparse_cols"]
        shape = tuple(self.header["sparse_shape"])
        return scipy.sparse.csr_array((self.arrays["sparse_values"], places), shape=shape)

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
                with np.lib.npyio.NpzFile(file, allow_pickle=False) as stored:
                    arrays = dict(stored)
                header = json.loads(arrays["header"].tobytes()) if "header" in arrays else None
            except Exception as error:  # The readers of zip, npy and JSON raise a dozen kinds.
                raise ValueError(f"{name} is damaged, or is not a saved fit: {error}") from None
        if not isinstance(header, dict) or header.get("format") != _FORMAT:
            raise ValueError(f"{name} is not a saved fit; load a file that fit.save wrote")
        check_version(name, "fit", header.get("version"), _VERSION)
        archive.header, archive.arrays = header, arrays
        return archive
