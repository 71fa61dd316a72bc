"""What the default iteration recovers."""

import numpy as np
import pytest
import skimage.data

import lrcore
from helpers import (
    assert_is_svd,
    gaussian_matrix,
    hide,
    relative_error,
    residual_on,
    truncated,
    with_spectrum,
)
from lrcore.datasets import make_completion, make_low_rank


def error_of(fit, truth):
    return (fit - truth).norm() / truth.norm()


@pytest.mark.filterwarnings("ignore::lrcore.ConvergenceWarning")
@pytest.mark.parametrize("shape", [(1000, 1000), (3000, 300), (300, 3000)])
@pytest.mark.parametrize(("oversampling", "condition"), [(5, None), (3, None), (2, None), (3, 1e5)])
def test_exact_recovery_in_nine_of_ten(shape, oversampling, condition):
    recovered = 0
    for seed in range(10):
        data, truth = make_completion(
            shape,
            5,
            oversampling=oversampling,
            condition_number=condition,
            min_per_line=6,
            random_state=seed,
        )
        recovered += error_of(lrcore.admira(data, 5), truth) <= 1e-6
    assert recovered >= 9


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("rank", [1, 3, 8, 9, 17, 40, 70])
def test_every_kernel_width_converges_quickly(rank, dtype):
    """A wrong preconditioner or line search would still converge, but not in so few steps."""
    truth = gaussian_matrix((330, 290), rank)
    data = hide(truth, np.clip(rank / 50, 0.2, 0.9)).astype(dtype)
    fit = lrcore.admira(data, rank)
    assert fit.status == "tolerance"
    assert fit.n_iter <= 45
    assert relative_error(fit.to_array(), truth) < (1e-5 if dtype == np.float32 else 1e-8)
    assert_is_svd(fit.U, fit.s, fit.Vt)


def test_a_high_rank_with_spread_values_is_reached_in_one_step():
    data, _ = make_completion((500, 500), 30, fraction=0.8, condition_number=2)
    first = lrcore.admira(data, 30, callback=lambda fit: True)
    assert np.count_nonzero(first.s) == 30


def test_photograph():
    image = skimage.data.camera() / 255
    data = hide(image, 0.5)
    fit = lrcore.admira(data, 40)
    hidden = np.isnan(data)
    assert relative_error(fit.to_array()[hidden], image[hidden]) <= 0.11
    assert fit.converged


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("seed", range(3))
def test_noise_leaves_little_more_than_the_oracle_error(seed, dtype):
    data, truth = make_completion(
        (1000, 1000), 5, oversampling=10, noise=0.1, dtype=dtype, random_state=seed
    )
    fit = lrcore.admira(data, 5)
    assert error_of(fit, truth) <= 1.15 * 0.1 * np.sqrt(1 / 10)
    assert fit.converged
    assert fit.status == "stationary"


def test_fully_observed_gives_the_truncated_svd():
    matrix = with_spectrum((80, 50), 0.8 ** np.arange(50))
    fit = lrcore.admira(matrix, 6)
    assert relative_error(fit.to_array(), truncated(matrix, 6)) < 1e-4
    assert fit.residual == pytest.approx(residual_on(matrix, truncated(matrix, 6)), rel=1e-7)


def test_power_law_mask():
    random, side = np.random.default_rng(0), 2000
    weights = 1 / np.arange(1, side + 1)
    skewed = random.choice(side, (2, 100_000), p=weights / weights.sum())
    each, any_ = np.repeat(np.arange(side), 8), random.integers(side, size=(2, 8 * side))
    rows, cols = np.hstack([skewed, [each, any_[0]], [any_[1], each]])
    truth = make_low_rank((side, side), 4)
    data = lrcore.Observed(rows, cols, truth.predict(rows, cols), duplicates="first")
    assert error_of(lrcore.admira(data, 4), truth) < 1e-6


def test_large_mean_beside_small_structure():
    truth = 1e4 + gaussian_matrix((200, 150), 3)
    fit = lrcore.admira(hide(truth, 0.3), 4, tol=1e-12)
    assert relative_error(fit.to_array() - 1e4, truth - 1e4) < 1e-6


def test_columns_in_different_units():
    truth = gaussian_matrix((300, 40), 3) * np.geomspace(1, 1e3, 40)
    fit = lrcore.admira(hide(truth, 0.6), 3)
    assert relative_error(fit.to_array(), truth) < 1e-6


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("seed", range(150))
def test_any_small_problem_gives_an_honest_finite_fit(seed):
    random = np.random.default_rng(seed)
    shape = tuple(random.integers(1, 30, 2))
    dtype = random.choice([np.float32, np.float64])
    matrix = gaussian_matrix(shape, random.integers(1, 6), seed)
    matrix = [matrix, matrix.round(), matrix > 1, matrix**5][seed % 4] * 10.0 ** random.integers(
        -9, 9
    )
    data = hide(matrix, random.uniform(0.05, 1.2), seed)
    data[0, 0] = matrix[0, 0] or 1
    data, rank = data.astype(dtype), random.integers(1, min(shape) + 1)

    fit = lrcore.admira(data, rank, refine=seed % 5 > 0, max_iter=100)
    assert (fit.shape, fit.rank, fit.dtype) == (shape, rank, dtype)
    assert_is_svd(fit.U, fit.s, fit.Vt)
    actual = residual_on(data.astype(float), fit.to_array().astype(float))
    assert fit.residual == pytest.approx(actual, abs=200 * float(np.finfo(dtype).eps))
    assert fit.residual <= 1 + 1e-6
