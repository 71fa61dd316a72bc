"""Observations for solvers that can read a dense array where it lies, and that look at it again."""

from __future__ import annotations

import copy
from collections.abc import Iterator
from typing import TypeAlias

import numpy as np
import scipy.sparse

from .._base.checksum import checksum
from .._base.types import Array, Shape
from .arrays import as_matrix, row_blocks, working_dtype
from .coordinates import Entries, index_dtype
from .data import observed_entries
from .matrices import dense_entries, infinite_value
from .observed import Observed


class ListedObservations:
    def __init__(self, entries: Entries) -> None:
        self._entries = entries
        self.shape, self.dtype, self.size = entries.shape, entries.values.dtype, len(entries.values)
        self.nbytes = sum(array.nbytes for array in entries[:3])

    def copy(self) -> ListedObservations:
        rows, cols, values, shape = self._entries
        return ListedObservations(Entries(rows.copy(), cols.copy(), values.copy(), shape))

    def entries(self) -> Entries:
        return self._entries

    def take(self, ordinals: Array) -> Entries:
        rows, cols, values, shape = self._entries
        return Entries(rows[ordinals], cols[ordinals], values[ordinals], shape)

    def in_parts(self) -> Iterator[Entries]:
        rows, cols, values, shape = self._entries
        for first in range(0, self.size, 2**20):
            part = slice(first, first + 2**20)
            yield Entries(rows[part], cols[part], values[part], shape)

    def checksum(self) -> int:
        return checksum(*self._entries[:3])

    def are_all_equal(self) -> bool:
        return _are_all_equal(self._entries.values)


class DenseObservations:
    """The entries of a matrix that are not NaN. The matrix is not copied."""

    def __init__(self, matrix: Array, counts: tuple[Array, Array] | None = None) -> None:
        self.matrix = matrix
        self.shape: Shape = matrix.shape
        self.dtype = working_dtype("data", matrix.dtype)
        self.row_counts, self.col_counts = counts or count_observed(matrix)
        self.size = int(self.col_counts.sum())
        if self.size == 0:
            raise ValueError("data has no observations: every entry is missing")
        self.nbytes = matrix.nbytes

    def copy(self) -> DenseObservations:
        twin = copy.copy(self)
        twin.matrix = np.array(self.matrix)
        return twin

    def entries(self) -> Entries:
        return dense_entries("data", self.matrix)

    def take(self, ordinals: Array) -> Entries:
        """The observations with these ascending numbers, counted in row-major order."""
        flat = ordinals
        if self.size < self.matrix.size:
            flat, passed = np.empty_like(ordinals), 0
            for first, block in row_blocks(self.matrix):
                found = np.flatnonzero(block == block)
                part = slice(*np.searchsorted(ordinals, [passed, passed + len(found)]))
                flat[part] = first * self.shape[1] + found[ordinals[part] - passed]
                passed += len(found)
        rows, cols = np.divmod(flat, self.shape[1])
        values, index = self.matrix[rows, cols].astype(self.dtype), index_dtype(self.shape)
        return Entries(rows.astype(index), cols.astype(index), values, self.shape)

    def in_parts(self) -> Iterator[Entries]:
        for first, block in row_blocks(self.matrix):
            rows, cols, values, _ = dense_entries("data", block)
            yield Entries(first + rows, cols, values, self.shape)

    def checksum(self) -> int:
        return checksum(self.matrix)

    def are_all_equal(self) -> bool:
        return _are_all_equal(self.matrix)


Observations: TypeAlias = ListedObservations | DenseObservations


def read_observations(data: object, keep_dense: bool) -> Observations:
    """With ``keep_dense``, an array is left where it lies rather than listed."""
    if keep_dense and not (isinstance(data, Observed) or scipy.sparse.issparse(data)):
        return DenseObservations(as_matrix("data", data))
    return ListedObservations(observed_entries(data))


def _are_all_equal(array: Array) -> bool:
    """NaN aside. The blocks double in size, so most data are told by their first few values."""
    first, step, one = 0, 1, array[:0].ravel()
    while first < len(array):
        block = array[first : first + step]
        values = np.concatenate([one, block[block == block]])
        one = values[:1]
        if (values != one).any():
            return False
        first += step
        step *= 2 if block.size < 2**20 else 1
    return True


def count_observed(matrix: Array, corner: Shape = (0, 0)) -> tuple[Array, Array]:
    """In each row and each column. Infinite values are refused, by their place from `corner`."""
    m, n = matrix.shape
    row_counts, col_counts = np.full(m, n), np.full(n, m)
    if matrix.dtype.kind in "biu":
        return row_counts, col_counts
    by_column = abs(matrix.strides[0]) < abs(matrix.strides[1])
    lines, along, across = (
        (matrix.T, col_counts, row_counts) if by_column else (matrix, row_counts, col_counts)
    )
    largest = np.finfo(working_dtype("data", matrix.dtype)).max
    for first, block in row_blocks(lines):
        if matrix.itemsize <= 8 and np.isfinite(block).all():
            continue
        infinite = np.isinf(block) if matrix.itemsize <= 8 else np.abs(block) > largest
        if infinite.any():
            line, place = np.unravel_index(infinite.argmax(), block.shape)
            i, j = (place, first + line) if by_column else (first + line, place)
            raise infinite_value("data", corner[0] + int(i), corner[1] + int(j), matrix[i, j])
        missing = block != block
        along[first : first + len(block)] -= missing.sum(axis=1, dtype=np.int32)
        across -= missing.sum(axis=0, dtype=np.int32)
    return row_counts, col_counts
