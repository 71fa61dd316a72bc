"""What LRMC recovers, and in how many iterations."""

import numpy as np
import pytest
import scipy.sparse

import lrcore
from helpers import corrupt, gaussian_matrix, hide, iterations_to, relative_error, with_spectrum
from lrcore.datasets import make_corrupted


def reference_step(Y, L, R, threshold, step):
    """The step in docs/methods/lrmc.md, on dense arrays."""
    seen, rank = ~np.isnan(Y), L.shape[1]
    E = np.where(seen, Y - L @ R.conj().T, 0)
    W = seen * threshold / np.maximum(abs(E), threshold)
    moved = []
    for C, weights, counts, own, other in (
        (E * W, W, seen.sum(1), L, R),
        ((E * W).conj().T, W.T, seen.sum(0), R, L),
    ):
        dual = np.linalg.pinv(other).conj().T
        caution = 1 + (rank - 1) * (1 / counts - 1 / len(other))
        D = C @ dual / (caution * (weights @ (dual * other.conj()).real.sum(1)) / rank)[:, None]
        moved.append(own + step * (D - own @ np.linalg.pinv(own) @ D / 2))
    return moved[0] @ moved[1].conj().T


def as_sparse(data):
    rows, cols = np.nonzero(~np.isnan(data))
    return scipy.sparse.coo_array((data[rows, cols], (rows, cols)), shape=data.shape)


