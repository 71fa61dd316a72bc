"""Valid input at the edges: trivial matrices, poor masks, extreme scales and sizes."""

import numpy as np
import pytest

import lrcore
from helpers import assert_is_svd, gaussian_matrix, hide, relative_error
from lrcore.datasets import make_completion

both_iterations = pytest.mark.parametrize("refine", [True, False])


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(("true_rank", "rank", "oversampling"), [(1, 4, 15), (3, 4, 5), (5, 10, 4)])
def test_rank_above_the_true_rank(true_rank, rank, oversampling, seed):
    data, truth = make_completion(
        (500, 400), true_rank, oversampling=oversampling, min_per_line=rank + 1, random_state=seed
    )
    fit = lrcore.admira(data, rank)
    assert fit.rank == rank
    assert (fit - truth).norm() < 1e-6 * truth.norm()
    assert_is_svd(fit.U, fit.s, fit.Vt)


@both_iterations
def test_all_zeros(refine):
    fit = lrcore.admira(hide(np.zeros((30, 20)), 0.7), 3, refine=refine)
    assert fit.converged
    assert not fit.to_array().any()
    assert_is_svd(fit.U, fit.s, fit.Vt)


@pytest.mark.parametrize("rank", [1, 3])
def test_a_constant(rank):
    fit = lrcore.admira(hide(np.full((40, 30), -7.0), 0.6), rank)
    np.testing.assert_allclose(fit.to_array(), -7, rtol=1e-6)


@both_iterations
@pytest.mark.parametrize("shape", [(1, 1), (1, 9), (9, 1), (1, 5000), (6, 6), (4, 7)])
def test_rank_equal_to_the_shorter_side(shape, refine):
    matrix = gaussian_matrix(shape, 9)
    fit = lrcore.admira(matrix, min(shape), refine=refine)
    assert relative_error(fit.to_array(), matrix) < 1e-8


def test_one_row_with_a_gap():
    with pytest.warns(lrcore.UnderdeterminedWarning):
        fit = lrcore.admira([[1, np.nan, 3]], 1)
    np.testing.assert_allclose(fit.to_array(), [[1, 0, 3]], atol=1e-8)
    assert fit.undetermined_cols.tolist() == [1]


def test_short_and_empty_lines_are_named_and_spoil_nothing_else():
    truth = gaussian_matrix((200, 150), 3)
    data = hide(truth, 0.3)
    data[[4, 9]] = data[:, 7] = np.nan
    data[9, :2] = truth[9, :2]
    with pytest.warns(lrcore.UnderdeterminedWarning, match="2 of the rows and 1 of the") as caught:
        fit = lrcore.admira(data, 3)
    assert caught[0].filename == __file__
    assert (fit.undetermined_rows.tolist(), fit.undetermined_cols.tolist()) == ([4, 9], [7])
    estimate = fit.to_array()
    assert abs(estimate[4]).max() < 1e-6 > abs(estimate[:, 7]).max()
    rest = np.ix_(np.delete(np.arange(200), [4, 9]), np.delete(np.arange(150), 7))
    assert relative_error(estimate[rest], truth[rest]) < 1e-6


def test_disconnected_mask(truth):
    data = truth.copy()
    data[:20, 15:] = data[20:, :15] = np.nan
    with pytest.warns(lrcore.UnderdeterminedWarning, match="2 disconnected pieces"):
        fit = lrcore.admira(data, 3)
    assert fit.undetermined_rows.tolist() == list(range(20))
    assert fit.undetermined_cols.tolist() == list(range(15))
    assert fit.residual < 1e-8


@pytest.mark.filterwarnings("ignore::lrcore.ConvergenceWarning")
def test_fewer_observations_than_unknowns():
    truth = gaussian_matrix((30, 30), 5)
    band = np.subtract.outer(np.arange(30), np.arange(30)) % 30 < 7
    with pytest.warns(lrcore.UnderdeterminedWarning, match="210 observations for 275 unknowns"):
        fit = lrcore.admira(np.where(band, truth, np.nan), 5)
    assert abs(fit.to_array()).max() < 10 * abs(truth).max()


@both_iterations
@pytest.mark.parametrize(
    ("dtype", "scale"),
    [("f8", 1e-300), ("f8", 1e-150), ("f8", 1e150), ("f8", 1e300), ("f4", 1e-30), ("f4", 1e30)],
)
def test_extreme_scales(truth, dtype, scale, refine):
    fit = lrcore.admira((scale * hide(truth, 0.9)).astype(dtype), 3, refine=refine)
    assert fit.converged
    estimate = fit.to_array().astype(float) / scale
    assert relative_error(estimate, truth) < (1e-8 if dtype == "f8" else 1e-5)


def test_a_power_of_two_changes_only_the_exponent(noisy):
    plain, scaled = lrcore.admira(noisy, 3), lrcore.admira(noisy * 2.0**500, 3)
    np.testing.assert_array_equal(scaled.U, plain.U)
    np.testing.assert_array_equal(scaled.s, plain.s * 2.0**500)


def test_more_than_two_to_the_31_positions():
    data, truth = make_completion((70_000, 68_000), 1, oversampling=10, min_per_line=4)
    fit = lrcore.admira(data, 1)
    assert (fit - truth).norm() < 1e-6 * truth.norm()
    assert fit.predict(69_999, 67_999) == pytest.approx(truth.predict(69_999, 67_999), abs=1e-5)


def test_a_few_ones_whose_rounding_errors_span_too_little_to_complete_a_basis():
    data = np.zeros((28, 15))
    data[[5, 7, 8, 8, 14, 17, 19, 20, 22, 23, 26], [7, 3, 2, 13, 10, 7, 7, 13, 10, 5, 11]] = 1
    data[::3] = data[:, ::4] = np.nan
    with pytest.warns(lrcore.UnderdeterminedWarning):
        with pytest.warns(lrcore.ConvergenceWarning, match="better than zero"):
            assert not lrcore.admira(data, max_iter=60).s.any()
        fit = lrcore.admira(data, 1, max_iter=60)
    misfit = np.nansum((fit.to_array() - data) ** 2) / np.nansum(data**2)
    assert fit.residual == pytest.approx(np.sqrt(misfit))
    assert fit.residual < 1
