import numpy as np
import pytest

import lrcore
from helpers import gaussian_matrix, hide, relative_error


def shrunk(matrix, threshold):
    U, s, Vt = np.linalg.svd(matrix, full_matrices=False)
    return (U * np.maximum(s - threshold, 0)) @ Vt


def largest_value(data):
    return np.linalg.norm(np.nan_to_num(data), 2)


@pytest.mark.parametrize("share", [0.9, 0.3, 0.1, 0.03])
@pytest.mark.parametrize(("shape", "observed"), [((60, 45), 0.5), ((150, 260), 0.15)])
@pytest.mark.parametrize(("dtype", "accuracy"), [(np.float64, 1e-4), (np.float32, 1e-2)])
def test_soft_impute_meets_the_optimality_conditions(share, shape, observed, dtype, accuracy):
    data = hide(gaussian_matrix(shape, 4) + gaussian_matrix(shape, 400, seed=2) / 40, observed)
    shrinkage = share * largest_value(data)
    fit = lrcore.soft_impute(data.astype(dtype), shrinkage)

    # The residual over the shrinkage must be a subgradient of the nuclear norm.
    G = np.nan_to_num(data - fit.to_array()) / shrinkage
    np.testing.assert_allclose(G @ fit.Vt.T, fit.U, atol=accuracy)
    np.testing.assert_allclose(fit.U.T @ G, fit.Vt, atol=accuracy)
    assert np.linalg.norm(G, 2) < 1 + accuracy
    assert fit.status == "stationary"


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


@pytest.mark.parametrize("shrinkage", [0, -1, np.inf, [], [1, np.nan], "1", None, [[1.0]]])
def test_bad_shrinkage(data, shrinkage):
    with pytest.raises((TypeError, ValueError), match="shrinkage"):
        lrcore.soft_impute(data, shrinkage)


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
