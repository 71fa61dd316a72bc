import pickle

import numpy as np
import pandas as pd
import pytest

import lrcore
from helpers import assert_same_bits, relative_error
from weighted import unevenly_noisy, weighted_reference


@pytest.fixture(scope="module")
def problem():
    return unevenly_noisy((300, 120), 3, 0.4)


@pytest.fixture(scope="module")
def fit(problem):
    return lrcore.complete(problem.data, weights=problem.weights)


@pytest.mark.parametrize("spread", ["even", "two-sided"])
@pytest.mark.parametrize(
    ("shape", "rank", "observed"),
    [((400, 24), 2, 0.9), ((150, 200), 3, 0.5), ((900, 800), 6, 0.15)],
)
def test_it_agrees_with_a_dense_reference_and_halves_the_error(shape, rank, observed, spread):
    p = unevenly_noisy(shape, rank, observed, spread)
    found = lrcore.complete(p.data, weights=p.weights).to_array()
    reference = weighted_reference(p.data, p.weights, p.truth, rank)
    error = relative_error(reference, p.truth)
    assert relative_error(found, p.truth) < 1.15 * error
    assert relative_error(found, reference) < 0.7 * error
    plain = lrcore.complete(p.data).to_array()
    assert relative_error(found, p.truth) < relative_error(plain, p.truth) / 2


def test_the_residual_is_weighted(problem):
    seen, reported = ~np.isnan(problem.data), []
    roots = problem.weights[seen] ** 0.5

    def note(fit):
        expected = relative_error(roots * fit.to_array()[seen], roots * problem.data[seen])
        reported.append(fit.residual / expected)

    note(lrcore.complete(problem.data, weights=problem.weights, callback=note))
    np.testing.assert_allclose(reported, 1, rtol=1e-5)


@pytest.mark.parametrize("factor", [2.0**-600, 2.0**600])
def test_only_ratios_matter(problem, fit, factor):
    assert_same_bits(lrcore.complete(problem.data, weights=factor * problem.weights), fit)


def test_equal_weights_change_nothing(noisy):
    fit = lrcore.complete(noisy, weights=np.full(noisy.shape, 7))
    assert relative_error(fit.to_array(), lrcore.complete(noisy).to_array()) < 1e-4
    assert "weights" not in fit.message


@pytest.mark.parametrize("in_its_unit", [True, False])
def test_one_columns_unit_changes_nothing_else(in_its_unit):
    p, factors = unevenly_noisy((200, 10), 2, 0.9), np.where(np.arange(10) == 4, 1e9, 1)
    weights = p.weights / factors**2 if in_its_unit else p.weights
    found = lrcore.complete(p.data * factors, weights=weights).to_array() / factors
    assert relative_error(found, lrcore.complete(p.data, weights=p.weights).to_array()) < 1e-4


@pytest.mark.parametrize("shape", [(60, 10), (100, 150)])
def test_worthless_values_are_as_good_as_gaps(shape):
    p, random = unevenly_noisy(shape, 1, 1), np.random.default_rng(5)
    junk, values = random.random(shape) < 0.4, p.truth + 0.1 * random.normal(size=shape)
    data = np.where(junk, 1e9 * random.normal(size=shape), values)
    fit = lrcore.complete(data, weights=np.where(junk, 1e-20, 1))
    without = lrcore.complete(np.where(junk, np.nan, values))
    errors = [relative_error(each.to_array(), p.truth) for each in (fit, without)]
    assert errors[0] < 1.3 * errors[1]
    assert fit.outliers.nnz == 0


def test_a_gross_error_with_a_high_weight_is_still_set_aside(problem):
    data, weights = problem.data.copy(), problem.weights.copy()
    data[3, 4], weights[3, 4] = -999, weights.max()
    assert lrcore.complete(data, weights=weights).outliers[3, 4] == pytest.approx(-999, abs=10)


