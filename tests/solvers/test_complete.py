import numpy as np
import pytest
import sklearn.datasets
from sklearn.experimental import enable_iterative_imputer  # noqa: F401
from sklearn.impute import IterativeImputer, KNNImputer

import lrcore
from helpers import gaussian_matrix, hide, relative_error


def table(shape=(300, 200), noise=0.5, seed=0):
    random = np.random.default_rng(seed)
    offsets = 10 + random.normal(size=(shape[0], 1)) + random.normal(size=shape[1])
    clean = gaussian_matrix(shape, 4, seed + 50) + offsets
    return clean + noise * random.standard_t(5, shape), clean


def rmse(errors):
    return np.sqrt(np.mean(errors**2))


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize("name", ["wine", "diabetes", "breast_cancer"])
def test_real_tables(name):
    X = getattr(sklearn.datasets, f"load_{name}")().data
    errors = []
    for seed in range(3):
        data = hide(X, 0.8, seed)
        filled = [lrcore.complete(data).fill() / X.std(axis=0)]
        filled += [i().fit_transform(data / X.std(axis=0)) for i in (KNNImputer, IterativeImputer)]
        errors.append([rmse((x - X / X.std(axis=0))[np.isnan(data)]) for x in filled])
    ours, knn, iterative = np.mean(errors, axis=0)
    assert ours <= min(knn, 1.03 * iterative)


@pytest.mark.parametrize("factor", [1e-12, 7.3, 1e12])
def test_one_columns_unit_changes_nothing_else(factor):
    data = hide(sklearn.datasets.load_wine().data, 0.8)
    factors = np.where(np.arange(13) == 4, factor, 1)
    fit, other = lrcore.complete(data), lrcore.complete(data * factors)
    np.testing.assert_allclose(other.fill() / factors, fit.fill(), rtol=1e-6)
    np.testing.assert_allclose(
        other.interval(3, range(13)) / factors, fit.interval(3, range(13)), rtol=1e-6
    )


def test_a_wide_table_with_a_column_in_other_units():
    values, clean = table((60, 200), noise=0.1)
    values[:, 5] *= 1e6
    fit = lrcore.complete(hide(values, 0.7))
    assert relative_error(fit.to_array()[:, 6:], clean[:, 6:]) < 0.01
    assert relative_error(fit.to_array()[:, 5], 1e6 * clean[:, 5]) < 0.03


@pytest.mark.parametrize("rank", [2, 30])
def test_chooses_its_rank(rank):
    data, _ = lrcore.datasets.make_completion((250, 300), rank, fraction=0.6, noise=0.2)
    assert lrcore.complete(data).rank == rank + 2
    assert lrcore.complete(data, max_rank=1).rank <= 3


@pytest.mark.parametrize("level", [0.5, 0.9, 0.99])
def test_intervals_cover(level):
    values, _ = table()
    data = hide(values, 0.3)
    gaps = np.nonzero(np.isnan(data))
    low, high = lrcore.complete(data).interval(*gaps, level)
    covered = np.mean((low <= values[gaps]) & (values[gaps] <= high))
    assert covered == pytest.approx(level, abs=0.07 * np.sqrt(level * (1 - level)))


def test_intervals_widen_where_less_is_known():
    data = hide(table()[0], 0.4)
    data[0] = data[1, 8:] = np.nan
    low, high = lrcore.complete(data).interval(np.arange(3)[:, None], np.arange(200))
    empty, sparse, full = (high - low).mean(axis=1)
    assert empty > sparse > full


@pytest.mark.parametrize("level", [0, 1, 90, np.nan])
def test_bad_level(data, level):
    with pytest.raises(ValueError, match="level"):
        lrcore.complete(data).interval(0, 0, level)


def test_constant_and_empty_columns():
    values, clean = table((200, 20), noise=0.1)
    values[:, 0], values[:, 1], values[:, 2] = 7.1, 0, np.nan
    fit = lrcore.complete(hide(values, 0.8))
    np.testing.assert_allclose(fit.fill()[:, :2], values[:, :2], atol=1e-12)
    assert fit.undetermined_cols.tolist() == [2]
    assert relative_error(fit.fill()[:, 3:], clean[:, 3:]) < 0.02


def test_uses_the_order_of_a_time_series():
    random = np.random.default_rng(0)
    smooth = np.sin(np.arange(400)[:, None] / [20, 31, 47]) @ random.normal(size=(3, 12))
    data = hide(smooth + 0.05 * random.normal(size=smooth.shape), 0.8)
    data[5::10] = np.nan
    assert relative_error(lrcore.complete(data).fill()[5::10], smooth[5::10]) < 0.1


def test_intervals_widen_inside_an_outage():
    walk = np.random.default_rng(0).normal(size=(400, 2)).cumsum(axis=0)
    data = walk @ gaussian_matrix((2, 12), 2) + 0.1 * gaussian_matrix((400, 12), 12)
    data[100:121] = np.nan
    low, high = lrcore.complete(data).interval([100, 110], 0)
    assert (high - low)[1] > 1.5 * (high - low)[0]


@pytest.mark.parametrize("shape", [(480, 1), (300, 2), (1, 400), (60, 50)])
def test_an_offer_may_be_undone_when_no_component_is_left(shape):
    for seed in range(10):
        noise = np.random.default_rng(seed).normal(size=shape)
        assert rmse(lrcore.complete(hide(noise, 0.8, seed)).fill() - noise) < 0.6


def test_folding_in_is_nearly_a_refit():
    values, _ = table()
    data = hide(values, 0.4)
    folded, refitted = lrcore.complete(data[30:]).transform(data[:30]), lrcore.complete(data).fill()
    assert rmse(folded - values[:30]) < 1.02 * rmse((refitted - values)[:30])
