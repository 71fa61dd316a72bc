"""The ``data`` argument of the completion solvers."""

import scipy.sparse

from .coordinates import COMBINE_WITH_OBSERVED, Entries
from .matrices import dense_entries, sparse_entries
from .observed import Observed


def any_entries(name: str, data: object) -> Entries:
    """There may be none."""
    if isinstance(data, Observed):
        return data._entries
    if scipy.sparse.issparse(data):
        return sparse_entries(name, data, COMBINE_WITH_OBSERVED)
    return dense_entries(name, data)


def observed_entries(data: object) -> Entries:
    entries = any_entries("data", data)
    if len(entries.values) == 0:
        reason = "it stores no entries" if scipy.sparse.issparse(data) else "every entry is missing"
        raise ValueError(f"data has no observations: {reason}")
    return entries