@pytest.mark.parametrize("dtype", ["f4", "f8", "c8", "c16"])
@pytest.mark.parametrize("form", [np.ascontiguousarray, np.asfortranarray, as_sparse])
@pytest.mark.parametrize(
    ("shape", "rank"), [((9, 7), 1), ((33, 17), 3), ((30, 300), 5), ((531, 18), 9), ((70, 90), 35)]
)
def test_one_step_agrees_with_dense_numpy(shape, rank, form, dtype):
    truth = gaussian_matrix(shape, rank)
    if np.dtype(dtype).kind == "c":
        truth = np.exp(1j * np.arange(shape[0]))[:, None] * truth * np.exp(2j * np.arange(shape[1]))
    data = hide(corrupt(truth, 0.2, 5), 0.9).astype(dtype)
    U, s, Vt = np.linalg.svd(truth + 0.02 * gaussian_matrix(shape, 20, 5), full_matrices=False)
    start = lrcore.LowRank(U[:, :rank], s[:rank], Vt[:rank])

    sizes = np.sort(abs(data - start.to_array())[~np.isnan(data)])
    spread = np.sqrt(rank * (sum(shape) - rank) / len(sizes))
    step = 1 / (1 + min(spread, 1)) ** 2
    threshold = 8 * sizes[len(sizes) // 4]
    expected = reference_step(data, start.U * start.s, start.Vt.conj().T, threshold, step)
    fit = lrcore.lrmc(form(data), rank, init=start, callback=lambda fit: True)
    assert relative_error(fit.to_array(), expected) < (1e-5 if dtype in ("f4", "c8") else 1e-12)


@pytest.mark.parametrize("unit", [1, np.complex64(0.6 + 0.8j)])
def test_both_sides_longer_than_a_slice(unit):
    data, truth = make_corrupted((2100, 2050), 2, dtype=np.float32)
    assert (lrcore.lrmc(unit * data, 2) - unit * truth).norm() < 3e-6 * truth.norm()


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(("side", "observed", "most"), [(1000, 1, 12), (3000, 0.1, 28)])
def test_needs_no_more_iterations_than_the_paper_with_training(side, observed, most, seed):
    data, truth = make_corrupted((side, side), 5, fraction=observed, random_state=seed)
    fit = lrcore.lrmc(data, 5, callback=lambda fit: (fit - truth).norm() < 1e-6 * truth.norm())
    assert fit.status == "stopped"
    assert fit.n_iter <= most


def test_sixty_percent_outliers():
    recovered = 0
    for seed in range(20):
        data, truth = make_corrupted((500, 500), 5, outlier_fraction=0.6, random_state=seed)
        recovered += (lrcore.lrmc(data, 5, tol=1e-6) - truth).norm() < 1e-6 * truth.norm()
    assert recovered >= 18


def mostly_zeros(seed):
    random = np.random.default_rng(seed)
    return gaussian_matrix((300, 300), 5, seed) * np.outer(*random.random((2, 300)) < 0.3)


CASES = {
    "no outliers": lambda seed: (gaussian_matrix((200, 150), 5, seed), 0, 1, 1),
    "large outliers": lambda seed: (gaussian_matrix((200, 150), 5, seed), 0.1, 100, 1),
    "absurd outliers": lambda seed: (gaussian_matrix((200, 150), 5, seed), 0.1, 1e300, 1),
    "condition 100": lambda seed: (
        with_spectrum((500, 400), np.geomspace(100, 1, 5), seed),
        *(0.1, 1, 0.24),
    ),
    "condition 1e4": lambda seed: (
        with_spectrum((200, 200), np.geomspace(1e4, 1, 5), seed),
        *(0.1, 1, 1),
    ),
    "mostly zeros": lambda seed: (mostly_zeros(seed), 0.1, 1, 1),
    "tall": lambda seed: (gaussian_matrix((2000, 70), 5, seed), 0.1, 1, 1),
    "wide": lambda seed: (gaussian_matrix((70, 2000), 5, seed), 0.1, 1, 1),
    "large mean": lambda seed: (gaussian_matrix((200, 150), 4, seed) + 100, 0.1, 1, 0.7),
    "uneven rows": lambda seed: (
        np.geomspace(1, 100, 300)[:, None] * gaussian_matrix((300, 200), 5, seed),
        *(0.1, 1, 1),
    ),
}


@pytest.mark.parametrize("rank", [5, 8])
@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("case", CASES)
def test_recovers_at_the_true_rank_or_above(case, seed, rank):
    truth, share, size, observed = CASES[case](seed)
    fit = lrcore.lrmc(hide(corrupt(truth, share, size, seed + 9), observed), rank)
    assert (fit.status, fit.rank) == ("tolerance", rank)
    assert relative_error(fit.to_array(), truth) < 1e-7


@pytest.mark.parametrize("rank", [4, 6])
@pytest.mark.parametrize("noise", [1e-3, 0.05])
@pytest.mark.parametrize("observed", [1, 0.24])
def test_noise_ends_near_the_oracle(observed, noise, rank):
    data, truth = make_corrupted((400, 400), 4, noise=noise, fraction=observed)
    fit = lrcore.lrmc(data, rank)
    assert fit.status == "stationary"
    oracle = noise * np.sqrt(4 * 796 / (0.9 * observed * 400**2))
    assert (fit - truth).norm() < 1.5 * oracle * truth.norm()


def test_a_banded_mask_does_not_make_it_diverge():
    t = np.linspace(0, 1, 150)
    truth = 5 + np.outer(t, t) + np.outer(np.sin(5 * t), np.cos(3 * t))
    data = np.where(abs(t[:, None] - t) < 0.3, corrupt(truth, 0.03), np.nan)
    residuals = []
    lrcore.lrmc(data, 3, callback=lambda f: residuals.append(f.residual) or f.n_iter == 300)
    assert residuals[-1] < 1e-3


@pytest.mark.parametrize("share", [0.2, 0.5])
@pytest.mark.parametrize("form", [np.asarray, as_sparse])
def test_a_subsample_fits_the_matrix_and_finds_all_the_outliers(form, share):
    truth = gaussian_matrix((500, 600), 3)
    data = hide(corrupt(truth), 0.9)
    fit = lrcore.lrmc(form(data), 3, subsample=share)
    assert relative_error(fit.to_array(), truth) < 1e-7
    np.testing.assert_allclose(fit.outliers.toarray(), np.nan_to_num(data - truth), atol=1e-5)
    assert iterations_to(1e-6, truth, lrcore.lrmc, data, 3) < iterations_to(
        1e-6, truth, lrcore.lrmc, data, 3, subsample=share
    )


def test_a_row_of_outliers_is_named():
    truth = gaussian_matrix((200, 150), 3)
    data = corrupt(truth)
    data[17] = np.random.default_rng(0).normal(0, 3, 150)
    with pytest.warns(lrcore.UnderdeterminedWarning, match="1 of the rows and 0 of") as caught:
        fit = lrcore.lrmc(data, 3)
    assert caught[0].filename == __file__
    assert fit.undetermined_rows.tolist() == [17]
    assert relative_error(*(np.delete(x, 17, 0) for x in (fit.to_array(), truth))) < 1e-6
