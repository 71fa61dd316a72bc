"""The ``data`` argument of the completion solvers."""

import scipy.sparse

from .coordinates import COMBINE_WITH_OBSERVED, Entries
from .large_integers import matrix_remainders
from .matrices import dense_entries, sparse_entries
from .observed import Observed
from .padding import warn_of_padding


def any_entries(name: str, data: object) -> Entries:
    """There may be none."""
    if isinstance(data, Observed):
        return data._entries
    if scipy.sparse.issparse(data):
        entries = sparse_entries(name, data, COMBINE_WITH_OBSERVED)
        warn_of_padding(name, data, entries)
        return entries
    return dense_entries(name, data)


def observed_entries(data: object) -> Entries:
    entries = any_entries("data", data)
    if len(entries.values) == 0:
        reason = "it stores no entries" if scipy.sparse.issparse(data) else "every entry is missing"
        raise ValueError(f"data has no observations: {reason}")
    return entries


def remainders_of(data: object) -> Entries | None:
    """What float64 took from the large integers among data that have been read, if it took any."""
    return data._remainders if isinstance(data, Observed) else matrix_remainders(data)
