"""What a fit remembers of its data."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from typing import Any, TypeAlias

from .._base.types import Array, Shape
from .._input.coordinates import Entries
from .._input.labels import Labels, labels_of
from .._input.observations import (
    DenseObservations,
    ListedObservations,
    Observations,
    read_observations,
)
from .._input.observed import Observed
from .archive import Archive
from .low_rank import LowRank
from .stored_labels import decode_index, encode_index

OutlierRule: TypeAlias = Callable[[Observations, LowRank], Entries]

_MOST_BYTES_COPIED = 2**22


class Source:
    """Small data are copied. Large data are only referred to, and checked when read again."""

    def __init__(
        self, observations: Observations | None = None, labels: Labels | None = None
    ) -> None:
        self._kept, self.labels = observations, labels
        self._referred: tuple[object, bool, int] | None = None

    @staticmethod
    def of(data: object, observations: Observations) -> Source:
        source = Source(None, labels_of(data))
        if observations.nbytes <= _MOST_BYTES_COPIED:
            source._kept = observations.copy()
        else:
            is_dense = isinstance(observations, DenseObservations)
            source._referred = data, is_dense, observations.checksum()
        return source

    def observations(self, purpose: str) -> Observations:
        if self._kept is not None:
            return self._kept
        if self._referred is None:
            raise ValueError(
                f"{purpose} needs the observed entries, and this fit has none: it was made through "
                "an operator or on a cluster, or stored without its data; use predict or to_array"
            )
        data, is_dense, checksum = self._referred
        with contextlib.suppress(ValueError, TypeError):
            found = read_observations(data, is_dense)
            if found.checksum() == checksum:
                return found
        raise ValueError(f"the data have changed since the fit; use {purpose} before changing them")

    def outliers(self, rule: OutlierRule, fit: LowRank) -> Entries:
        return rule(self.observations("fit.outliers"), fit)

    def entries_in(self, rows: Array) -> Entries:
        """Those of these rows, and perhaps of others."""
        return self.observations("top_k").entries()

    def if_at_hand(self) -> Observations | None:
        with contextlib.suppress(ValueError):
            return self.observations("")
        return None

    def store(self, archive: Archive, with_data: bool | None) -> None:
        """Unless told, it stores the data if it has them."""
        if self.labels is not None:
            rows, cols, are_ids = self.labels
            archive.header["labels"] = [encode_index(rows), encode_index(cols), are_ids]
        if with_data is False:
            return
        seen = self.observations("with_data=True") if with_data else self.if_at_hand()
        if seen is not None:
            rows, cols, values, _ = seen.entries()
            archive.put("data", rows=rows, cols=cols, values=values)

    @staticmethod
    def restored(archive: Archive, shape: Shape) -> Source:
        labels = seen = None
        if "labels" in archive.header:
            rows, cols, are_ids = archive.header["labels"]
            labels = Labels(decode_index(rows), decode_index(cols), bool(are_ids))
            if (len(labels.rows), len(labels.cols)) != shape:
                raise ValueError("its labels do not match its shape")
        if "data_values" in archive.arrays:
            rows, cols, values = (archive.arrays[f"data_{x}"] for x in ("rows", "cols", "values"))
            seen = ListedObservations(Observed(rows, cols, values, shape)._entries)
        return Source(seen, labels)

    def __reduce__(self) -> tuple[Any, ...]:
        return Source, (self.if_at_hand(), self.labels)
