"""LRMC with no rank."""

import warnings

import numpy as np
import pytest

import lrcore
from helpers import (
    assert_is_svd,
    assert_same_bits,
    coordinates,
    corrupt,
    gaussian_matrix,
    hide,
    relative_error,
    with_spectrum,
)

TRUTH = gaussian_matrix((150, 120), 3)
DATA = hide(corrupt(TRUTH, 0.05), 0.8)


def normal(random, shape, dtype):
    real = random.standard_normal(shape)
    if np.dtype(dtype).kind != "c":
        return real
    return (real + 1j * random.standard_normal(shape)) / 2**0.5


def spiked(seed, share=0.1, limits=(-5, 5), noise=0.0, observed=1, dtype="f8", shape=(400, 300)):
    """Data, and a truth of rank 5 and unit RMS."""
    random = np.random.default_rng(seed)
    truth = normal(random, (shape[0], 5), dtype) @ normal(random, (5, shape[1]), dtype) / 5**0.5
    spikes = random.uniform(*limits, shape) * (random.random(shape) < share)
    data = truth + spikes * np.sign(normal(random, shape, dtype)) ** (truth.dtype.kind == "c")
    return hide(data + noise * normal(random, shape, dtype), observed, seed).astype(dtype), truth


def listed(data):
    return lrcore.Observed(*coordinates(data), shape=data.shape)


def reference_step(Y, U, s, V):
    """The first step in docs/methods/lrmc.md, on dense arrays."""
    (m, n), rank, seen = Y.shape, len(s), ~np.isnan(Y)
    E = np.where(seen, Y - U * s @ V.conj().T, 0)
    sizes, load = np.sort(abs(E[seen])), rank * (m + n - rank) / seen.sum()
    quartile = 0.5364 if np.iscomplexobj(Y) else 0.3186
    noise = sizes[int((0.25 + 0.75 * load) * len(sizes))] / quartile
    W = seen / (1 + abs(E / (2 * noise)) ** 2)
    u, v = ((abs(F) ** 2).sum(1) / rank for F in (U, V))
    edge = 1.1 * np.linalg.norm(W * E) * ((m - rank) ** -0.5 + (n - rank) ** -0.5)
    ridge = edge / (1 + s * (u @ W @ v) / (3 * edge))
    moved = []
    for C, h, counts, own, other in (
        (W * E, W @ v, seen.sum(1), U, V),
        ((W * E).conj().T, u @ W, seen.sum(0), V, U),
    ):
        h = h * (1 + (rank - 1) * (1 / counts - 1 / len(other)))
        D = (C @ other - own * ridge) * s**0.5 / (h[:, None] * s + ridge)
        moved.append(own * s**0.5 + (D - own @ (own.conj().T @ D) / 2) / (1 + load**0.5) ** 2)
    return moved[0] @ moved[1].conj().T


@pytest.mark.parametrize("dtype", ["f4", "f8", "c8", "c16"])
@pytest.mark.parametrize("form", [np.ascontiguousarray, np.asfortranarray, listed])
@pytest.mark.parametrize(("shape", "rank"), [((19, 17), 1), ((31, 300), 3), ((130, 75), 9)])
def test_one_step_agrees_with_dense_numpy(shape, rank, form, dtype):
    random = np.random.default_rng(0)
    truth = normal(random, (shape[0], rank), dtype) @ normal(random, (rank, shape[1]), dtype)
    data = hide(corrupt(truth + 0.1 * normal(random, shape, dtype), 0.1, 5), 0.9).astype(dtype)
    U, s, Vt = np.linalg.svd(truth + 0.5 * normal(random, shape, dtype), full_matrices=False)
    U, s, Vt = U[:, :rank], s[:rank], Vt[:rank]
    fit = lrcore.lrmc(form(data), init=lrcore.LowRank(U, s, Vt), callback=lambda fit: True)
    accuracy = 100 * np.finfo(dtype).eps
    assert relative_error(fit.to_array(), reference_step(data, U, s, Vt.conj().T)) < accuracy


@pytest.mark.parametrize("dtype", ["f4", "f8", "c8", "c16"])
@pytest.mark.parametrize("observed", [1, 0.2])
def test_exact_recovery(observed, dtype):
    data, truth = spiked(0, observed=observed, dtype=dtype)
    fit = lrcore.lrmc(data)
    assert (fit.rank, fit.converged) == (5, True)
    assert_is_svd(fit.U, fit.s, fit.Vt)
    accuracy = 1e-5 if dtype in ("f4", "c8") else 1e-8
    assert relative_error(fit.to_array(), truth) < accuracy
    added = np.where(np.isnan(data), 0, data - truth)
    np.testing.assert_allclose(fit.outliers.toarray(), added, atol=1000 * accuracy)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("share", "limits"), [(0.7, (-10, 10)), (0.5, (0, 5))])
def test_heavy_and_one_sided_outliers(share, limits, seed):
    data, truth = spiked(seed, share, limits)
    fit = lrcore.lrmc(data)
    assert (fit.rank, fit.status) == (5, "tolerance")
    assert relative_error(fit.to_array(), truth) < 1e-8


@pytest.mark.parametrize("dtype", ["f8", "c16"])
def test_noise_costs_little_more_than_with_the_outliers_known(dtype):
    data, truth = spiked(1, noise=0.1, observed=0.5, dtype=dtype)
    fit = lrcore.lrmc(data)
    least = 0.1 * (5 * 695 / (0.5 * 0.9 * data.size)) ** 0.5
    assert (fit.rank, fit.status) == (5, "stationary")
    assert relative_error(fit.to_array(), truth) < 1.2 * least


