import numpy as np
import pytest

import lrcore
from helpers import gaussian_matrix, hide, relative_error, residual_on, truncated
from lrcore import _core
from lrcore._input.data import observed_entries
from lrcore._input.mask import load_mask


@pytest.mark.parametrize("ridge", [0, 0.3])
def test_derivatives_agree_with_finite_differences(truth, data, noisy, ridge):
    Q, d = np.random.default_rng(0).normal(size=(2, 45, 3))

    def at(values, Q):
        return _core.testing.projected_misfit(
            load_mask(observed_entries(values), 3, 1), Q, d, ridge
        )

    _, descent, product, lower = at(noisy, Q)
    slope = (at(noisy, Q + 1e-6 * d)[0] - at(noisy, Q - 1e-6 * d)[0]) / 2e-6
    assert slope == pytest.approx(-2 * np.sum(descent * d), rel=1e-6)
    H = np.tril(lower.reshape(135, 135))
    np.testing.assert_allclose((H + np.tril(H, -1).T) @ d.ravel(), product.ravel(), atol=1e-9)

    if ridge == 0:  # Where the residual is zero, the Gauss-Newton matrix is the Hessian.
        Q = np.linalg.svd(truth)[2][:3].T.copy()
        change = (at(data, Q - 1e-6 * d)[1] - at(data, Q + 1e-6 * d)[1]) / 2e-6
        assert relative_error(at(data, Q)[2], change) < 1e-6


@pytest.mark.parametrize(("oversampling", "condition"), [(1.5, 10), (1.7, 1e5)])
def test_the_published_marks(oversampling, condition):
    errors = []
    for seed in range(10):
        data, truth = lrcore.datasets.make_completion(
            (1000, 1000),
            5,
            oversampling=oversampling,
            condition_number=condition,
            min_per_line=6,
            random_state=seed,
        )
        errors.append((lrcore.gauss_newton(data, 5) - truth).norm() / truth.norm())
    assert np.median(errors) < 1e-6


def test_lines_that_run_away_are_found_again():
    recovered = 0
    for seed in range(10):
        data, truth = lrcore.datasets.make_completion(
            (200, 200), 3, oversampling=1.6, min_per_line=4, random_state=seed
        )
        recovered += (lrcore.gauss_newton(data, 3, n_init=1) - truth).norm() < 1e-6 * truth.norm()
    assert recovered >= 9


@pytest.mark.parametrize("seed", range(4))
def test_a_narrow_band(seed):
    truth = gaussian_matrix((40, 120), 3, seed)
    i, j = np.indices(truth.shape)
    fit = lrcore.gauss_newton(np.where(abs(i - j / 3) < 6, truth, np.nan), 3)
    assert relative_error(fit.to_array(), truth) < 1e-5


def test_noise_ends_at_the_least_squares_fit(noisy):
    fit = lrcore.gauss_newton(noisy, 3)
    assert fit.status == "stationary"
    assert fit.residual == pytest.approx(residual_on(noisy, fit.to_array()))
    assert relative_error(fit.to_array(), lrcore.rcg(noisy, 3).to_array()) < 1e-5
    assert lrcore.gauss_newton(noisy, 3, init=fit).n_iter < 4
    assert lrcore.gauss_newton(noisy, 3, n_init=4).n_iter > fit.n_iter


def test_a_whole_matrix_gives_its_truncated_svd():
    matrix = gaussian_matrix((12, 30), 12)
    assert relative_error(lrcore.gauss_newton(matrix, 2).to_array(), truncated(matrix, 2)) < 1e-3


def test_a_rank_above_the_true_one(truth, data):
    assert relative_error(lrcore.gauss_newton(data, 6).to_array(), truth) < 1e-6


def test_too_few_observations_and_pieces(truth):
    halves = np.where((np.arange(60) < 30)[:, None] == (np.arange(45) < 20), truth, np.nan)
    for data in (hide(truth, 0.08), halves):
        with pytest.warns(lrcore.UnderdeterminedWarning):
            assert np.isfinite(lrcore.gauss_newton(data, 3).to_array()).all()


def test_more_than_2_to_the_31_positions():
    lines = np.arange(70_000)
    star = lrcore.Observed(
        np.r_[lines, 0 * lines[1:]], np.r_[0 * lines, lines[1:]], np.ones(139_999)
    )
    assert lrcore.gauss_newton(star, 1).predict(69_999, 69_999) == pytest.approx(1, abs=1e-3)


def test_admira_points_here(data):
    with pytest.warns(lrcore.ConvergenceWarning, match="gauss_newton"):
        lrcore.admira(data, 3, max_iter=2)


@pytest.mark.parametrize("options", [{"rank": 0}, {"rank": 46}, {"rank": 2.0}, {"n_init": 0}])
def test_bad_options(data, options):
    with pytest.raises((ValueError, TypeError), match=next(iter(options))):
        lrcore.gauss_newton(data, **{"rank": 3, **options})
