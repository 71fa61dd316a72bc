"""Bounds, the floor at zero, and the log scale."""

import pickle

import numpy as np
import pandas as pd
import pytest

import lrcore


def logged(fit):
    return sum(each.scale == "log" for each in fit.plan.columns.values())


def signal(seed, shape=(150, 12), noise=0.2):
    random = np.random.default_rng(seed)
    whole = random.normal(size=(shape[0], 2)) @ random.normal(size=(2, shape[1]))
    return whole + noise * random.normal(size=shape), random.random(shape) < 0.25


def gappy(whole, gaps):
    return np.where(gaps, np.nan, whole)


def assert_is_one_matrix(fit):
    whole, (m, n) = fit.to_array(), fit.shape
    close = {"rtol": 0, "atol": 1000 * np.finfo(fit.dtype).eps}
    sizes = abs(whole).max(axis=0)
    np.testing.assert_allclose((fit.U * fit.s) @ fit.Vt / sizes, whole / sizes, **close)
    np.testing.assert_allclose(fit.predict(*np.ogrid[:m, :n]) / sizes, whole / sizes, **close)
    np.testing.assert_allclose(fit.U.T @ fit.U, np.eye(fit.rank), **close)


@pytest.mark.parametrize("shape", [(150, 12), (20, 90)])
@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_bounds_clip_every_answer(shape, dtype):
    whole, gaps = signal(0, shape)
    data = gappy(whole.clip(-1.1, 0.7), gaps).astype(dtype)
    free, fit = lrcore.complete(data), lrcore.complete(data, bounds=(-1.1, 0.7))
    assert free.fill().max() > 0.8
    assert fit.residual < free.residual
    assert_is_one_matrix(fit)
    cells = np.nonzero(gaps)
    for answer in (
        lambda x: x.fill(),
        lambda x: x.to_array(),
        lambda x: x.predict(*cells),
        lambda x: x.transform(data),
        lambda x: np.array(x.interval(*cells)),
    ):
        found = answer(fit)
        assert found.dtype == dtype
        assert np.dtype(dtype).type(-1.1) <= found.min() < found.max() <= np.dtype(dtype).type(0.7)
        np.testing.assert_allclose(found, answer(free).clip(-1.1, 0.7), atol=1e-4)


def test_bounds_by_column_keep_small_units_accurate():
    whole, gaps = signal(1, (150, 4))
    frame = pd.DataFrame(gappy(whole.clip(-1, 1) * [1e-9, 1, 1e9, 1], gaps), columns=list("abcd"))
    expected = lrcore.complete(frame).to_array().clip([-1e-9, -9, -1e99, -9], [1e-9, 1, 1e99, 9])
    low = pd.Series({"d": None, "c": None, "b": None, "a": -1e-9})
    for bounds in ({"a": (-1e-9, 1e-9), "b": (None, 1)}, (low, [1e-9, 1, None, np.inf])):
        fit = lrcore.complete(frame, bounds=bounds)
        np.testing.assert_allclose(fit.to_array(), expected, rtol=1e-8)
        assert_is_one_matrix(fit)


def test_bounds_that_no_value_reaches_leave_the_factors():
    data = gappy(*signal(2))
    np.testing.assert_array_equal(
        lrcore.complete(data, bounds=(-99, 99)).U, lrcore.complete(data).U
    )


def test_max_rank_outranks_bounds_with_a_warning():
    whole, gaps = signal(3)
    with pytest.warns(UserWarning, match="not for predict.*max_rank"):
        fit = lrcore.complete(gappy(whole.clip(-1, 1), gaps), bounds=(-1, 1), max_rank=2)
    assert fit.rank <= 4
    assert abs(fit.fill()).max() == 1
    assert_is_one_matrix(fit)


def test_a_large_table_is_not_formed_for_its_bounds_or_its_logarithms():
    random = np.random.default_rng(0)
    rows, cols = np.divmod(random.choice(10**10, 2000, replace=False), 10**5)
    rows, cols = 100 * (rows % 60), 100 * (cols % 50)
    logs = 2 * np.sin(rows) * np.cos(cols) + np.cos(3 * rows) * np.sin(2 * cols)
    values = np.exp(logs + 0.01 * random.normal(size=2000)).clip(0, 10)
    data = lrcore.Observed(rows, cols, values, (10**5, 10**5), duplicates="mean")
    fit = pickle.loads(pickle.dumps(lrcore.complete(data, bounds=(0, 10))))
    assert (fit.plan.columns[0].scale, fit.rank) == ("log", 10**5)
    assert (
        fit.predict(rows, cols).max() == fit.top_k(rows[:20], 1, keep_seen=True).values.max() == 10
    )
    with pytest.raises(MemoryError, match="do without them"):
        fit.U  # noqa: B018