@pytest.mark.parametrize("values", [np.ones(20), np.logspace(0, -4, 5)], ids=["flat", "steep"])
def test_spectra(values):
    truth = with_spectrum((300, 250), values)
    fit = lrcore.lrmc(corrupt(truth, size=5))
    assert fit.rank == len(values)
    assert relative_error(fit.to_array(), truth) < 1e-7


@pytest.mark.parametrize("seed", range(3))
def test_rows_and_columns_of_very_different_sizes(seed):
    random = np.random.default_rng(seed)
    truth = random.lognormal(size=(300, 1)) * gaussian_matrix((300, 200), 4, seed)
    truth *= random.lognormal(size=200)
    assert relative_error(lrcore.lrmc(corrupt(truth, size=5)).to_array(), truth) < 1e-7


@pytest.mark.parametrize("seed", range(3))
def test_a_slow_object_stays_out_of_the_background(seed):
    """It is of low rank too, and far above the noise."""
    random = np.random.default_rng(seed)
    scene = random.uniform(60, 120, (30, 80))
    frames = scene + random.normal(0, 2, (60, 30, 80))
    moving = np.zeros(frames.shape, bool)
    for time in range(60):
        moving[time, 8:22, time : time + 20] = True
    frames[moving] = random.normal(200, 2, moving.sum())
    fit = lrcore.lrmc(frames.reshape(60, -1).T)
    assert abs(fit.to_array() - scene.reshape(-1, 1)).max() < 4
    assert np.mean((fit.outliers.toarray() != 0) != moving.reshape(60, -1).T) < 1e-4


@pytest.mark.parametrize("shape", [(1, 1), (1, 9), (9, 1), (3, 3), (60, 50)])
@pytest.mark.parametrize("value", [0, -3, 1e150, 1e-150j])
def test_constants(value, shape):
    fit = lrcore.lrmc(np.full(shape, value))
    assert (fit.rank, fit.converged, fit.outliers.nnz) == (1, True, 0)
    np.testing.assert_allclose(fit.to_array(), value, rtol=1e-7)


def test_a_rank_too_high_to_tell_from_outliers_is_reported():
    with pytest.warns(lrcore.ConvergenceWarning, match="above the limit"):
        fit = lrcore.lrmc(with_spectrum((40, 40), 0.6 ** np.arange(30)))
    assert (fit.status, fit.rank) == ("rank_limit", 11)


def test_options():
    cold = lrcore.lrmc(DATA)
    assert lrcore.lrmc(DATA, init=cold).n_iter <= 2
    for init in (cold.truncate(1), 1e200 * cold, -cold, 0 * cold):
        assert relative_error(lrcore.lrmc(DATA, init=init).to_array(), TRUTH) < 1e-7
    assert relative_error(lrcore.lrmc(DATA, subsample=0.7).to_array(), TRUTH) < 1e-7
    assert_same_bits(lrcore.lrmc(2.0**40 * DATA), lrcore.lrmc(2.0**40 * DATA))
    np.testing.assert_array_equal(lrcore.lrmc(2.0**40 * DATA).history, cold.history)
    with pytest.warns(lrcore.ConvergenceWarning):
        assert lrcore.lrmc(DATA, tol=0, max_iter=90).n_iter == 90
    with pytest.raises(ValueError, match="pass rank too"):
        lrcore.lrmc(DATA, schedule=lrcore.Schedule([1.0], [1.0]))


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("seed", range(60))
def test_any_small_problem_gives_a_finite_fit(seed):
    random = np.random.default_rng(seed)
    shape, dtype = tuple(random.integers(1, 25, 2)), random.choice(["f4", "f8", "c8", "c16"])
    data = hide(gaussian_matrix(shape, random.integers(1, 4), seed) ** 3, random.random(), seed)
    data[0, 0] = 1
    fit = lrcore.lrmc(data.astype(dtype), max_iter=150)
    assert_is_svd(fit.U, fit.s, fit.Vt)
    assert np.isfinite(fit.outliers.data).all()


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("width", "noise"), [(5, 0.5), (8, 1), (12, 1)])
def test_a_narrow_noisy_table_beats_zero(width, noise, seed):
    random = np.random.default_rng(seed)
    truth = np.outer(random.normal(size=400), random.choice([-1, 1], width))
    data = hide(truth + noise * random.normal(size=truth.shape), 0.7, seed)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", lrcore.UnderdeterminedWarning)
        fit = lrcore.lrmc(data)
    assert (fit.rank, fit.converged) == (1, True)
    assert relative_error(fit.to_array(), truth) < 0.8


@pytest.mark.parametrize("outliers", [0, 0.05])
def test_blocks_are_not_taken_for_outliers(outliers):
    random = np.random.default_rng(0)
    truth = np.arange(240)[:, None] % 6 == np.arange(180) % 6
    spikes = random.uniform(-2, 2, truth.shape) * (random.random(truth.shape) < outliers)
    fit = lrcore.lrmc(hide(truth + spikes + 0.01 * random.normal(size=truth.shape), 0.7))
    assert (fit.rank, fit.converged) == (6, True)
    assert relative_error(fit.to_array(), 1.0 * truth) < 0.02


def test_weak_terms_of_a_positive_matrix_are_not_taken_for_outliers():
    random = np.random.default_rng(0)
    truth = random.exponential(size=(300, 7)) @ random.exponential(size=(7, 200)) / 8
    fit = lrcore.lrmc(hide(truth + 0.1 * random.normal(size=truth.shape), 0.6))
    assert fit.rank == 7
    assert relative_error(fit.to_array(), truth) < 0.05