def test_false_weights_do_little_harm_and_are_reported():
    p, random = unevenly_noisy((200, 100), 3, 0.5), np.random.default_rng(5)
    data = np.where(np.isnan(p.data), np.nan, p.truth + 0.3 * random.normal(size=p.truth.shape))
    fit = lrcore.complete(data, weights=np.where(random.random(data.shape) < 0.3, 100, 1))
    plain = lrcore.complete(data)
    assert relative_error(fit.to_array(), p.truth) < 1.03 * relative_error(
        plain.to_array(), p.truth
    )
    assert "hardly follow the weights" in fit.message


def test_intervals_hold_on_average_and_for_each_weight(problem, fit):
    gaps = np.nonzero(np.isnan(problem.data))
    values, weights = problem.values[gaps], problem.weights[gaps]
    low, high = fit.interval(*gaps)
    assert np.mean((low < values) & (values < high)) == pytest.approx(0.9, abs=0.03)
    low, high = fit.interval(*gaps, weights=weights)
    for third in np.array_split(((low < values) & (values < high))[np.argsort(weights)], 3):
        assert third.mean() == pytest.approx(0.9, abs=0.04)


def test_folding_in_with_weights_is_nearly_a_refit(problem, fit):
    data, weights, gaps = problem.data, problem.weights, np.isnan(problem.data[:40])
    rest = lrcore.complete(data[40:], weights=weights[40:])
    found = (
        fit.fill()[:40],
        rest.transform(data[:40], weights=weights[:40]),
        rest.transform(data[:40]),
    )
    refit, weighted, plain = (relative_error(x[gaps], problem.truth[:40][gaps]) for x in found)
    assert weighted < 1.1 * refit
    assert weighted < plain / 2


def test_new_weights_follow_their_columns(problem):
    data, weights = (
        pd.DataFrame(x[:, :20]).add_prefix("c") for x in (problem.data, problem.weights)
    )
    fit = lrcore.complete(data, weights=weights)
    data, weights = data[:5].assign(new=1.0), weights[:5].assign(new=1.0)
    observed = data.iloc[0].first_valid_index()
    weights.loc[0, observed] = 0
    expected = fit.transform(data, weights=weights, unknown="prior")
    assert expected.loc[0, observed] != data.loc[0, observed]
    for given in (weights, weights.to_numpy()[:, ::-1]):
        found = fit.transform(data.iloc[:, ::-1], weights=given, unknown="prior")
        pd.testing.assert_frame_equal(found, expected)
    assert np.isfinite(fit.interval(0, "new", weights=2, unknown="prior")).all()


def test_copies_keep_the_weighting(problem, fit, tmp_path):
    def answers(fit):
        yield from (fit.interval(0, 1), fit.interval(0, [1, 2], weights=[1, 100]), fit.fill())
        yield fit.transform(problem.data[:3], weights=problem.weights[:3])

    fit.save(tmp_path / "fit.npz")
    for copy in (lrcore.load(tmp_path / "fit.npz"), pickle.loads(pickle.dumps(fit))):
        for found, expected in zip(answers(copy), answers(fit), strict=True):
            np.testing.assert_array_equal(found, expected)


@pytest.mark.parametrize("weights", [0, -1, np.inf, np.nan, [1, 2, 3]])
def test_bad_weights_for_an_interval(fit, weights):
    with pytest.raises(ValueError, match="weights has"):
        fit.interval(0, [0, 1], weights=weights)


def test_new_weights_need_a_weighted_fit(data):
    fit = lrcore.complete(data)
    with pytest.raises(ValueError, match="made without any"):
        fit.interval(0, 0, weights=1)
    with pytest.raises(ValueError, match="made without any"):
        fit.transform(data, weights=np.ones(data.shape))


@pytest.mark.parametrize(
    "data", [[[3.0]], [[1.0, 2, np.nan]], np.zeros((4, 3)), np.outer(np.arange(1.0, 31), [1, 2, 3])]
)
def test_degenerate_tables(data):
    weights = 1.0 + np.arange(np.size(data)).reshape(np.shape(data)) % 7
    fit = lrcore.complete(data, weights=weights)
    seen = ~np.isnan(data)
    np.testing.assert_allclose(fit.to_array()[seen], np.array(data)[seen], atol=0.02)
    assert np.isfinite(fit.interval(0, 0, weights=1)).all()
