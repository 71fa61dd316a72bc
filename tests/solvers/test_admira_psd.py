import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist
from sklearn.datasets import load_digits

import lrcore
from helpers import assert_is_svd, assert_same_bits, gaussian_matrix, relative_error
from lrcore import operators


def gram(side, rank, dtype="f8", seed=0):
    F, imaginary = np.random.default_rng(seed).normal(size=(2, side, rank)) / rank**0.5
    F = F + 1j * imaginary if np.dtype(dtype).kind == "c" else F
    return (F @ F.conj().T).astype(dtype)


def upper(matrix, observed, seed=1):
    """The diagonal, and this share of the entries above it."""
    seen = np.triu(np.random.default_rng(seed).random(matrix.shape) < observed)
    return np.where(seen | np.eye(len(matrix), dtype=bool), matrix, np.nan)


def both(triangle):
    return np.where(np.isnan(triangle), triangle.conj().T, triangle)


def assert_is_psd(fit):
    assert_is_svd(fit.U, fit.s, fit.Vt)
    np.testing.assert_array_equal(fit.U, fit.Vt.conj().T)


@pytest.mark.parametrize("rank", [3, 5, None])
@pytest.mark.parametrize(
    ("dtype", "accuracy"), [("f8", 1e-7), ("f4", 1e-4), ("c16", 1e-7), ("c8", 1e-4)]
)
def test_exact_recovery_beneath_any_diagonal(dtype, accuracy, rank):
    truth = gram(100, 3, dtype)
    fit = lrcore.admira(
        upper(truth + np.diag(np.linspace(0, 3, 100, dtype=dtype)), 0.35), rank, psd=True
    )
    assert (fit.status, fit.rank, np.count_nonzero(fit.s), fit.dtype) == (
        "tolerance",
        rank or 3,
        3,
        dtype,
    )
    assert relative_error(fit.to_array(), truth) < accuracy
    assert_is_psd(fit)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("side", "rank", "observed"), [(1, 1, 1), (3, 1, 1), (10, 2, 0.9), (25, 2, 0.6)]
)
def test_small_matrices(side, rank, observed, seed):
    truth = gram(side, rank, seed=seed)
    assert (
        relative_error(lrcore.admira(upper(truth, observed, seed), psd=True).to_array(), truth)
        < 1e-6
    )


@pytest.mark.parametrize(("observed", "limit"), [(0.05, 0.19), (0.1, 0.1), (0.3, 0.042)])
def test_a_kernel_of_digits(observed, limit):
    squares = cdist(*[load_digits().data[:400]] * 2, "sqeuclidean")
    kernel = np.exp(-squares / np.median(squares))
    data = both(upper(kernel, observed, seed=11))
    fit, gaps = lrcore.admira(data, psd=True), np.isnan(data)
    assert relative_error(fit.to_array()[gaps], kernel[gaps]) < limit
    assert_is_psd(fit)


@pytest.mark.parametrize("rank", [4, None])
def test_a_few_components_in_noise(rank):
    truth = gram(200, 4)
    data = upper(truth + 0.2 * np.random.default_rng(2).normal(size=truth.shape), 0.3)
    fit, plain = lrcore.admira(data, rank, psd=True), lrcore.admira(both(data), 4)
    assert fit.rank == 4
    assert relative_error(fit.to_array(), truth) < 1.03 * relative_error(plain.to_array(), truth)
    pairs = np.triu(~np.isnan(data), 1)
    assert fit.residual == pytest.approx(relative_error(fit.to_array()[pairs], data[pairs]))


@pytest.mark.parametrize("dtype", ["f8", "c16"])
def test_either_triangle_or_both(dtype):
    data = upper(gram(50, 2, dtype) + 0.01 * gaussian_matrix((50, 50), 50), 0.5)
    np.fill_diagonal(data, data.diagonal().real)
    fit = lrcore.admira(data, 2, psd=True)
    for other in (data.conj().T, both(data)):
        assert_same_bits(lrcore.admira(other, 2, psd=True), fit)
    seen = ~np.isnan(both(data))
    np.testing.assert_array_equal(fit.fill()[seen], both(data)[seen])


def test_triangles_that_differ_are_averaged_and_reported():
    truth, skew = gram(40, 2), gaussian_matrix((40, 40), 2)
    fit = lrcore.admira(truth + 0.1 * (skew - skew.T), 2, psd=True)
    assert relative_error(fit.to_array(), truth) < 1e-7
    assert "triangles differ" in fit.message
    assert "triangles" not in lrcore.admira(truth, 2, psd=True).message


def test_negative_components_are_left_out():
    basis = np.linalg.qr(gaussian_matrix((80, 80), 80))[0][:, :21]
    indefinite = basis * ([2] + [-3] * 20) @ basis.T
    fit = lrcore.admira(indefinite, 1, psd=True)
    assert abs(basis[:, 0] @ fit.U[:, 0]) > 0.99
    assert_is_psd(fit)


