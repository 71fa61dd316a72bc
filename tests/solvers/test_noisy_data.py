"""Stopping, and choosing a rank, where no fit is exact."""

import numpy as np
import pytest
import sklearn.datasets

import lrcore
from helpers import gaussian_matrix, hide, relative_error, with_spectrum


def noisy(truth, level, seed=0):
    return truth + level * truth.std() * np.random.default_rng(seed).normal(size=truth.shape)


@pytest.mark.parametrize("level", [0.03, 0.3])
@pytest.mark.parametrize("seed", range(3))
def test_stopping_at_the_noise_costs_no_accuracy(level, seed):
    truth = gaussian_matrix((500, 400), 5, seed)
    data = hide(noisy(truth, level, seed + 9), 0.12, seed)
    quick, close = lrcore.admira(data, 5), lrcore.admira(data, 5, tol=1e-9)
    assert quick.converged
    assert quick.n_iter < close.n_iter
    assert relative_error(quick.to_array(), truth) < 1.02 * relative_error(close.to_array(), truth)


def test_too_high_a_rank_ends_soon_and_says_so():
    data = hide(noisy(gaussian_matrix((800, 700), 4), 0.1), 0.1)
    fit = lrcore.admira(data, 7)
    assert fit.rank == 7
    assert fit.n_iter < 50
    assert "the data support rank 4" in fit.message
    assert "support" not in lrcore.admira(data, 4).message


@pytest.mark.parametrize("shape", [(200, 30), (30, 200)])
def test_a_whole_matrix_gets_its_svd(shape):
    whole = noisy(gaussian_matrix(shape, 3), 0.2)
    U, s, Vt = np.linalg.svd(whole, full_matrices=False)
    for fit in (lrcore.admira(whole, 3), lrcore.admira(whole)):
        assert relative_error(fit.to_array(), (U[:, :3] * s[:3]) @ Vt[:3]) < 1e-7


def test_complete_keeps_growing_on_a_decaying_spectrum():
    truth = with_spectrum((600, 500), 0.85 ** np.arange(30))
    data = hide(noisy(truth, 0.05), 0.25)
    best = min(relative_error(lrcore.admira(data, k).to_array(), truth) for k in (15, 20, 25))
    assert relative_error(lrcore.complete(data).to_array(), truth) < 1.03 * best


def test_complete_has_no_cap_on_the_rank():
    truth = gaussian_matrix((500, 500), 70)
    fit = lrcore.complete(hide(noisy(truth, 0.1), 0.7))
    assert fit.rank >= 72
    assert relative_error(fit.to_array(), truth) < 0.1


def test_admira_points_mixed_units_to_complete():
    data = hide(sklearn.datasets.load_wine().data, 0.8)
    with pytest.warns(UserWarning, match="different units; use lrcore.complete"):
        fit = lrcore.admira(data, 1)
    assert "worse than by their means" in fit.message
