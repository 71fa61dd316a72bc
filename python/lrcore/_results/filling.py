"""An estimate with the observations put back, in the form in which they came."""

from typing import Any

import numpy as np

from .._base.types import Array
from .._input.arrays import row_blocks
from .._input.coordinates import Entries
from .._input.forms import XarrayForm
from .._input.labels import Labels
from .._input.large_integers import with_integers
from .._input.observations import DenseObservations, Observations


def filled(
    estimate: Array, seen: Observations, remainders: Entries | None, labels: Labels | None
) -> Any:
    """It writes what was seen into ``estimate``."""
    observed = np.zeros(estimate.shape if remainders else 0, bool)
    if isinstance(seen, DenseObservations) and not remainders:
        for first, block in row_blocks(seen.matrix):
            np.copyto(estimate[first : first + len(block)], block, "unsafe", where=block == block)
    else:
        for rows, cols, values, _ in seen.in_parts():
            estimate[rows, cols] = values
            if remainders:
                observed[rows, cols] = True

    exact = {}
    if remainders:
        rows, cols, taken, _ = remainders
        if labels is None or isinstance(labels.form, XarrayForm):  # These have one type for all.
            estimate = with_integers(estimate, observed, (rows, cols), taken)
        else:
            for col in np.unique(cols).tolist():
                own = cols == col
                exact[col] = with_integers(
                    estimate[:, col], observed[:, col], rows[own], taken[own]
                )
    if labels is None:
        return estimate
    return labels.form.table(estimate, labels.rows, labels.cols, exact)
