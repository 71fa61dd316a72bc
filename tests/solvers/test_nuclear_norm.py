import re

import numpy as np
import pytest

import lrcore
from helpers import gaussian_matrix, hide, relative_error, residual_on


def shrunk(matrix, threshold):
    U, s, Vt = np.linalg.svd(matrix, full_matrices=False)
    return (U * np.maximum(s - threshold, 0)) @ Vt


def largest_value(data):
    return np.linalg.norm(np.nan_to_num(data), 2)


def assert_is_subgradient(G, fit, accuracy):
    """Of the nuclear norm. At the minimiser, A*(residual) over the shrinkage is one."""
    np.testing.assert_allclose(G @ fit.Vt.conj().T, fit.U, atol=accuracy)
    np.testing.assert_allclose(fit.U.conj().T @ G, fit.Vt, atol=accuracy)
    assert np.linalg.norm(G, 2) < 1 + accuracy
    assert fit.status == "stationary"


@pytest.mark.parametrize("share", [0.9, 0.3, 0.1, 0.03])
@pytest.mark.parametrize(("shape", "observed"), [((60, 45), 0.5), ((150, 260), 0.15)])
@pytest.mark.parametrize(("dtype", "accuracy"), [(np.float64, 1e-4), (np.float32, 1e-2)])
def test_soft_impute_meets_the_optimality_conditions(share, shape, observed, dtype, accuracy):
    data = hide(gaussian_matrix(shape, 4) + gaussian_matrix(shape, 400, seed=2) / 40, observed)
    shrinkage = share * largest_value(data)
    fit = lrcore.soft_impute(data.astype(dtype), shrinkage)
    assert_is_subgradient(np.nan_to_num(data - fit.to_array()) / shrinkage, fit, accuracy)


def test_soft_impute_agrees_with_the_classic_iteration(noisy):
    X = np.zeros(noisy.shape)
    for _ in range(300):
        X = shrunk(np.where(np.isnan(noisy), X, noisy), 2)
    assert relative_error(lrcore.soft_impute(noisy, 2, tol=1e-9).to_array(), X) < 1e-8


def test_a_path_is_in_the_callers_order(noisy):
    levels = np.array([3, 0.5, 1e6, 10, 3])
    path = lrcore.soft_impute(noisy, levels)
    for level, fit in zip(levels, path, strict=True):
        alone = lrcore.soft_impute(noisy, level)
        np.testing.assert_allclose(fit.to_array(), alone.to_array(), atol=1e-3)
    assert path[2].s.tolist() == [0]


def test_a_binding_max_rank_is_reported(noisy):
    with pytest.warns(lrcore.ConvergenceWarning, match="max_rank"):
        fit = lrcore.soft_impute(noisy, 2, max_rank=2)
    assert (fit.rank, fit.status) == (2, "rank_limit")
    assert lrcore.soft_impute(noisy, 2, max_rank=3).converged


@pytest.mark.parametrize("shrinkage", [0, -1, np.inf, [], [1, np.nan], "1", [[1.0]]])
def test_bad_shrinkage(data, shrinkage):
    with pytest.raises((TypeError, ValueError), match="shrinkage"):
        lrcore.soft_impute(data, shrinkage)


def sensing(kind, scale=1.0, noise=0.1):
    """An operator whose rows differ in length, the measurements and the truth."""
    random = np.random.default_rng(5)

    def normal(*shape):
        real = random.standard_normal(shape)
        return real if kind is float else real + 1j * random.standard_normal(shape)

    truth = normal(20, 2) @ normal(2, 15)
    matrix = scale * normal(220, 300) * random.uniform(0.2, 1, (220, 1))
    y = matrix @ truth.ravel()
    y += noise * y.std() * normal(220)
    return lrcore.operators.Dense(matrix, truth.shape), y, truth


@pytest.mark.parametrize("scale", [1e-30, 1, 1e6])
@pytest.mark.parametrize("kind", [float, complex])
def test_optimality_through_an_operator(kind, scale):
    A, y, _ = sensing(kind, scale)
    shrinkage = 0.05 * np.linalg.norm(A.adjoint(y), 2)
    fit = lrcore.soft_impute(y, shrinkage, operator=A)
    assert_is_subgradient(A.adjoint(y - A.forward(fit.to_array())) / shrinkage, fit, 1e-4)