@pytest.mark.parametrize("bounds", [(-1, 1), (-1, [1] * 11 + [2])])
def test_top_k_ranks_before_it_clips(bounds):
    whole, gaps = signal(0)
    data = gappy(whole.clip(-1, 1), gaps)
    fit, raw = lrcore.complete(data, bounds=bounds), lrcore.complete(data)
    for rows, scores in ((range(150), raw.to_array()), (data, raw.transform(data))):
        best = fit.top_k(rows, 3, among=range(11), keep_seen=rows is not data)
        found = np.take_along_axis(scores, best.cols, 1)[(best.cols >= 0).all(axis=1)]
        assert (np.diff(found) <= 0).all()
        assert np.nanmax(best.values) == 1


def test_one_zero_or_a_marker_leaves_the_log_scale():
    logs, gaps = signal(6, (300, 12), noise=0.1)
    data = gappy(np.exp(logs / logs.std()), gaps)
    data[0, 0], data[1:9, 1] = 0, 9999
    fit = lrcore.complete(data)
    assert {column.scale for column in fit.plan.columns.values()} == {"log"}
    assert fit.outliers.nnz == 8


@pytest.mark.parametrize(
    ("bounds", "error", "message"),
    [
        (5, TypeError, r"must be \(low, high\)"),
        ((1, 2, 3), TypeError, r"must be \(low, high\)"),
        ((9, 0), ValueError, "no value for column 0"),
        ((np.inf, None), ValueError, "no value"),
        ((np.nan, 9), ValueError, "is nan"),
        (("a", 9), TypeError, "text"),
        ((1j, 9), TypeError, "complex"),
        (([0, 0, 0], 9), ValueError, "each of the 2 columns"),
        ({7: (0, 9)}, ValueError, "column 7"),
        ((0, 3), ValueError, "4.0 in row 1 of column 1, beyond its bound of 3"),
    ],
)
def test_bad_bounds(bounds, error, message):
    with pytest.raises(error, match=message):
        lrcore.complete([[1, 2], [np.nan, 4]], bounds=bounds)


def test_what_is_never_negative_gets_no_negative_fill():
    whole, gaps = signal(4)
    data = gappy(whole.clip(0), gaps)
    fit, free = lrcore.complete(data), lrcore.complete(data, bounds=(-np.inf, None))
    assert free.fill().min() < 0
    np.testing.assert_array_equal(fit.fill(), free.fill().clip(0))
    np.testing.assert_array_equal(fit.transform(data), free.transform(data).clip(0))
    assert fit.interval(*np.nonzero(gaps))[0].min() == 0

    data[:, 0] = -5  # These new rows are not like the data.
    np.testing.assert_array_equal(fit.transform(data), free.transform(data))


def test_the_floor_is_for_the_columns_that_show_one():
    whole, gaps = signal(5)
    whole[:, :6] = whole[:, :6].clip(0)
    filled = lrcore.complete(gappy(whole, gaps)).fill()
    lowest = np.where(gaps, filled, np.inf).min(axis=0)
    assert lowest[:6].min() == 0
    assert lowest[6:].max() < 0


@pytest.mark.parametrize("shape", [(200, 15), (25, 120)])
def test_proportional_errors_are_fitted_on_a_log_scale(shape):
    logs, gaps = signal(6, shape, noise=0.1)
    whole = np.exp(logs)
    data = gappy(whole, gaps)
    fit, by_hand = lrcore.complete(data), lrcore.complete(np.log(data))
    assert logged(fit) == fit.shape[1]
    assert_is_one_matrix(fit)
    np.testing.assert_allclose(fit.to_array(), np.exp(by_hand.to_array()), rtol=1e-3)
    np.testing.assert_allclose(fit.transform(data), np.exp(by_hand.transform(np.log(data))), 1e-3)
    np.testing.assert_array_equal(fit.undetermined_rows, by_hand.undetermined_rows)
    misfit = (fit.to_array() - whole)[~gaps]
    assert fit.residual == pytest.approx(np.linalg.norm(misfit) / np.linalg.norm(whole[~gaps]))
    low, high = fit.interval(*np.nonzero(gaps))
    assert 0.85 < np.mean((low < whole[gaps]) & (whole[gaps] < high)) < 0.95
    assert fit.predict(shape[0], 0, unknown="prior") == pytest.approx(
        np.exp(by_hand.predict(shape[0], 0, unknown="prior")), 1e-3
    )
    for scale in (1e-150, 1e150):
        np.testing.assert_allclose(lrcore.complete(scale * data).fill(), scale * fit.fill(), 1e-3)


