import numpy as np
import pandas as pd
import pytest
import scipy.linalg

import lrcore
from helpers import assert_is_svd, assert_same_bits, gaussian_matrix
from sensors import by_profile, chain, gap_error, sensors, stamped, with_gaps

WHOLE = sensors()
DATA = with_gaps(WHOLE)


@pytest.fixture(scope="module")
def fit():
    return lrcore.complete(DATA)


def coverage(fit, whole, cells):
    low, high = fit.interval(*np.nonzero(cells))
    return np.mean((low <= whole[cells]) & (whole[cells] <= high))


@pytest.mark.parametrize("kind", ["random", "runs", "blackouts"])
def test_beats_the_profile_and_the_plain_model(kind):
    data = with_gaps(WHOLE, kind)
    fit = lrcore.complete(data)
    assert "it took the rows as a series in time order, with a period of 24 steps" in fit.message
    error = gap_error(fit.fill(), WHOLE, data)
    assert error < gap_error(by_profile(data), WHOLE, data)
    assert error < 0.7 * gap_error(lrcore.complete(data, series=False).fill(), WHOLE, data)


@pytest.mark.parametrize("kind", ["random", "runs", "blackouts"])
def test_is_near_kriging_with_the_true_covariance(kind):
    random, steps = np.random.default_rng(0), 400
    loadings, lags = random.normal(size=(1, 4)), np.arange(steps)
    whole = chain((steps, 1), 0.97, random) @ loadings + 0.5 * chain((steps, 4), 0.7, random)
    covariance = np.kron(scipy.linalg.toeplitz(0.97**lags), loadings.T @ loadings)
    covariance += np.kron(scipy.linalg.toeplitz(0.7**lags), 0.25 * np.eye(4))
    data = with_gaps(whole, kind)
    seen = ~np.isnan(data).ravel()
    best = covariance[:, seen] @ np.linalg.solve(covariance[seen][:, seen], whole.ravel()[seen])
    least = gap_error(best.reshape(whole.shape), whole, data)
    assert gap_error(lrcore.complete(data).fill(), whole, data) < 1.1 * least


def test_intervals_hold_in_each_kind_of_gap():
    whole = sensors(1500, 16)
    kinds = [np.isnan(with_gaps(whole, kind)) for kind in ("random", "runs", "blackouts")]
    fit = lrcore.complete(np.where(np.any(kinds, axis=0), np.nan, whole))
    for cells in (kinds[0] & ~kinds[1] & ~kinds[2], kinds[1] & ~kinds[2], kinds[2]):
        assert coverage(fit, whole, cells) == pytest.approx(0.9, abs=0.04)


def test_intervals_widen_in_an_outage_as_a_brownian_bridge_does():
    data = np.random.default_rng(0).normal(size=(2000, 6)).cumsum(axis=0)
    for start in range(50, 2000, 100):
        data[start : start + 21] = np.nan
    depth = np.arange(1, 12)
    low, high = lrcore.complete(data).interval(np.arange(49, 1990, 100)[:, None] + depth, 0)
    bridge = 2 * 1.645 * np.sqrt(depth * (22 - depth) / 22)
    np.testing.assert_allclose((high - low).mean(axis=0), bridge, rtol=0.15)


def test_intervals_follow_the_noise_through_the_cycle():
    whole, is_rush = sensors(960), np.arange(960) % 24 < 6
    whole[is_rush] += np.random.default_rng(0).normal(size=(240, 8))
    data = with_gaps(whole)
    fit = lrcore.complete(data)
    for rows in (is_rush, ~is_rush):
        assert coverage(fit, whole, np.isnan(data) & rows[:, None]) == pytest.approx(0.9, abs=0.06)


@pytest.mark.parametrize("period", [2, 7, 31, 97])
@pytest.mark.parametrize("trend", [0, 20])
def test_finds_the_period(period, trend):
    whole = sensors(600, 4, period) + np.linspace(0, trend, 600)[:, None] * [0.5, 0.1, -0.2, 0]
    assert lrcore.complete(with_gaps(whole)).plan.periods == (period,)


@pytest.mark.parametrize("end", [slice(100), slice(-100, None)])
def test_a_trend_does_not_wrap_around(end):
    whole = np.linspace(0, 30, 2000)[:, None] + sensors(2000, 4)
    data = whole.copy()
    data[end] = np.nan
    error = gap_error(lrcore.complete(data).fill(), whole, data)
    assert error < 1.5 * gap_error(by_profile(data), whole, data)


@pytest.mark.parametrize("seed", range(4))
def test_a_lone_blackout_is_always_tried(seed):
    whole = np.sin(np.arange(600)[:, None] / [40, 63]) @ gaussian_matrix((2, 12), 2)
    data = with_gaps(whole)
    data[300:330] = np.nan
    error = gap_error(lrcore.complete(data, random_state=seed).fill(), whole, data)
    assert error < 0.5 * gap_error(by_profile(data, 1), whole, data)