def test_long_rows_are_not_weighted_down():
    lengths = np.r_[1e3, np.ones(29)]
    A = lrcore.operators.Dense(np.diag(lengths), (6, 5))
    y = A.forward(gaussian_matrix((6, 5), 2))
    fit = lrcore.soft_impute(y, 1e5, operator=A)
    assert fit.residual == pytest.approx(relative_error(A.forward(fit.to_array()), y))


def test_optimality_on_a_complex_mask(noisy):
    data = noisy * np.exp(1j * np.add.outer(np.arange(60), np.arange(45) ** 2))
    fit = lrcore.soft_impute(data, 2)
    assert_is_subgradient(np.nan_to_num(data - fit.to_array()) / 2, fit, 1e-4)


def chosen_shrinkage(fit):
    return float(re.search(r"shrinkage is ([^;]+)", fit.message)[1])


@pytest.mark.parametrize("kind", ["mask", float, complex])
def test_the_chosen_shrinkage_is_near_the_best(kind, noisy, truth):
    A, y, truth = (None, noisy, truth) if kind == "mask" else sensing(kind)
    fit = lrcore.soft_impute(y, operator=A)
    path = lrcore.soft_impute(y, chosen_shrinkage(fit) * 2.0 ** np.arange(-2, 3), operator=A)
    errors = [relative_error(each.to_array(), truth) for each in path]
    assert relative_error(fit.to_array(), path[2].to_array()) < 1e-3
    assert errors[2] < 1.15 * min(errors)


def test_the_choice_follows_the_scale(noisy):
    fit, scaled = lrcore.soft_impute(noisy), lrcore.soft_impute(noisy * 2.0**-400)
    np.testing.assert_array_equal(scaled.to_array() * 2.0**400, fit.to_array())


def test_exact_data_are_hardly_shrunk(data, truth):
    assert relative_error(lrcore.soft_impute(data).to_array(), truth) < 1e-3


@pytest.mark.parametrize("data", [np.zeros((9, 8)), np.ones((2, 3)), np.ones((1, 40))])
def test_a_choice_with_little_to_go_by(data):
    fit = lrcore.soft_impute(data)
    assert fit.converged
    np.testing.assert_allclose(fit.to_array(), data, atol=0.05)


def test_noise_is_shrunk_to_zero():
    fit = lrcore.soft_impute(hide(np.random.default_rng(0).standard_normal((60, 50)), 0.5))
    assert not fit.s.any()
    assert "the result is zero" in fit.message


def test_the_trials_share_max_iter(noisy):
    with pytest.warns(lrcore.ConvergenceWarning, match="max_iter"):
        fit = lrcore.soft_impute(noisy, max_iter=5)
    assert fit.n_iter == 5
    assert fit.residual == pytest.approx(residual_on(noisy, fit.to_array()))


def test_a_choice_refuses_a_start(noisy):
    with pytest.raises(ValueError, match="init needs a shrinkage"):
        lrcore.soft_impute(noisy, init=lrcore.admira(noisy, 3))


def test_svt_recovers_at_oversampling_six():
    data, truth = lrcore.datasets.make_completion((1000, 1000), 10, oversampling=6)
    fit = lrcore.svt(data)
    assert fit.rank == 10
    assert (fit - truth).norm() < 1e-3 * truth.norm()


def test_svt_with_a_step_is_the_published_iteration():
    data = hide(gaussian_matrix((20, 15), 2), 0.7)
    M, step, threshold = np.nan_to_num(data), 1.5, 80
    Y = np.ceil(threshold / (step * largest_value(data))) * step * M
    for _ in range(12):
        X = shrunk(Y, threshold)
        Y += step * np.nan_to_num(data - X)
    fit = lrcore.svt(data, threshold=threshold, step=step, callback=lambda fit: fit.n_iter == 12)
    assert relative_error(fit.to_array(), X) < 1e-9


def test_svt_reports_a_step_that_is_too_long(data):
    with pytest.warns((lrcore.ConvergenceWarning, lrcore.UnderdeterminedWarning)):
        assert lrcore.svt(data, step=50).status == "diverged"
