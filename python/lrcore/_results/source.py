"""What a fit remembers of its data."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from .._base.types import Array, Shape
from .._base.warnings import warn_caller
from .._input.arrays import as_matrix
from .._input.coordinates import Entries
from .._input.data import remainders_of
from .._input.excerpts import LineSample, Positions
from .._input.labels import Labels, labels_of
from .._input.observations import (
    DenseObservations,
    ListedObservations,
    Observations,
    read_observations,
)
from .archive import Archive
from .low_rank import LowRank
from .stored_labels import decode_labels, encode_labels

OutlierRule: TypeAlias = Callable[[Observations, LowRank], Entries]

_MOST_BYTES_COPIED = 2**22
_FLAT = 1e-5  # A solver's default tolerance leaves a constant matrix within this of constant.


class Source:
    """Small data are copied. Large data are only referred to, and checked when read again.

    A sample of large data is copied too, and so are their positions once they have been asked for.
    """

    _sample: LineSample | None = None
    _positions: Positions | None = None

    def __init__(
        self,
        observations: Observations | None = None,
        labels: Labels | None = None,
        remainders: Entries | None = None,
        all_equal: bool | None = None,  # Whether the observed values are. None if that is unknown.
    ) -> None:
        self._kept, self.labels, self._remainders = observations, labels, remainders
        self._all_equal = all_equal if observations is None else observations.are_all_equal()
        # The caller's data, their lines' counts if they are dense, and their checksum.
        self._referred: tuple[object, tuple[Array, Array] | None, int] | None = None

    @staticmethod
    def of(data: object, observations: Observations) -> Source:
        if observations.nbytes <= _MOST_BYTES_COPIED:
            return Source(observations.copy(), labels_of(data), remainders_of(data))
        source = Source(labels=labels_of(data), all_equal=observations.are_all_equal())
        counts = None
        if isinstance(observations, DenseObservations):
            counts = observations.row_counts, observations.col_counts
        source._referred = data, counts, observations.checksum()
        source._sample = LineSample.of(observations)
        return source

    def without_data(self) -> Source:
        return Source(labels=self.labels, all_equal=self._all_equal)

    def observations(self, purpose: str) -> Observations:
        found = self.if_at_hand()
        if found is not None:
            return found
        if self._referred is None:
            raise ValueError(
                f"{purpose} needs the observed entries, and this fit has none: it was made through "
                "an operator or on a cluster, or stored without its data; use predict or to_array"
            )
        raise ValueError(f"the data have changed since the fit; use {purpose} before changing them")

    def remainders(self) -> Entries | None:
        """Of the large integers among the observations, once those are known to be unchanged."""
        return self._remainders if self._referred is None else remainders_of(self._referred[0])

    def outliers(self, rule: OutlierRule, fit: LowRank) -> Entries:
        return rule(self.observations("fit.outliers"), fit)

    def entries_in(self, rows: Array) -> Entries:
        """Those of these rows, and perhaps of others. Only their positions can be relied on."""
        if isinstance(self._kept, ListedObservations):
            return self._kept.entries()
        if self._positions is None:
            self._positions = Positions.of(self.observations("top_k"))
        return self._positions.in_rows(rows)

    def sample(self) -> LineSample | None:
        """Its cost is bounded. None if the data were never at hand."""
        return self._sample if self._kept is None else LineSample.of(self._kept)

    def holds_one_value(self, factors: Callable[[], LowRank | None]) -> bool:
        """Where the data were never at hand, as on a cluster, their fit speaks for them."""
        if self._all_equal is not None:
            return self._all_equal
        if (fit := factors()) is None:
            return False
        vectors = fit.U[:, 0], fit.Vt[0]
        is_flat = all(np.ptp(each) <= _FLAT * abs(each[0]) for each in vectors)
        return is_flat and bool((fit.s[1:] <= _FLAT * fit.s[0]).all())

    def store(self, archive: Archive, with_data: bool | None) -> None:
        """Unless told, it stores the data if it has them."""
        archive.header["all_equal"] = self._all_equal
        if self.labels is not None:
            archive.header["labels"] = encode_labels(self.labels)
        if with_data is False:
            return
        seen = self.observations("with_data=True") if with_data else self._for_storing()
        if seen is not None:
            archive.put_entries("data", seen.entries())
            if remainders := self.remainders():
                archive.put_entries("remainders", remainders)

    @staticmethod
    def restored(archive: Archive, shape: Shape) -> Source:
        header, seen = archive.header, archive.entries("data", shape)
        if seen is not None and len(seen.values) == 0:
            raise ValueError("its data are empty")
        return Source(
            seen and ListedObservations(seen),
            decode_labels(header["labels"], shape) if "labels" in header else None,
            archive.entries("remainders", shape),
            header.get("all_equal"),
        )

    def __reduce__(self) -> tuple[Any, ...]:
        seen = self._for_storing()
        remainders = None if seen is None else self.remainders()
        return Source, (seen, self.labels, remainders, self._all_equal)

    def if_at_hand(self) -> Observations | None:
        """None if there never were any, or they have changed."""
        if self._referred is None:
            return self._kept
        data, counts, checksum = self._referred
        with contextlib.suppress(ValueError, TypeError, IndexError):
            found: Observations = (
                DenseObservations(as_matrix("data", data), counts)
                if counts
                else read_observations(data, keep_dense=False)
            )
            if found.checksum() == checksum:
                return found
        return None

    def _for_storing(self) -> Observations | None:
        seen = self.if_at_hand()
        if seen is None and self._referred is not None:
            warn_caller(
                "the data have changed since the fit, so it is stored without them, and fill and "
                "top_k will not work on the copy; store it before changing them, or save it with "
                "with_data=False"
            )
        return seen