def test_finds_a_week_beside_the_day():
    whole = sensors(12 * 7 * 8, period=12) + 0.5 * sensors(12 * 7 * 8, period=84, seed=1)
    assert lrcore.complete(with_gaps(whole)).plan.periods == (12, 84)


@pytest.mark.parametrize("seed", range(3))
def test_a_random_walk_has_no_period(seed):
    walk = np.random.default_rng(seed).normal(size=(300, 4)).cumsum(axis=0)
    assert lrcore.complete(with_gaps(walk)).plan.periods == ()


def test_a_given_period_is_used(fit):
    assert_same_bits(lrcore.complete(DATA, period=24), fit)
    assert lrcore.complete(DATA, period=48).plan.periods == (48,)
    without = lrcore.complete(DATA, period=0)
    assert without.plan.periods == ()
    assert gap_error(without.fill(), WHOLE, DATA) > 2 * gap_error(fit.fill(), WHOLE, DATA)


def test_a_period_that_is_of_no_use_is_reported():
    data = with_gaps(gaussian_matrix((200, 10), 2))
    assert lrcore.complete(data, period=7).plan.periods == ()


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"period": 1}, ValueError, "at least 2 steps"),
        ({"period": 241}, ValueError, "span 480 steps"),
        ({"period": -3}, ValueError, "period"),
        ({"period": 2.5}, TypeError, "period"),
        ({"period": True}, TypeError, "period"),
        ({"period": "1D"}, TypeError, "no time stamps"),
        ({"period": 24, "series": False}, ValueError, "series=False"),
        ({"series": "no"}, TypeError, "series"),
    ],
)
def test_bad_options(options, error, words):
    with pytest.raises(error, match=words):
        lrcore.complete(DATA, **options)


@pytest.mark.parametrize("seed", range(5))
def test_shuffled_rows_are_not_a_series(seed):
    shuffled = np.random.default_rng(seed).permutation(DATA)
    assert_same_bits(lrcore.complete(shuffled), lrcore.complete(shuffled, series=False))


def test_a_weak_order_needs_stamps():
    random = np.random.default_rng(0)
    data = with_gaps(0.3 * gaussian_matrix((200, 100), 3) + chain((200, 100), 0.2, random))
    assert lrcore.complete(stamped(data)).plan.order == "rows"
    assert lrcore.complete(stamped(data).T).plan.order == "columns"
    assert lrcore.complete(data).plan.order is None
    assert lrcore.complete(data.T).plan.order is None


def test_an_exact_table_stays_exact_and_of_low_rank():
    whole = np.sin(np.arange(300)[:, None] / [20, 31]) @ gaussian_matrix((2, 12), 2)
    data = with_gaps(whole)
    fit = lrcore.complete(data)
    assert fit.rank <= 4
    assert gap_error(fit.fill(), whole, data) < 1e-3


@pytest.mark.parametrize("kind", ["random", "blackouts"])
def test_time_may_run_along_the_columns(kind):
    data = with_gaps(WHOLE, kind)
    fit = lrcore.complete(data.T)
    assert (fit.plan.order, fit.plan.periods) == ("columns", (24,))
    by_rows = gap_error(lrcore.complete(data).fill(), WHOLE, data)
    assert gap_error(fit.fill().T, WHOLE, data) == pytest.approx(by_rows, rel=0.05)
    assert coverage(fit, WHOLE.T, np.isnan(data.T)) == pytest.approx(0.9, abs=0.06)


def test_empty_columns_are_filled_from_their_neighbours_in_any_unit():
    random = np.random.default_rng(0)
    waves = np.sin(np.arange(90) / np.array([[7], [11], [17]]))
    whole = (3 + 0.1 * random.normal(size=(200, 3))) @ waves + 1e-3 * random.normal(size=(200, 90))
    data = with_gaps(whole.T, "blackouts").T
    data[:, [0, -1]] = whole[:, [0, -1]]
    line = pd.DataFrame(data).interpolate(axis=1)
    assert gap_error(lrcore.complete(data).fill(), whole, data) < gap_error(line, whole, data)


def test_the_fit_is_still_one_matrix(fit):
    assert_is_svd(fit.U, fit.s, fit.Vt)
    i, j = np.indices(fit.shape)
    np.testing.assert_allclose(fit.predict(i, j), fit.to_array(), atol=1e-12)
    np.testing.assert_allclose(np.mean(fit.interval(i, j), axis=0), fit.to_array(), atol=1e-12)
    misfit = np.nansum((fit.to_array() - DATA) ** 2) / np.nansum(DATA**2)
    assert fit.residual == pytest.approx(np.sqrt(misfit))