def test_only_the_skewed_columns_are_logged():
    whole, gaps = signal(7, (400, 8))
    whole[:, :2] = np.exp(1.5 * whole[:, :2] / whole[:, :2].std(axis=0))
    fit = lrcore.complete(data := gappy(whole, gaps))
    assert logged(fit) == 2
    data[:, 0] = 0  # It has no logarithm.
    np.testing.assert_array_equal(
        fit.transform(data)[:, 1:], fit.transform(np.where(data == 0, np.nan, data))[:, 1:]
    )


def test_skew_alone_does_not_choose_the_log_scale():
    random = np.random.default_rng(8)
    whole = random.lognormal(size=(200, 3)) @ random.lognormal(size=(3, 15))
    data = gappy(whole + 0.01 * random.random(whole.shape), random.random(whole.shape) < 0.2)
    assert logged(lrcore.complete(data)) == 0


def test_a_log_fit_heeds_max_rank_and_callbacks():
    logs, gaps = signal(9)
    data, seen = gappy(np.exp(logs), gaps), []
    assert lrcore.complete(data, max_rank=2).rank <= 4
    fit = lrcore.complete(data, callback=seen.append)
    assert len(seen) == fit.n_iter
    np.testing.assert_allclose(seen[-1].to_array(), fit.to_array(), rtol=0.05)


def test_limits_and_logs_are_stored(tmp_path):
    logs, gaps = signal(10)
    data = gappy(np.exp(logs.clip(None, 3)), gaps)
    fit = lrcore.complete(data, bounds=(None, np.exp(3)))
    assert logged(fit)
    fit.save(tmp_path / "fit.npz")
    for copy in (lrcore.load(tmp_path / "fit.npz"), pickle.loads(pickle.dumps(fit))):
        np.testing.assert_array_equal(copy.to_array(), fit.to_array())
        np.testing.assert_array_equal(copy.transform(data), fit.transform(data))
        np.testing.assert_array_equal(copy.interval(3, range(12)), fit.interval(3, range(12)))


def test_a_loose_log_scale_does_not_run_far_past_the_data():
    random = np.random.default_rng(0)
    logs = random.normal(size=(600, 1)) + 0.7 * random.normal(size=(600, 4))
    data = np.exp(2 * logs)
    fit = lrcore.complete(np.where(random.random(data.shape) < 0.1, np.nan, data))
    assert fit.plan.columns[3].scale == "log"
    far = 300 * data.max(axis=0) * [1, 1, 1, np.nan]
    assert fit.transform([far])[0, 3] < 3 * data[:, 3].max()


def test_a_tight_power_law_holds_past_the_data():
    random = np.random.default_rng(0)
    data = np.exp(random.normal(size=(600, 1)) * [1, 2, 1.5] + 0.01 * random.normal(size=(600, 3)))
    x = 3 * data[:, 0].max()
    filled = lrcore.complete(data).transform([[x, np.nan, x**1.5]])
    assert filled[0, 1] == pytest.approx(x**2, rel=0.05)


def test_intervals_on_a_log_scale_cover_zeros():
    random = np.random.default_rng(0)
    logs = 2 * (random.normal(size=(1500, 1)) + 0.4 * random.normal(size=(1500, 5)))
    whole, gaps = np.where(logs > -1, np.exp(logs), 0), random.random(logs.shape) < 0.1
    fit = lrcore.complete(np.where(gaps, np.nan, whole))
    assert logged(fit) == 5
    low, high = fit.interval(*np.nonzero(gaps))
    assert 0.86 < np.mean((low <= whole[gaps]) & (whole[gaps] <= high)) < 0.97
