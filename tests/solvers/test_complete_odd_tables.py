"""Ordinary oddities of real tables must not spoil the rest of the fit."""

import pickle

import numpy as np
import pytest

import lrcore
from helpers import gaussian_matrix, hide


def table(seed, rows=300, cols=None):
    random = np.random.default_rng(seed)
    cols = cols or int(random.integers(5, 31))
    whole = random.normal(size=(rows, 2)) @ random.normal(size=(2, cols))
    whole += 0.2 * random.normal(size=whole.shape)
    return np.where(random.random(whole.shape) < 0.2, np.nan, whole), whole, random


def error(filled, data, whole):
    return np.sqrt(np.mean((filled - whole)[np.isnan(data)] ** 2))


ODD_COLUMNS = {
    "rare flag": lambda data, random: np.arange(len(data)) % 100 == 7,
    "copy": lambda data, random: data[:, 0],
    "sentinel": lambda data, random: np.where(np.arange(len(data)) == 5, -999, data[:, 0] / 2),
    "skewed": lambda data, random: random.lognormal(0, 2.5, len(data)),
    "one value": lambda data, random: np.where(np.arange(len(data)) == 5, 3, np.nan),
}


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("kind", ODD_COLUMNS)
def test_an_odd_column_spares_the_others(kind, seed):
    data, whole, random = table(seed)
    wider = np.column_stack([data, ODD_COLUMNS[kind](data, random)])
    alone, beside = lrcore.complete(data).fill(), lrcore.complete(wider).fill()[:, :-1]
    assert error(beside, data, whole) < 1.25 * error(alone, data, whole)


def test_a_sentinel_is_set_aside_and_reported(tmp_path):
    data, whole, _ = table(0, cols=10)
    assert lrcore.complete(data).outliers.nnz == 0
    data[17, 3] = -999
    fit = lrcore.complete(data)
    assert "set 1 cell aside" in fit.message
    assert fit.predict(17, 3) == pytest.approx(whole[17, 3], abs=1)
    fit.save(tmp_path / "fit.npz")
    for copy in (fit, lrcore.load(tmp_path / "fit.npz"), pickle.loads(pickle.dumps(fit))):
        assert np.argwhere(copy.outliers.toarray()).tolist() == [[17, 3]]
        assert copy.outliers[17, 3] == pytest.approx(-999 - fit.predict(17, 3))


@pytest.mark.parametrize("cols", [8, 60])
def test_a_column_that_was_empty_does_not_mislead_transform(cols):
    data, _, _ = table(1, cols=cols)
    data[:, 2] = np.nan
    fit, new = lrcore.complete(data), data[:20].copy()
    expected = fit.transform(new)
    new[:, 2] = expected[:, 2] = 4
    np.testing.assert_allclose(fit.transform(new), expected)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("cols", [8, 60])
def test_empty_lines_change_nothing(seed, cols):
    data, _, random = table(seed, cols=cols)
    i = np.sort(random.choice(5 * len(data), len(data), replace=False))
    j = np.sort(random.choice(3 * cols, cols, replace=False))
    spread = np.full((5 * len(data), 3 * cols), np.nan)
    spread[np.ix_(i, j)] = data
    found = lrcore.complete(spread).to_array()[np.ix_(i, j)]
    np.testing.assert_allclose(found, lrcore.complete(data).to_array(), atol=0.02)


@pytest.mark.parametrize("seed", range(3))
def test_permuting_leaves_the_error_alone(seed):
    data, whole, random = table(seed)
    order = np.ix_(*(random.permutation(side) for side in data.shape))
    plain, permuted = lrcore.complete(data).fill(), lrcore.complete(data[order]).fill()
    assert error(permuted, data[order], plain[order]) < 0.1 * error(plain, data, whole)


def test_one_rating_makes_no_favourite():
    random = np.random.default_rng(0)
    stars = hide(np.clip(np.round(3.2 + 0.6 * gaussian_matrix((400, 80), 3)), 1, 5), 0.3)
    stars[:, 0] = np.nan
    stars[random.integers(400), 0] = 5
    assert np.mean(lrcore.complete(stars).to_array().argmax(axis=1) == 0) < 0.05
