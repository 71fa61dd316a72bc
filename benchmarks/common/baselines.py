"""What a user who knows NumPy would write instead of calling lrcore."""

from typing import Any

import numpy as np
import scipy.optimize
import scipy.sparse

import lrcore

from .peers import peer

_STRIP = 256  # Rows at a time, so that they stay in cache between two products.


def _entries(data: Any) -> tuple[Any, Any, Any]:
    if scipy.sparse.issparse(data):
        return data.row, data.col, data.data
    rows, cols = np.nonzero(~np.isnan(data))
    return rows, cols, data[rows, cols]


def column_means(data: Any) -> Any:
    return np.broadcast_to(np.nanmean(data, axis=0), data.shape)


def offsets(data: Any, rounds: int = 20) -> lrcore.LowRank:
    """A mean, plus an offset for each row and column, drawn to zero by ridges that EM learns."""
    *lines, values = _entries(data)
    counts = [np.bincount(lines[side], minlength=data.shape[side]) for side in (0, 1)]
    shifts, ridges = [np.zeros(length) for length in data.shape], [1.0, 1.0]
    left = values - values.mean()
    for side in (0, 1) * rounds:
        own, precisions = lines[side], counts[side] + ridges[side]
        left += shifts[side][own]
        shifts[side] = np.bincount(own, left, len(precisions)) / precisions
        left -= shifts[side][own]
        noise = np.mean(left**2) / (1 - np.sum(counts[side] / precisions) / len(left)) + 1e-30
        ridges[side] = noise / np.mean(shifts[side] ** 2 + noise / precisions)
    ones = [np.ones(length) for length in data.shape]
    return lrcore.LowRank(
        np.c_[values.mean() + shifts[0], ones[0]], np.ones(2), np.c_[ones[1], shifts[1]].T
    )


def ridge_als(data: Any, rank: int, ridge: float, sweeps: int = 10) -> lrcore.LowRank:
    """Alternating least squares, with every line's normal equations from one sparse product."""
    rows, cols, values = _entries(data)
    Y = scipy.sparse.csr_array((values, (rows, cols)), data.shape)
    W = scipy.sparse.csr_array((np.ones(len(rows)), (rows, cols)), data.shape)

    def best(Y: Any, W: Any, other: Any) -> Any:
        grams = W @ np.einsum("ik,il->ikl", other, other).reshape(len(other), -1)
        systems = grams.reshape(-1, rank, rank) + ridge * np.eye(rank)
        return np.linalg.solve(systems, (Y @ other)[..., None])[..., 0]

    right = np.random.default_rng(0).normal(size=(data.shape[1], rank))
    for _ in range(4):
        right = np.linalg.qr(Y.T @ (Y @ right))[0]
    right *= len(right) ** 0.5 * values.std() ** 0.5
    for _ in range(sweeps):
        left = best(Y, W, right)
        right = best(Y.T, W.T, left)
    return lrcore.LowRank(left, np.ones(rank), right.T)


def offsets_then_als(ratings: Any, rank: int = 10, ridge: float = 15) -> lrcore.LowRank:
    """The ridge suits ratings from 1 to 5, and follows the scale of any others."""
    base = offsets(ratings)
    rest = ratings.copy()
    rest.data = rest.data - base.predict(rest.row, rest.col)
    both: lrcore.LowRank = base + ridge_als(rest, rank, ridge * rest.data.std())
    return both


def _about_the_means(data: Any) -> tuple[Any, Any, Any]:
    """Single-precision deviations with zeros in the gaps, a mask of those, and the column means."""
    Z = data.astype(np.float32)
    gaps = np.isnan(Z)
    np.copyto(Z, 0, where=gaps)
    ones = np.ones(len(Z), np.float32)
    free = gaps.astype(np.float32)
    centre = ones @ Z / np.maximum(len(Z) - ones @ free, 1)
    Z -= centre
    Z += free * centre
    return Z, free, centre


