"""The ``data`` argument of the completion solvers."""

import scipy.sparse

from .._observed import Observed
from .coordinates import COMBINE_WITH_OBSERVED, Entries
from .matrices import dense_entries, sparse_entries


def observed_entries(data: object) -> Entries:
    if isinstance(data, Observed):
        return data._entries
    if scipy.sparse.issparse(data):
        entries, reason = (
            sparse_entries("data", data, COMBINE_WITH_OBSERVED),
            "it stores no entries",
        )
    else:
        entries, reason = dense_entries("data", data), "every entry is missing"
    if len(entries.values) == 0:
        raise ValueError(f"data has no observations: {reason}")
    return entries
