"""``refine=False``: the iteration as Lee and Bresler give it."""

import numpy as np
import pytest

import lrcore
from helpers import coordinates, gaussian_matrix, hide, relative_error, residual_on


def reference_iterates(data, rank, steps):
    rows, cols, b = coordinates(data)
    X = np.zeros(data.shape)
    U, V = X[:, :0], X.T[:, :0]
    for _ in range(steps):
        left, _, right = np.linalg.svd(np.nan_to_num(data - X), full_matrices=False)
        U, V = np.hstack([U, left[:, : 2 * rank]]), np.hstack([V, right[: 2 * rank].T])
        coefficients = np.linalg.lstsq(U[rows] * V[cols], b, rcond=None)[0]
        left, s, right = np.linalg.svd((U * coefficients) @ V.T, full_matrices=False)
        U, V = left[:, :rank], right[:rank].T
        X = (U * s[:rank]) @ V.T
        yield X


@pytest.mark.parametrize(("shape", "rank"), [((40, 30), 2), ((200, 260), 2), ((220, 180), 5)])
def test_follows_the_dense_reference_step_for_step(shape, rank):
    data = hide(gaussian_matrix(shape, rank), 0.45)
    ours = []
    with pytest.warns(lrcore.ConvergenceWarning):
        fit = lrcore.admira(data, rank, refine=False, tol=0, max_iter=6, callback=ours.append)
    expected = list(reference_iterates(data, rank, 6))
    for step, X in zip(ours, expected, strict=True):
        assert relative_error(step.to_array(), X) < 1e-7
    np.testing.assert_allclose(fit.history, [residual_on(data, X) for X in expected], rtol=1e-5)


def test_about_eight_iterations_when_observations_are_many():
    counts = []
    for seed in range(5):
        truth = gaussian_matrix((500, 500), 2, seed)
        fit = lrcore.admira(hide(truth, 0.37, seed + 100), 2, refine=False, tol=1e-4)
        assert relative_error(fit.to_array(), truth) < 1.5e-4
        counts.append(fit.n_iter)
    assert 7 <= np.median(counts) <= 10


def test_comes_to_rest_under_noise():
    data, truth = lrcore.datasets.make_completion((500, 500), 2, fraction=0.37, noise=0.1)
    fit = lrcore.admira(data, 2, refine=False)
    assert fit.status == "stationary"
    assert 20 * np.log10(truth.norm() / (fit - truth).norm()) > 32


def test_says_that_it_stalled_when_observations_are_few():
    data = hide(gaussian_matrix((80, 80), 3), 0.2)
    with pytest.warns(lrcore.ConvergenceWarning, match="stalled.*refine=True"):
        fit = lrcore.admira(data, 3, refine=False)
    assert (fit.status, fit.converged) == ("stalled", False)
    assert residual_on(data, fit.to_array()) == pytest.approx(fit.history.min())
