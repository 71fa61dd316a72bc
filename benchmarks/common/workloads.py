"""The standard problems."""

import os
import sysconfig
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


def tf_idf(documents: int = 45_000, terms: int = 45_000) -> Any:
    """S2: the Python sources of the installed packages, in pieces of 40 lines."""
    from sklearn.feature_extraction.text import TfidfVectorizer

    pieces: list[str] = []
    for path in sorted(Path(sysconfig.get_path("purelib")).rglob("*.py")):
        lines = path.read_text(errors="replace").splitlines()
        pieces += ("\n".join(lines[first : first + 40]) for first in range(0, len(lines), 40))
    if len(pieces) < documents:
        raise NotImplementedError(f"the installed sources make only {len(pieces)} documents")
    chosen = np.sort(np.random.default_rng(0).choice(len(pieces), documents, replace=False))
    vectoriser = TfidfVectorizer(max_features=terms)
    matrix = scipy.sparse.csr_array(vectoriser.fit_transform(pieces[k] for k in chosen))
    matrix.sort_indices()
    return matrix


def tall_table(shape: tuple[int, int] = (200_000, 300)) -> Any:
    """S3: dense, with singular values that fall as 1 / sqrt(k), and columns far from centred."""
    random, n = np.random.default_rng(0), shape[1]
    axes = np.linalg.qr(random.standard_normal((n, n)))[0]
    mixing = axes / np.sqrt(np.arange(1, n + 1))[:, None]
    return random.standard_normal(shape) @ mixing + random.standard_normal(n)


def log_counts(cells: int = 50_000, genes: int = 2000, programmes: int = 30) -> Any:
    """S4: log(1 + counts) in float32, 11% of them not zero, as from sequencing single cells."""
    random = np.random.default_rng(0)
    strengths = 0.5 / np.sqrt(np.arange(1, programmes + 1))
    loadings = strengths[:, None] * random.standard_normal((programmes, genes))
    levels = random.normal(-3.2, 1.3, genes)
    blocks = []
    for first in range(0, cells, 5000):
        count = min(5000, cells - first)
        depths = random.normal(0, 0.4, (count, 1))
        rates = np.exp(random.standard_normal((count, programmes)) @ loadings + levels + depths)
        blocks.append(scipy.sparse.csr_array(np.log1p(random.poisson(rates)).astype(np.float32)))
    return scipy.sparse.vstack(blocks, format="csr")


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
