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
    assert fit.outliers.nnz == 1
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


@pytest.mark.parametrize("marker", [-999, 1e20])
@pytest.mark.parametrize("shape", [(119, 120), (20, 300), (300, 6), (14, 5)])
def test_markers_are_found_whatever_the_shape(shape, marker):
    data, _, random = table(0, *shape)
    is_marked = (random.random(shape) < 0.02) & ~np.isnan(data)
    is_marked[is_marked.cumsum(axis=0) > 1 + shape[0] // 20] = False
    assert is_marked.any()
    fit = lrcore.complete(np.where(is_marked, marker, data + 15))
    np.testing.assert_array_equal(fit.outliers.toarray() != 0, is_marked)


def test_a_block_is_not_taken_for_markers():
    random = np.random.default_rng(0)
    whole = np.outer(np.arange(200) % 4 == 0, np.arange(240) % 4 == 0) + 0.0
    data = hide(whole + 0.01 * random.normal(size=whole.shape), 0.3)
    assert error(lrcore.complete(data).fill(), data, whole) < 0.02


@pytest.mark.parametrize("model", ["gaussian", "factors"])
def test_a_wild_row_informs_only_itself(model):
    data, whole, _ = table(0, cols=8)
    giant = np.where(np.arange(8) == 3, np.nan, 300 * np.sign(whole[:, 0] @ whole))
    fit = lrcore.complete(np.vstack([data, giant]), model=model)
    assert (fit.plan.wild_rows, fit.outliers.nnz) == ((300,), 0)
    alone = lrcore.complete(data, model=model)
    assert error(fit.fill()[:-1], data, whole) < 1.01 * error(alone.fill(), data, whole)
    assert fit.predict(300, 3) == pytest.approx(alone.transform(giant[None])[0, 3], rel=0.05)


def test_a_typo_in_a_new_row_informs_nothing():
    data, _, _ = table(0, cols=8)
    fit, new = lrcore.complete(data), data[:5].copy()
    new[:, 2] = np.nan
    expected = fit.transform(new)
    new[:, 2] = expected[:, 2] = 40 * np.nanstd(data[:, 2])
    np.testing.assert_allclose(fit.transform(new), expected)


@pytest.mark.parametrize("model", ["auto", "factors"])
def test_tables_with_no_column_in_common_are_kept_apart(model):
    data, _, _ = table(0, 600, 10)
    data[:300, :5] = data[300:, 5:] = np.nan
    fit = lrcore.complete(data, model=model)
    assert fit.plan.pieces == 2
    for filled in (fit.fill(), fit.transform(data), fit.U * fit.s @ fit.Vt):
        assert abs(filled[:300, :5] - np.nanmean(data[:, :5], axis=0)).max() < 0.1 * np.nanstd(data)


def test_intervals_hold_when_columns_come_twice():
    data, whole, _ = table(0, 500, 6)
    data, whole = (np.column_stack([each, 1.8 * each + 32]) for each in (data, whole))
    low, high = lrcore.complete(data).interval(*np.nonzero(gaps := np.isnan(data)))
    assert 0.84 < np.mean((low < whole[gaps]) & (whole[gaps] < high)) < 0.96
