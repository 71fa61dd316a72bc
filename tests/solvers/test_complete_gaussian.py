"""The Gaussian and its mixtures, gaps within limits, and draws."""

import pickle

import numpy as np
import pandas as pd
import pytest

import lrcore
from helpers import hide
from sensors import gap_error, sensors, with_gaps


def correlated(rows, cols, seed=0):
    """Its covariance has full rank."""
    random = np.random.default_rng(seed)
    mixing = random.normal(size=(cols, cols)) / np.arange(1, cols + 1)[:, None] ** 0.8
    return random.normal(size=(rows, cols)) @ mixing, mixing.T @ mixing


def conditioned(data, covariance):
    """The means and deviations of the gaps, row by row."""
    means, deviations = data.copy(), np.zeros(data.shape)
    for row, spread in zip(means, deviations, strict=True):
        g = np.isnan(row)
        gain = np.linalg.solve(covariance[~g][:, ~g], covariance[~g][:, g]).T
        row[g] = gain @ row[~g]
        spread[g] = np.diag(covariance[g][:, g] - gain @ covariance[~g][:, g]) ** 0.5
    return means, deviations


@pytest.mark.parametrize(("cols", "observed"), [(3, 0.7), (9, 0.5), (17, 0.9), (40, 0.8)])
def test_it_nears_the_conditional_means_and_deviations(cols, observed):
    whole, covariance = correlated(4000, cols)
    data = hide(whole, observed)
    fit = lrcore.complete(data[:3500], model="gaussian", tol=2e-3)
    means, deviations = conditioned(data, covariance)
    filled, gaps = np.vstack([fit.fill(), fit.transform(data[3500:])]), np.isnan(data)
    assert gap_error(filled, means, data) < 0.25 * gap_error(means, whole, data)
    low, high = fit.interval(*np.nonzero(gaps[:3500]))
    ratios = (high - low) / (2 * 1.645 * deviations[:3500][gaps[:3500]])
    assert np.quantile(abs(np.log(ratios)), 0.9) < 0.2


def test_a_wide_table_is_fitted_on_its_rows():
    whole, covariance = correlated(3000, 12)
    data = hide(whole, 0.8)
    fit = lrcore.complete(data.T)
    assert fit.plan.model == "gaussian"
    best = gap_error(conditioned(data, covariance)[0], whole, data)
    assert gap_error(fit.fill().T, whole, data) < 1.03 * best


def test_a_mixture_follows_a_curve_that_has_no_correlation():
    x = np.random.default_rng(0).uniform(-2, 2, 1000)
    whole = np.c_[x, x**2, np.cos(3 * x)] + np.random.default_rng(1).normal(0, 0.02, (1000, 3))
    data = np.c_[whole[:, 0], hide(whole[:, 1:], 0.8)]
    fit = lrcore.complete(data[:800])
    assert fit.plan.model == "mixture"
    assert gap_error(fit.fill(), whole[:800], data[:800]) < 0.15
    assert gap_error(fit.transform(data[800:]), whole[800:], data[800:]) < 0.15


@pytest.mark.parametrize("form", ["columns", "cells", "dict", "above"])
def test_values_beyond_a_limit_are_filled_beyond_it(form):
    whole, _ = correlated(600, 6)
    whole, limits = (whole + 3 * whole[:, :1]), np.full(6, -1.0)
    data = np.where(whole < limits, np.nan, whole)
    given = {
        "columns": (None, limits),
        "cells": (None, np.where(np.isnan(data), limits, np.nan)),
        "dict": dict.fromkeys(range(6), (None, -1)),
        "above": (1, None),
    }[form]
    sign = -1 if form == "above" else 1
    fit, gaps = lrcore.complete(sign * data, gaps_within=given), np.isnan(data)
    fit = pickle.loads(pickle.dumps(fit))
    for table in (fit.fill(), *fit.sample(2)):
        assert (sign * table)[gaps].max() <= -1
    assert gap_error(sign * fit.fill(), whole, data) < 0.6 * gap_error(
        limits + 0 * whole, whole, data
    )
    low, high = fit.interval(*np.nonzero(gaps))
    assert 0.8 < np.mean((low <= sign * whole[gaps]) & (sign * whole[gaps] <= high)) < 0.97
    if form != "cells":
        assert (sign * fit.transform(sign * data[:99]))[gaps[:99]].max() <= -1


@pytest.mark.parametrize(
    ("limits", "error", "words"),
    [
        (3, TypeError, "gaps_within must be"),
        ((2, 1), ValueError, "leaves no value"),
        ((None, np.ones((2, 2))), ValueError, "or an array of the data's shape"),
        ({"z": (0, 1)}, ValueError, "'z'"),
    ],
)
def test_bad_limits(limits, error, words):
    with pytest.raises(error, match=words):
        lrcore.complete(hide(correlated(50, 3)[0], 0.8), gaps_within=limits)


