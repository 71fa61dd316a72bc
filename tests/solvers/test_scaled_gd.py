"""Scaled gradient descent and its selection of outliers."""

import math
from fractions import Fraction

import numpy as np
import pytest

import lrcore
from helpers import corrupt, gaussian_matrix, hide, relative_error
from lrcore._input.data import observed_entries
from lrcore._solvers.scaled_gd import largest_in_row_and_column
from lrcore.datasets import make_corrupted


def flagged_by_full_sort(matrix, fraction):
    def by_rows(matrix):
        flags = np.zeros(matrix.shape, bool)
        for row, out in zip(matrix, flags, strict=True):
            quota = math.ceil(Fraction(str(fraction)) * int(np.isfinite(row).sum()))
            out[np.argsort(-abs(row), kind="stable")[:quota]] = True
        return flags

    return by_rows(matrix) & by_rows(matrix.T).T


@pytest.mark.parametrize("fraction", [0, 0.001, 0.14, 0.5, 0.99])
@pytest.mark.parametrize("levels", [1, 3, 10**9])
@pytest.mark.parametrize(("shape", "observed"), [((100, 50), 1), ((300, 700), 0.4), ((9, 40), 0.2)])
def test_selection_agrees_with_a_full_sort_ties_included(shape, observed, levels, fraction):
    values = np.random.default_rng(0).integers(-levels, levels + 1, shape).astype(float)
    matrix = hide(values, observed)
    flags = largest_in_row_and_column(observed_entries(matrix), fraction)
    np.testing.assert_array_equal(flags, flagged_by_full_sort(matrix, fraction)[~np.isnan(matrix)])


def test_fixed_steps_follow_the_published_iteration():
    truth = gaussian_matrix((80, 60), 2)
    data = hide(corrupt(truth), 0.8)
    share = np.mean(~np.isnan(data))
    start = lrcore.scaled_gd(data, 2, outlier_fraction=0.2, callback=lambda fit: True)
    L, R = start.U * start.s, start.Vt.T
    for _ in range(5):
        E = data - L @ R.T
        C = np.nan_to_num(np.where(flagged_by_full_sort(E, 0.2), 0, E)) * 0.5 / share
        L, R = L + C @ np.linalg.pinv(R).T, R + C.T @ np.linalg.pinv(L).T
    fit = lrcore.scaled_gd(
        data, 2, outlier_fraction=0.2, step=0.5, init=start, callback=lambda fit: fit.n_iter == 5
    )
    assert relative_error(fit.to_array(), L @ R.T) < 1e-12


@pytest.mark.parametrize(
    ("side", "observed", "outliers", "fraction", "most"),
    [(1000, 1, 0.1, 0.14, 24), (3000, 0.1, 0.1, 0.18, 35), (500, 1, 0.45, 0.53, 140)],
)
def test_iteration_counts(side, observed, outliers, fraction, most):
    # With seed 0, one column of the last problem has more outliers than the fraction allows.
    data, truth = make_corrupted(
        (side, side), 5, fraction=observed, outlier_fraction=outliers, random_state=1
    )
    fit = lrcore.scaled_gd(
        data,
        5,
        outlier_fraction=fraction,
        callback=lambda fit: (fit - truth).norm() < 1e-6 * truth.norm(),
    )
    assert fit.status == "stopped"
    assert fit.n_iter <= most


def test_without_a_fraction_it_is_least_squares(noisy):
    fit = lrcore.scaled_gd(noisy, 3)
    assert fit.status == "stationary"
    assert fit.outliers.nnz == 0
    assert relative_error(fit.to_array(), lrcore.rcg(noisy, 3).to_array()) < 1e-4


def test_a_step_too_long_is_reported(data):
    with pytest.warns(lrcore.ConvergenceWarning, match="diverged"):
        assert np.isfinite(lrcore.scaled_gd(data, 3, step=1e100).to_array()).all()