@pytest.mark.parametrize("data", [-np.ones((4, 4)), [[-2.0]]])
def test_negative_definite_data_get_zero_and_a_warning(data):
    with pytest.warns(lrcore.ConvergenceWarning, match="better than zero"):
        fit = lrcore.admira(data, 1, psd=True)
    np.testing.assert_allclose(fit.to_array(), 0, atol=1e-12)


@pytest.mark.parametrize("data", [np.zeros((9, 9)), np.eye(9)])
def test_nothing_to_fit(data):
    fit = lrcore.admira(data, 1, psd=True)
    assert fit.converged
    np.testing.assert_allclose(fit.to_array(), 0, atol=1e-12)


@pytest.mark.parametrize("scale", [2.0**-500, 2.0**500])
def test_any_scale(scale):
    data = upper(gram(50, 2) + 0.01 * gaussian_matrix((50, 50), 50), 0.5)
    expected = lrcore.admira(data, psd=True).to_array()
    np.testing.assert_allclose(lrcore.admira(scale * data, psd=True).to_array() / scale, expected)


@pytest.mark.parametrize("rank", [3, None])
def test_weights(rank):
    truth, random = gram(150, 3), np.random.default_rng(2)
    sigma = 0.02 * 100 ** random.random(truth.shape)
    data = upper(truth + sigma * random.normal(size=truth.shape), 0.5)
    fit, plain = (lrcore.admira(data, rank, psd=True, weights=w) for w in (sigma**-2, None))
    assert relative_error(fit.to_array(), truth) < relative_error(plain.to_array(), truth) / 3


@pytest.mark.parametrize("rank", [2, None])
def test_a_state_from_its_expectations(rank):
    truth, random = gram(16, 2, "c16"), np.random.default_rng(3)
    probes = random.normal(size=(250, 16)) + 1j * random.normal(size=(250, 16))
    rows = (probes.conj()[:, :, None] * probes[:, None, :]).reshape(250, -1)
    operator = operators.Dense(rows, truth.shape)
    fit = lrcore.admira(operator.forward(truth).real, rank, operator=operator, psd=True)
    assert relative_error(fit.to_array(), truth) < 1e-6
    assert_is_psd(fit)


def test_it_can_be_stopped_and_says_if_it_ran_out():
    data = upper(gram(60, 2), 0.5)
    fit = lrcore.admira(data, psd=True, callback=lambda fit: fit.n_iter == 5)
    assert (fit.status, fit.n_iter) == ("stopped", 5)
    with pytest.warns(lrcore.ConvergenceWarning):
        assert lrcore.admira(data, psd=True, max_iter=3).status == "max_iter"


@pytest.mark.parametrize("rank", [2, None])
def test_an_index_with_no_pairs_is_reported(rank):
    data = upper(gram(60, 2), 0.6)
    data[7, 8:] = data[:7, 7] = np.nan
    with pytest.warns(lrcore.UnderdeterminedWarning):
        assert lrcore.admira(data, rank, psd=True).undetermined_rows.tolist() == [7]


TRUTH = gram(8, 1)


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (TRUTH[1:], {}, "square matrix, but this is 7 x 8"),
        (np.triu(TRUTH), {}, "zero below its diagonal"),
        (pd.DataFrame(TRUTH).iloc[::-1], {}, "same labels"),
        (TRUTH, {"refine": False}, "refine=False"),
        (TRUTH, {"max_residual": 0.1}, "max_residual"),
        (TRUTH, {"init": lrcore.datasets.make_low_rank((8, 7), 1)}, "init"),
        (TRUTH, {"psd": "yes"}, "psd must be"),
    ],
)
def test_bad_input(data, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        lrcore.admira(data, 1, **{"psd": True} | options)


@pytest.mark.parametrize("noise", [0, 0.01])
def test_very_uneven_weights_through_an_operator(noise):
    """Squared distances, of which the short ones count far more."""
    random, n = np.random.default_rng(0), 60
    points = random.uniform(-2, 2, (n, 2))
    i, j = np.nonzero(np.triu(random.random((n, n)) < 0.5, 1))
    steps = np.eye(n)[i] - np.eye(n)[j]
    A = operators.Dense(np.einsum("ki,kj->kij", steps, steps).reshape(len(i), -1), (n, n))
    truth = points @ points.T
    squares = A.forward(truth)
    y = squares * (1 + noise * random.normal(size=len(i)))
    fit = lrcore.admira(y, 2, operator=A, psd=True, weights=(squares + 0.003) ** -2)
    assert relative_error(A.forward(fit.to_array()), squares) < noise + 1e-6