@pytest.mark.parametrize("model", ["gaussian", "mixture", "factors", "series"])
def test_draws_keep_the_data_and_the_covariance(model):
    """A fill would shrink the variances, and draws cell by cell the correlations."""
    whole = sensors(600, 5) if model == "series" else correlated(600, 2)[0] @ np.eye(2, 5)
    whole = whole + whole[:, :1] + np.random.default_rng(3).normal(0, 0.3, whole.shape)
    data = hide(whole, 0.5)
    fit, gaps = lrcore.complete(data, model=model), np.isnan(data)
    draws = np.array(fit.sample(20, random_state=1))
    assert (draws[:, ~gaps] == data[~gaps]).all()
    np.testing.assert_array_equal(fit.sample(1, random_state=1)[0], draws[0])
    found = np.mean([np.cov(each.T) for each in draws], axis=0)
    np.testing.assert_allclose(found, np.cov(whole.T), atol=0.1 * whole.var(axis=0).max())
    scores = (whole - draws.mean(axis=0))[gaps] / draws.std(axis=0, ddof=1)[gaps]
    assert 0.8 < np.mean(abs(scores) < 1.8) < 0.97


def test_pooled_intervals_cover_a_slope():
    """The predictor is missing where the outcome is high."""
    hits = []
    for seed in range(60):
        random = np.random.default_rng(seed)
        x, noise = random.normal(size=(2, 200))
        y = x + noise
        gaps = random.random(200) < np.where(y > 0, 0.7, 0.1)
        draws = lrcore.complete(np.c_[np.where(gaps, np.nan, x), y]).sample(10, seed)
        fits = [np.polyfit(*each.T, 1, cov=True) for each in draws]
        slopes, within = np.array([(line[0], doubt[0, 0]) for line, doubt in fits]).T
        hits.append(
            abs(slopes.mean() - 1) < 2.1 * (within.mean() + 1.1 * slopes.var(ddof=1)) ** 0.5
        )
    assert np.mean(hits) > 0.87


def test_draws_of_a_mixed_table_have_its_types_and_shares():
    random = np.random.default_rng(0)
    whole = pd.DataFrame(
        {"x": random.normal(size=2000), "rare": 1.0 * (random.random(2000) < 0.05)}
    )
    whole["side"] = pd.Categorical(np.where(whole.x + random.normal(size=2000) > 1, "up", "down"))
    data = whole.mask(random.random(whole.shape) < 0.4)
    drawn = pd.concat(lrcore.complete(data).sample(5))
    assert (drawn.dtypes == whole.dtypes).all()
    assert set(drawn.rare) == {0, 1}
    assert abs(drawn.rare.mean() - whole.rare.mean()) < 0.015
    assert abs((drawn.side == "up").mean() - (whole.side == "up").mean()) < 0.03


def test_draws_ignore_values_of_no_weight(tmp_path):
    whole = sensors(300, 6)
    is_junk = np.random.default_rng(5).random(whole.shape) < 0.2
    data = with_gaps(whole + is_junk * np.random.default_rng(6).normal(0, 5, whole.shape))
    lrcore.complete(data, weights=np.where(is_junk, 1e-4, 1), series=False).save(tmp_path / "a.npz")
    mean = np.mean(lrcore.load(tmp_path / "a.npz").sample(20), axis=0)
    assert gap_error(mean, whole, data) < 0.8 * whole.std()


@pytest.mark.parametrize("seed", range(4))
def test_a_curve_is_found_in_too_few_rows_to_show_in_any_column(seed):
    random = np.random.default_rng(seed)
    x = random.uniform(-2, 2, 150)
    whole = np.c_[x, np.sin(2 * x), x**2] + 0.1 * random.normal(size=(150, 3))
    data = whole.copy()
    data[::6, 2] = np.nan
    assert np.std((lrcore.complete(data).fill() - whole)[::6, 2]) < np.std(x**2) / 2


@pytest.mark.parametrize("seed", [3, 8])
def test_gaps_below_a_limit_are_filled_without_bias(seed):
    random = np.random.default_rng(seed)
    whole = random.normal(size=(200, 1)) + 0.3 * random.normal(size=(200, 30))
    gaps = whole < -0.5
    filled = lrcore.complete(np.where(gaps, np.nan, whole), gaps_within=(None, -0.5)).fill()
    assert abs((filled - whole)[gaps].mean()) < 0.1