def gaussian_em(data: Any, rounds: int = 4, steps: int = 3, ridge: float = 0.01) -> Any:
    """One Gaussian over the columns. The gaps of a strip of rows take conjugate steps together."""
    Z, free, centre = _about_the_means(data)
    lost, unexplained = free.mean(axis=0), np.zeros(Z.shape[1], np.float32)
    for _ in range(rounds):
        covariance = (Z.T @ Z).astype(float) / len(Z)
        covariance += np.diag(lost * unexplained + ridge * covariance.diagonal() + 1e-30)
        precision = np.linalg.inv(covariance).astype(np.float32)
        unexplained = 1 / precision.diagonal()
        for first in range(0, len(Z), _STRIP):
            rows, own = Z[first : first + _STRIP], free[first : first + _STRIP]
            pull, direction, size = -own * (rows @ precision), np.float32(0), np.float32(1)
            for _ in range(steps):
                scaled = pull * unexplained
                size, earlier = np.einsum("ij,ij->i", pull, scaled)[:, None] + 1e-20, size
                direction = scaled + size / earlier * direction
                image = own * (direction @ precision)
                length = size / (np.einsum("ij,ij->i", direction, image)[:, None] + 1e-20)
                rows += length * direction
                pull -= length * image
    return Z + centre


def refilled_components(data: Any, rank: int, rounds: int = 4) -> Any:
    """Probabilistic PCA, told the rank, on the table as it was last filled."""
    Z, free, centre = _about_the_means(data)
    gaps = free > 0
    for _ in range(rounds):
        values, vectors = np.linalg.eigh(Z.T @ Z)
        axes = np.ascontiguousarray(vectors[:, -rank:])
        shrunk = (axes * (1 - values[:-rank].mean() / values[-rank:])).T
        for first in range(0, len(Z), _STRIP):
            rows = Z[first : first + _STRIP]
            np.copyto(rows, rows @ axes @ shrunk, where=gaps[first : first + _STRIP])
    return Z + centre


def means_and_modes(table: Any) -> Any:
    numbers = table.select_dtypes("number")
    return table.fillna(numbers.mean()).fillna(table.mode().iloc[0])


def forests(table: Any, rounds: int = 3, trees: int = 30) -> Any:
    """Each column in turn from a random forest on the rest, as missForest does."""
    ensemble, filled = peer("sklearn.ensemble"), means_and_modes(table)
    for name in list(table.columns[table.isna().any()]) * rounds:
        rest = filled.drop(columns=name).apply(
            lambda c: c.cat.codes if c.dtype == "category" else c
        )
        is_level, gaps = table[name].dtype == "category", table[name].isna()
        kind = ensemble.RandomForestClassifier if is_level else ensemble.RandomForestRegressor
        model = kind(trees, max_features=1 / 3, min_samples_leaf=3, random_state=0)
        filled.loc[gaps, name] = model.fit(rest[~gaps], table[name][~gaps]).predict(rest[gaps])
    return filled


def synthetic_control(panel: Any) -> Any:
    """The one row with gaps becomes the average of the others that best fits what it has."""
    treated = np.isnan(panel).any(axis=1).argmax()
    known, donors = ~np.isnan(panel[treated]), np.delete(panel, treated, axis=0)
    # The weights sum to 1, so the misfit is their mix of each donor's own.
    misfits = (donors[:, known] - panel[treated, known]).T / np.nanstd(panel)
    system = np.vstack([misfits, np.ones(len(donors))])
    weights = scipy.optimize.nnls(system, np.eye(len(system))[-1], maxiter=10_000)[0]
    return np.where(np.isnan(panel), weights @ donors / weights.sum(), panel)


def truncated_svd(data: Any, rank: int) -> Any:
    U, s, Vt = np.linalg.svd(data, full_matrices=False)
    return U[:, :rank] * s[:rank] @ Vt[:rank]


def clipped_svds(data: Any, rank: int, steps: int = 20) -> Any:
    """Robust PCA: a power step on the fit plus its residual, clipped at three deviations."""
    fit = np.zeros_like(data, np.result_type(data, np.float32))
    right = np.random.default_rng(0).normal(size=(data.shape[1], rank))
    for _ in range(steps):
        residual = data - fit
        sizes = abs(residual)
        limit = 4.5 * np.median(sizes[::3, ::3]) + 1e-30
        target = fit + residual * (limit / np.maximum(sizes, limit))
        left = np.linalg.qr(target @ right)[0]
        right = target.conj().T @ left
        fit = left @ right.conj().T
    return fit
