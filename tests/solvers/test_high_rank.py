"""Well-filled matrices of high rank, which take dense products and the heavy ball."""

import numpy as np
import pytest

import lrcore
from helpers import corrupt, gaussian_matrix, hide, relative_error, with_spectrum

SHAPE, RANK = (410, 350), 28


@pytest.mark.parametrize("dtype", ["f4", "f8", "c16"])
@pytest.mark.parametrize(("share", "most_steps"), [(0.45, 22), (0.9, 8)])
def test_admira_converges_at_the_rate_that_the_sampling_allows(share, most_steps, dtype):
    truth = gaussian_matrix(SHAPE, RANK)
    if dtype == "c16":
        truth = truth * np.exp(1j * np.arange(SHAPE[0]))[:, None] * 1j ** np.arange(SHAPE[1])
    fit = lrcore.admira(hide(truth, share).astype(dtype), RANK, tol=5e-5)
    assert relative_error(fit.to_array(), truth) < 2e-4
    assert fit.n_iter <= most_steps


@pytest.mark.parametrize(
    "values",
    [np.geomspace(1, 1e-3, RANK), np.r_[50, np.ones(RANK - 1)], np.ones(RANK - 8), np.ones(1)],
    ids=["falling", "one large", "fewer", "one"],
)
def test_admira_recovers_spectra_that_do_not_suit_the_leap(values):
    truth = with_spectrum(SHAPE, values)
    assert relative_error(lrcore.admira(hide(truth, 0.7), RANK).to_array(), truth) < 1e-7


def test_admira_on_a_mask_with_uneven_rows_and_empty_ones():
    truth = gaussian_matrix(SHAPE, RANK)
    data = hide(truth, np.linspace(0.3, 1, SHAPE[0])[:, None])
    data[:60] = np.nan
    with pytest.warns(lrcore.UnderdeterminedWarning):
        fit = lrcore.admira(data, RANK)
    assert relative_error(fit.to_array()[60:], truth[60:]) < 1e-7


def test_admira_finds_the_rank_that_noisy_data_support():
    truth = gaussian_matrix(SHAPE, RANK - 3)
    data = hide(truth + 0.3 * np.random.default_rng(3).standard_normal(SHAPE), 0.8)
    assert f"rank {RANK - 3}" in lrcore.admira(data, RANK).message
    assert relative_error(lrcore.admira(data, RANK - 3).to_array(), truth) < 0.03


def test_admira_on_zeros():
    assert not lrcore.admira(hide(np.zeros(SHAPE), 0.8), RANK).to_array().any()


@pytest.mark.parametrize("form", ["C", "F", "f4", "listed", "complex"])
def test_lrmc_recovers(form):
    truth = gaussian_matrix(SHAPE, 20) * (1 + 1j if form == "complex" else 1)
    data = hide(corrupt(truth, 0.05), 0.95)
    if form in ("listed", "complex"):
        rows, cols = np.nonzero(data == data)
        data = lrcore.Observed(rows, cols, data[rows, cols], SHAPE)
    else:
        data = data.astype("f4") if form == "f4" else np.asarray(data, order=form)
    assert relative_error(lrcore.lrmc(data, 20, tol=1e-5).to_array(), truth) < 1e-4


def test_soft_impute_ends_in_double_precision_at_a_fixed_point():
    noise = np.random.default_rng(3).standard_normal(SHAPE)
    data = hide(gaussian_matrix(SHAPE, RANK) + noise, 0.9)
    estimate = lrcore.soft_impute(data, 45, tol=1e-10).to_array()
    U, s, Vt = np.linalg.svd(np.where(np.isnan(data), estimate, data), full_matrices=False)
    assert relative_error(estimate, (U * np.maximum(s - 45, 0)) @ Vt) < 1e-9
