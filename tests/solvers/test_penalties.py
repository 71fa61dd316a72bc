"""The penalties of ``soft_impute`` that are not convex."""

import numpy as np
import pytest

import lrcore

PENALTIES = ["weighted", 0.5, 2 / 3]


def cost(penalty, x, theta):
    """Over the shrinkage."""
    if penalty == "weighted":
        return theta * np.log1p(x / theta)
    p = penalty
    return theta * (2 - 2 * p) ** (1 - p) / (2 - p) ** (2 - p) * (x / theta) ** p


@pytest.mark.parametrize("penalty", PENALTIES)
def test_a_whole_matrix_gets_the_least_of_each_value(penalty):
    values, grid = np.array([9, 4, 2.5, 1.9, 0.5]), np.linspace(0, 10, 100_001)
    best = grid[np.argmin((grid - values[:, None]) ** 2 / 2 + 2 * cost(penalty, grid, 2), axis=1)]
    fit = lrcore.soft_impute(np.diag(values), 2, penalty=penalty)
    np.testing.assert_allclose(fit.to_array(), np.diag(best), atol=1e-3)


@pytest.mark.parametrize("phase", [1, 1j])
@pytest.mark.parametrize("penalty", PENALTIES)
def test_a_fit_with_gaps_is_stationary(penalty, phase, noisy):
    fit = lrcore.soft_impute(phase * noisy, 2, penalty=penalty, tol=1e-8)
    pull, theta = np.nan_to_num(phase * noisy - fit.to_array()), 2 / np.mean(noisy == noisy)
    slopes = (cost(penalty, fit.s + 1e-4, theta) - cost(penalty, fit.s - 1e-4, theta)) / 1e-4
    assert fit.rank == 3
    np.testing.assert_allclose(pull @ fit.Vt.T.conj(), fit.U * slopes, atol=1e-5)


@pytest.mark.parametrize("penalty", PENALTIES)
def test_it_beats_the_nuclear_norm_on_noisy_data(penalty, noisy, truth):
    ours, nuclear = (lrcore.soft_impute(noisy, penalty=p).to_array() for p in (penalty, "nuclear"))
    assert np.linalg.norm(ours - truth) < 0.8 * np.linalg.norm(nuclear - truth)
    huge = lrcore.soft_impute(1e150 * noisy, penalty=penalty)
    np.testing.assert_allclose(huge.to_array() / 1e150, ours, atol=0.02)


@pytest.mark.parametrize("penalty", ["schatten", 0, 1.5, np.nan, True, None])
def test_other_penalties_are_refused(penalty, noisy):
    with pytest.raises((ValueError, TypeError), match="penalty must be"):
        lrcore.soft_impute(noisy, penalty=penalty)