def test_max_rank_holds():
    random = np.random.default_rng(0)
    whole = sensors(count=2) @ random.normal(size=(2, 20)) + 0.1 * random.normal(size=(480, 20))
    data = with_gaps(whole, "blackouts")
    fit = lrcore.complete(data, max_rank=2)
    assert fit.rank <= 4
    assert gap_error(fit.fill(), whole, data) < 1.1 * gap_error(by_profile(data), whole, data)


@pytest.mark.parametrize("factors", [1e-150, 1e150, 10.0 ** np.arange(-12, 12, 3)])
def test_units_change_nothing(fit, factors):
    other = lrcore.complete(DATA * factors)
    np.testing.assert_allclose(other.fill() / factors, fit.fill(), atol=1e-4)
    np.testing.assert_allclose(
        other.interval(5, range(8)) / np.asarray(factors), fit.interval(5, range(8)), atol=1e-4
    )


def test_odd_columns_do_no_harm(fit):
    odd = np.full((480, 4), np.nan)
    odd[::2, 0], odd[7, 1], odd[:, 2] = 7.5, 3, np.arange(480) == 100
    data = np.column_stack([DATA, odd])
    data[50, 0] = -999
    wider = lrcore.complete(data)
    assert wider.outliers[50, 0] < -900
    np.testing.assert_allclose(wider.fill()[:, 8], 7.5)
    assert np.isfinite(wider.interval(*np.indices(data.shape))).all()
    assert gap_error(wider.fill()[:, :8], WHOLE, DATA) < 1.05 * gap_error(fit.fill(), WHOLE, DATA)


def test_a_new_sensor_is_as_well_covered_as_by_the_plain_model():
    covered, earlier = [], (np.arange(480) < 470)[:, None] & (np.arange(8) == 0)
    for seed in range(4):
        whole = sensors(seed=seed)
        data = np.where(earlier, np.nan, with_gaps(whole))
        fits = [lrcore.complete(data, series=series) for series in (True, False)]
        assert fits[0].plan.model == "series"
        covered.append([coverage(each, whole, earlier) for each in fits])
    ours, plain = np.mean(covered, axis=0)
    assert ours > plain - 0.1


def test_a_budget_that_only_the_sketch_meets_is_not_convergence(fit):
    with pytest.warns(lrcore.ConvergenceWarning):
        assert not lrcore.complete(DATA, max_iter=fit.n_iter - 1).converged


def test_one_series_alone():
    data = DATA[:, :1]
    assert np.isfinite(lrcore.complete(data, series=False).fill()).all()
    error = gap_error(lrcore.complete(data).fill(), WHOLE[:, :1], data)
    assert error < 1.1 * gap_error(by_profile(data), WHOLE[:, :1], data)


def test_on_a_log_scale():
    fit = lrcore.complete(np.exp(DATA))
    assert fit.plan.columns[0].scale == "log"
    assert gap_error(np.log(fit.fill()), WHOLE, DATA) < gap_error(by_profile(DATA), WHOLE, DATA)
    assert coverage(fit, np.exp(WHOLE), np.isnan(DATA)) == pytest.approx(0.9, abs=0.05)
    again = fit.transform(np.exp(DATA[:200]))
    assert gap_error(np.log(again), WHOLE[:200], DATA[:200]) < 0.4


def test_within_bounds():
    data = DATA.clip(-2, 2)
    fit = lrcore.complete(data, bounds=(-2, 2))
    assert fit.plan.model == "series"
    for values in (fit.to_array(), fit.transform(data), fit.interval(*np.indices(data.shape))):
        assert abs(np.array(values)).max() == 2


def test_beside_a_category(fit):
    frame = pd.DataFrame(DATA).assign(state=np.where(WHOLE[:, 0] > 0, "busy", "quiet"))
    mixed, error = lrcore.complete(frame), gap_error(fit.fill(), WHOLE, DATA)
    assert mixed.plan.periods == (24,)
    for filled in (mixed.fill(), mixed.transform(frame)):
        assert gap_error(filled.iloc[:, :8], WHOLE, DATA) < 1.05 * error


def test_the_callback_sees_the_result_and_may_stop(fit):
    seen = []
    assert_same_bits(lrcore.complete(DATA, callback=seen.append), fit)
    assert len(seen) == fit.n_iter
    np.testing.assert_array_equal(seen[-1].to_array(), fit.to_array())
    stopped = lrcore.complete(DATA, callback=lambda now: now.n_iter == 3)
    assert (stopped.status, stopped.n_iter) == ("stopped", 3)
    with pytest.warns(lrcore.ConvergenceWarning):
        assert lrcore.complete(DATA, max_iter=5).n_iter == 5


@pytest.mark.parametrize("seed", range(3))
def test_the_noise_of_one_half_is_not_copied_into_the_other_as_a_season(seed):
    line = -0.08 * np.arange(1000.0)[:, None]
    data = line + np.random.default_rng(seed).normal(size=line.shape)
    data[:500] = np.nan
    assert np.std((lrcore.complete(data).fill() - line)[:500]) < 0.3
