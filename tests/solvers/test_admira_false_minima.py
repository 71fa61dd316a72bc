"""Problems on which a plain descent ends, to all appearances converged, at a wrong answer."""

import numpy as np
import pytest

import lrcore
from helpers import gaussian_matrix, hide, relative_error


def band(matrix, half_width):
    i, j = np.indices(matrix.shape)
    return np.where(abs(i - j) <= half_width, matrix, np.nan)


def recovered(data, rank, truth, **options):
    fit = lrcore.admira(data, rank, **options)
    assert fit.history[-1] == fit.residual or fit.status != "tolerance"
    return relative_error(fit.to_array(), truth) < 1e-5


@pytest.mark.parametrize("value", [3, 10])
def test_the_ridge_does_not_hold_a_tiny_matrix(value):
    fit = lrcore.admira([[1, value], [value, np.nan]], 1)
    assert fit.predict(1, 1) == pytest.approx(value**2)


@pytest.mark.parametrize("unit", [1e3, 1e5])
def test_the_ridge_does_not_hold_a_column_in_other_units(unit):
    successes = 0
    for seed in range(10):
        truth = gaussian_matrix((200, 20), 3, seed)
        truth[:, 0] *= unit
        successes += recovered(hide(truth, 0.7, seed + 50), 3, truth, tol=1e-12)
    assert successes >= 9


@pytest.mark.parametrize("rank", [4, 5])
def test_no_spare_component_hides_in_skewed_data(rank):
    successes = 0
    for seed in range(20):
        left, right = np.exp(np.random.default_rng(seed).standard_normal((2, 100, 3)))
        successes += recovered(hide(left @ right.T, 0.3, seed + 50), rank, left @ right.T)
    assert successes >= 19


@pytest.mark.parametrize("rank", [4, 5, 6])
def test_banded_mask(rank):
    truths = [gaussian_matrix((100, 100), 4, seed) for seed in range(20)]
    assert sum(recovered(band(truth, 20), rank, truth) for truth in truths) >= 18


@pytest.mark.parametrize("seed", range(4))
def test_the_papers_iteration_sheds_spare_components_too(seed):
    truth = np.ones((40, 30))
    assert recovered(hide(truth, 0.7, seed), 3, truth, refine=False)


def test_a_nearly_empty_mask_is_still_fitted():
    with pytest.warns(lrcore.UnderdeterminedWarning):
        fit = lrcore.admira(lrcore.Observed([0, 1000], [0, 1000], [1, 2]), 2)
    np.testing.assert_allclose(fit.predict([0, 1000], [0, 1000]), [1, 2], rtol=1e-6)
