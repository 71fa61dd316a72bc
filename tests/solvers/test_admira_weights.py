import numpy as np
import pytest

import lrcore
from helpers import assert_same_bits, coordinates, gaussian_matrix, hide, relative_error, truncated
from lrcore import operators
from weighted import unevenly_noisy, weighted_reference


@pytest.fixture(scope="module")
def problem():
    return unevenly_noisy((150, 120), 3, 0.5)


@pytest.mark.parametrize("dtype", [float, complex])
@pytest.mark.parametrize("spread", ["even", "two-sided"])
@pytest.mark.parametrize(("shape", "rank", "observed"), [((300, 200), 4, 0.3), ((200, 50), 2, 1)])
def test_it_agrees_with_a_dense_reference_and_halves_the_error(
    shape, rank, observed, spread, dtype
):
    p = unevenly_noisy(shape, rank, observed, spread, dtype)
    reference = weighted_reference(p.data, p.weights, p.truth, rank)
    error = relative_error(reference, p.truth)
    assert error < relative_error(lrcore.admira(p.data, rank).to_array(), p.truth) / 2
    for given in (rank, None):
        fit = lrcore.admira(p.data, given, weights=p.weights)
        assert fit.rank == rank
        assert relative_error(fit.to_array(), p.truth) < 1.05 * error
        assert relative_error(fit.to_array(), reference) < 0.2 * error


@pytest.mark.parametrize(("rank", "dtype"), [(3, float), (3, complex), (26, float)])
def test_with_no_gaps_it_is_the_weighted_minimum(rank, dtype):
    p = unevenly_noisy((160, 150), rank, 1, "two-sided", dtype)
    fit = lrcore.admira(p.data, rank, weights=p.weights, tol=1e-12)
    assert (
        relative_error(fit.to_array(), weighted_reference(p.data, p.weights, p.truth, rank)) < 1e-6
    )
    roots = p.weights**0.5
    assert fit.residual == pytest.approx(relative_error(roots * fit.to_array(), roots * p.data))


def test_weights_by_row_give_the_scaled_svd():
    data, roots = gaussian_matrix((50, 40), 6), np.geomspace(1, 10, 50)[:, None]
    fit = lrcore.admira(data, 2, weights=roots**2, tol=1e-12)
    assert relative_error(fit.to_array(), truncated(roots * data, 2) / roots) < 1e-5


@pytest.mark.parametrize("rank", [4, None])
@pytest.mark.parametrize("heavy", [0.01, 0.5])
@pytest.mark.parametrize(("dtype", "accuracy"), [("f8", 1e-6), ("f4", 1e-3), ("c8", 1e-3)])
def test_a_few_heavy_entries_do_not_stop_exact_recovery(dtype, accuracy, heavy, rank):
    truth = gaussian_matrix((200, 150), 4).astype(dtype)
    weights = np.where(np.random.default_rng(3).random(truth.shape) < heavy, 1e4, 1)
    fit = lrcore.admira(hide(truth, 0.25), rank, weights=weights)
    assert (fit.status, fit.rank, fit.dtype) == ("tolerance", 4, dtype)
    assert relative_error(fit.to_array(), truth) < accuracy


@pytest.mark.parametrize("seed", [2, 7])
def test_trials_of_a_rank_are_compared_under_the_same_ridge(seed):
    seen, _ = lrcore.datasets.make_completion((300, 200), 5, oversampling=5, random_state=seed)
    weights = 1e4 ** np.random.default_rng(seed).random(len(seen))
    noise = np.random.default_rng(100 + seed).normal(size=len(seen)) / weights**0.5
    values = seen.values + (0.3 if seed % 2 else 1) * seen.values.std() * noise
    data, weights = (lrcore.Observed(seen.rows, seen.cols, x) for x in (values, weights))
    assert lrcore.admira(data, weights=weights).rank == 5


def test_weights_reveal_a_component_below_the_noise():
    p = unevenly_noisy((200, 150), 1, 0.5, "two-sided")
    data = p.data + 0.03 * gaussian_matrix((200, 150), 1, seed=4)
    assert lrcore.admira(data).rank == 1
    assert lrcore.admira(data, weights=p.weights).rank == 2


def test_equal_weights_are_none_and_only_ratios_matter(problem):
    data, weights = problem.data, problem.weights
    assert_same_bits(lrcore.admira(data, 3, weights=0 * weights + 7), lrcore.admira(data, 3))
    fit = lrcore.admira(data, 3, weights=weights)
    for factor in (2.0**-900, 2.0**900):
        assert_same_bits(lrcore.admira(data, 3, weights=factor * weights), fit)


def test_the_other_options(problem):
    data, weights = problem.data, problem.weights
    fit = lrcore.admira(data, 3, weights=weights)
    assert lrcore.admira(data, weights=weights, max_residual=1.1 * fit.residual).rank == 3
    assert lrcore.admira(data, 3, weights=weights, init=fit).n_iter < fit.n_iter
    exact = np.where(np.isnan(data), np.nan, problem.truth)
    published = lrcore.admira(exact, 3, weights=weights**0.1, refine=False)
    assert relative_error(published.to_array(), problem.truth) < 1e-6


@pytest.mark.parametrize("rank", [3, None])
def test_an_early_end_reports_the_true_weights(problem, rank):
    seen = ~np.isnan(problem.data)
    roots, values = problem.weights[seen] ** 0.5, problem.data[seen]
    fit = lrcore.admira(
        problem.data, rank, weights=problem.weights, callback=lambda f: f.n_iter == 2
    )
    assert (fit.status, fit.n_iter) == ("stopped", 2)
    assert fit.residual == pytest.approx(
        relative_error(roots * fit.to_array()[seen], roots * values)
    )


def test_a_mask_operator_takes_them_in_its_own_order(problem):
    rows, cols, values = (x[::-1] for x in coordinates(problem.data))
    mask = operators.Mask(rows, cols, problem.data.shape)
    fit = lrcore.admira(values, 3, operator=mask, weights=problem.weights[rows, cols])
    assert_same_bits(fit, lrcore.admira(problem.data, 3, weights=problem.weights))


@pytest.mark.parametrize("rank", [2, None])
@pytest.mark.parametrize("kind", [operators.Gaussian, operators.PartialDCT])
def test_through_an_operator(kind, rank):
    truth, random = gaussian_matrix((30, 24), 2), np.random.default_rng(1)
    operator = kind(truth.shape, 600)
    y = operator.forward(truth)
    sigma = 0.01 * y.std() * 100 ** random.random(600)
    y += sigma * random.normal(size=600)
    plain = lrcore.admira(y, 2, operator=operator)
    y[::20], sigma[::20] = 1e30, np.inf
    fit = lrcore.admira(y, rank, operator=operator, weights=sigma**-2)
    assert relative_error(fit.to_array(), truth) < relative_error(plain.to_array(), truth) / 4


@pytest.mark.parametrize("weights", [np.ones(5), -np.ones(6), np.zeros(6), np.full(6, np.nan)])
def test_bad_weights_for_an_operator(weights):
    with pytest.raises(ValueError, match="weight"):
        lrcore.admira(np.ones(6), 1, operator=operators.Gaussian((2, 3), 6), weights=weights)


def test_zeros_and_a_row_with_no_weight(data):
    weights = np.arange(60.0)[:, None]
    with pytest.warns(lrcore.UnderdeterminedWarning):
        assert lrcore.admira(data, 3, weights=weights).undetermined_rows.tolist() == [0]
    assert not lrcore.admira(0 * data, weights=weights + 1).s.any()
