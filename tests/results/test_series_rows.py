import pickle

import numpy as np
import pandas as pd
import pytest

import lrcore
from lrcore.sklearn import LowRankImputer
from sensors import gap_error, sensors, stamped, with_gaps

WHOLE = sensors(720)
DATA = with_gaps(WHOLE)
FRAME = stamped(DATA)


@pytest.fixture(scope="module")
def fit():
    return lrcore.complete(FRAME[:480])


@pytest.fixture(scope="module")
def refit():
    return lrcore.complete(DATA).fill()


def over_a_refit(filled, refit, rows):
    return gap_error(filled, WHOLE[rows], DATA[rows]) / gap_error(
        refit[rows], WHOLE[rows], DATA[rows]
    )


@pytest.mark.parametrize("rows", [slice(480, None), slice(605, None), slice(100, 300)])
@pytest.mark.parametrize("has_stamps", [False, True])
def test_new_rows_in_order_are_nearly_a_refit(fit, refit, rows, has_stamps):
    filled = fit.transform(FRAME[rows] if has_stamps else DATA[rows])
    assert over_a_refit(filled, refit, rows) < 1.15


def test_stamps_place_rows_that_are_shuffled_or_far_ahead(fit):
    new = FRAME[480:]
    pd.testing.assert_frame_equal(
        fit.transform(new.sample(frac=1, random_state=0)).sort_index(),
        fit.transform(new),
        check_freq=False,
    )
    later = fit.transform(new.shift(7 * 5000, "D"))
    assert gap_error(later, WHOLE[480:], new) < 1.2 * gap_error(
        fit.transform(new), WHOLE[480:], new
    )


def test_one_stamped_row_has_the_fitted_ones_before_it(fit):
    rows = [480, 481, 482]
    empty = FRAME.iloc[rows] * np.nan
    filled = pd.concat(fit.transform(empty.iloc[[k]]) for k in range(3))
    assert gap_error(filled, WHOLE[rows], empty) < 0.6 * WHOLE.std(axis=0).mean()


@pytest.mark.parametrize(
    "index",
    [
        FRAME.index[480:] + pd.Timedelta("30min"),
        FRAME.index[480:].tz_localize("Asia/Tokyo"),
        FRAME.index[480:] - FRAME.index[7],
        FRAME.index[[480] * 240],
        pd.date_range("2025-01-01", periods=240, freq="min"),
    ],
    ids=["half a step", "zoned", "durations", "all alike", "finer"],
)
def test_stamps_that_do_not_suit_the_clock(fit, refit, index):
    filled = fit.transform(FRAME[480:].set_axis(index))
    if index[0] == FRAME.index[480] + pd.Timedelta("30min"):  # Either neighbouring hour is right.
        sides = [np.asarray(fit.transform(FRAME[480:].shift(k, "h"))) for k in (0, 1)]
        assert any(np.allclose(filled, side) for side in sides)
    else:
        assert over_a_refit(filled, refit, slice(480, None)) < 1.15


def test_a_forecast_may_repeat_the_fitted_stamps(fit):
    empty = FRAME[:504] * np.nan
    both = fit.transform(empty)
    np.testing.assert_allclose(both[:480], fit.to_array(), atol=1e-3)
    assert abs(both[480:] - fit.transform(empty[480:])).mean(axis=None) < 0.15


def test_rows_scattered_among_the_fitted_ones_have_their_neighbours():
    data = stamped(with_gaps(whole := sensors(3000)))
    new = np.arange(3000) % 10 == 5
    filled = lrcore.complete(data[~new]).transform(data[new])
    best = gap_error(lrcore.complete(data).fill()[new], whole[new], data[new])
    assert gap_error(filled, whole[new], data[new]) < 1.1 * best


def test_rows_that_are_all_far_apart_are_taken_singly(fit):
    far = stamped(DATA[480:], "140D").shift(1, "140D")
    np.testing.assert_allclose(fit.transform(far)[:3], fit.transform(DATA[480:483]), atol=1e-9)


def test_shuffled_rows_are_taken_singly(fit):
    new = np.random.default_rng(0).permutation(DATA[480:])
    singly = np.vstack([fit.transform(row[None]) for row in new[:20]])
    np.testing.assert_allclose(fit.transform(new)[:20], singly, atol=1e-9)


def test_odd_new_rows(fit):
    new = FRAME[480:].copy()
    clean = fit.transform(new)
    new.iloc[100, 0], new.iloc[:, 7] = -9999, np.nan
    new.index = new.index.where(np.arange(240) != 200)
    filled = fit.transform(new.assign(other=np.nan), unknown="prior")
    assert np.isfinite(filled).all(axis=None)
    assert abs(filled.iloc[101:110, 0] - clean.iloc[101:110, 0]).max() < 0.5


@pytest.mark.parametrize("kind", ["random", "blackouts"])
def test_new_series_when_time_runs_along_the_columns(kind):
    whole = sensors(300, 24)
    data = with_gaps(whole, kind)
    fit, new = lrcore.complete(data.T[4:]), data[:, :4]
    filled = fit.transform(new.T)
    refit = gap_error(lrcore.complete(data.T).fill()[:4].T, whole[:, :4], new)
    assert gap_error(filled.T, whole[:, :4], new) < 1.1 * refit
    np.testing.assert_allclose(fit.transform(new.T[:1]), filled[:1], atol=0.1)
    assert np.isfinite(fit.transform(np.full((1, 300), np.nan))).all()


def test_the_imputer_uses_stamps_and_order(refit):
    imputer = LowRankImputer().fit(FRAME[:480].sample(frac=1, random_state=0))
    rows = np.random.default_rng(0).permutation(np.arange(480, 720))
    filled = imputer.transform(FRAME.iloc[rows])
    assert type(filled) is np.ndarray
    assert filled.flags.writeable
    assert over_a_refit(filled, refit, rows) < 1.15
    filled = LowRankImputer(period=24).fit(DATA[:480]).transform(DATA[480:])
    assert over_a_refit(filled, refit, slice(480, None)) < 1.15
    singly = LowRankImputer(series=False).fit(DATA[:480])
    np.testing.assert_allclose(singly.transform(DATA)[500:502], singly.transform(DATA[500:502]))


@pytest.mark.parametrize("data", [FRAME[:200], DATA[:200].T, DATA[:200].astype(np.float32)])
def test_a_stored_series_gives_the_same_bits(data, tmp_path):
    fit = lrcore.complete(data)
    assert fit.plan.model == "series"
    fit.save(tmp_path / "fit.npz", with_data=False)
    for back in (lrcore.load(tmp_path / "fit.npz"), pickle.loads(pickle.dumps(fit))):
        np.testing.assert_array_equal(back.transform(data), fit.transform(data))
        cells = np.indices(fit.shape)
        np.testing.assert_array_equal(back.interval(*cells), fit.interval(*cells))
