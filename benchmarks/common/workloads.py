"""The standard problems."""

import os
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse

import lrcore

RANK = 10
ACCURACY = 1e-4  # Relative error against the true matrix.
TOL = ACCURACY / 3  # The residual understates the error, by less than this at these samplings.
OTHER_RANKS = (1, 3, 8, 9, 16, 17, 40, 100)

_SIDE_RANK_OVERSAMPLING = {
    "C1": (20_000, RANK, 5),
    "C2": (200_000, RANK, 5),
    "C3": (20_000, RANK, 3),
    "million": (1_000_000, RANK, 5),
    # About a million entries each. Rank 1 needs more per unknown to link all of its rows.
    **{
        f"rank-{r}": (min(max(100_000 // r, 2500), 30_000), r, 5 + 5 * (r == 1))
        for r in OTHER_RANKS
    },
}


def completion(name: str) -> tuple[Any, lrcore.LowRank]:
    """The observations as a SciPy COO array, which every library takes, and the true matrix."""
    if name == "power-law":
        seen, truth = _power_law()
    else:
        side, rank, oversampling = _SIDE_RANK_OVERSAMPLING[name]
        seen, truth = lrcore.datasets.make_completion((side, side), rank, oversampling=oversampling)
    return as_coo(seen), truth


def _power_law(side: int = 20_000) -> tuple[lrcore.Observed, lrcore.LowRank]:
    """Line k gets entries in proportion to k^-0.8, beside about four times the rank for all."""
    random = np.random.default_rng(0)
    weights = np.arange(1, side + 1) ** -0.8
    rows, cols = (
        np.concatenate(
            [
                random.choice(side, 6 * RANK * side, p=weights / weights.sum()),
                random.permutation(np.repeat(np.arange(side), 4 * RANK)),
            ]
        )
        for _ in range(2)
    )
    truth = lrcore.datasets.make_low_rank((side, side), RANK)
    return lrcore.Observed(rows, cols, truth.predict(rows, cols), duplicates="first"), truth


def array_with_gaps() -> tuple[Any, lrcore.LowRank]:
    """C4: 2000 x 2000, rank 5, 20% observed, with NaN for the rest."""
    seen, truth = lrcore.datasets.make_completion((2000, 2000), 5, fraction=0.2)
    data = np.full(seen.shape, np.nan)
    data[seen.rows, seen.cols] = seen.values
    return data, truth


def corrupted() -> tuple[Any, lrcore.LowRank]:
    """R1: all observed, with 10% outliers."""
    return lrcore.datasets.make_corrupted((2000, 2000), 5)


def movielens(hidden: Any = slice(20_000)) -> tuple[lrcore.Observed, lrcore.Observed]:
    """MovieLens-100K, users by films, for training and for testing. By default the split u1."""
    users, films, ratings = np.loadtxt(real_data("ml-100k.inter"), skiprows=1, usecols=(0, 1, 2)).T
    test = np.zeros(len(ratings), bool)
    test[hidden] = True
    train, held = (
        lrcore.Observed(users[part] - 1, films[part] - 1, ratings[part], (943, 1682))
        for part in (~test, test)
    )
    return train, held


def real_data(name: str) -> Path:
    """A file in the folder that LRCORE_DATA names. Without it, the benchmark is skipped."""
    path = Path(os.environ.get("LRCORE_DATA", ""), name)
    if not path.is_file():
        raise NotImplementedError(f"set LRCORE_DATA to a folder that holds {name}")
    return path


def as_coo(seen: lrcore.Observed) -> Any:
    return scipy.sparse.coo_array((seen.values, (seen.rows, seen.cols)), shape=seen.shape)


def relative_error(estimate: lrcore.LowRank, truth: lrcore.LowRank) -> float:
    return float((estimate - truth).norm()) / truth.norm()
