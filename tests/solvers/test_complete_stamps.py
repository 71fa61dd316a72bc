import datetime

import numpy as np
import pandas as pd
import pytest

import lrcore
from helpers import assert_same_bits
from lrcore._input.stamps import Clock
from sensors import gap_error, sensors, stamped, with_gaps

WHOLE = sensors(300)
DATA = with_gaps(WHOLE)


@pytest.fixture(scope="module")
def fit():
    return lrcore.complete(stamped(DATA))


def dates(freq, periods=900, **options):
    return pd.date_range("2001-01-31", periods=periods, freq=freq, **options)


@pytest.mark.parametrize(
    ("index", "calendar"),
    [
        (dates("10min"), [144]),
        (dates("7min", 5000), [1440]),
        (dates("h", tz="Europe/Berlin", periods=20_000), [24, 168, 8736]),
        (dates("D", tz="America/New_York"), [7, 364]),
        (dates("D").astype("timestamp[s][pyarrow]"), [7, 364]),
        (pd.Index(dates("D").date), [7, 364]),
        (dates("W"), [52]),
        (dates("ME"), [12]),
        (dates("MS", 25), [12]),
        (dates("QS", 100), [4]),
        (dates("YS", 100), []),
        (dates("ns"), []),
        (pd.period_range("1990-01", periods=100, freq="M"), [12]),
        (pd.timedelta_range(0, periods=100, freq="h"), [24]),
    ],
)
def test_a_clock_counts_the_steps_of_any_stamps(index, calendar):
    kept = np.flatnonzero(np.random.default_rng(0).random(len(index)) < 0.7)
    for some in (np.arange(len(index)), kept):
        clock = Clock.of(index[some])
        np.testing.assert_array_equal(clock.steps_of(index), np.arange(len(index)) - some[0])
        assert clock.calendar(len(index)) == calendar


@pytest.mark.parametrize(
    "index", [pd.RangeIndex(9), pd.Index(["1/1/2024", "1/2/2024"]), dates("D", 1).repeat(3)]
)
def test_other_labels_make_no_clock(index):
    assert Clock.of(index) is None


@pytest.mark.parametrize("period", [24, "1D", datetime.timedelta(1), np.timedelta64(24, "h")])
def test_a_period_may_be_a_duration(fit, period):
    assert_same_bits(lrcore.complete(stamped(DATA), period=period), fit)


@pytest.mark.parametrize("period", ["90min", "1h", "often", "-1D", "30D"])
def test_a_bad_duration(period):
    with pytest.raises(ValueError, match=period):
        lrcore.complete(stamped(DATA), period=period)


def error_at(rows, frame):
    return gap_error(lrcore.complete(frame).fill(), WHOLE[rows], DATA[rows])


def test_unsorted_stamps(fit):
    rows = np.random.default_rng(0).permutation(300)
    assert error_at(rows, stamped(DATA).iloc[rows]) < 1.05 * gap_error(fit.fill(), WHOLE, DATA)


def test_absent_stamps_keep_the_phase():
    rows = np.flatnonzero(np.random.default_rng(0).random(300) < 0.7)
    frame = stamped(DATA).iloc[rows]
    assert error_at(rows, frame) < 0.6 * error_at(rows, frame.reset_index(drop=True))


@pytest.mark.parametrize("fault", ["jitter", "NaT", "repeated", "1970", "early", "late"])
def test_faulty_stamps(fit, fault):
    times, sound = stamped(DATA).index.to_series(), np.arange(300) % 100 != 50
    if fault == "jitter":
        times += pd.to_timedelta(np.random.default_rng(0).integers(-300, 300, 300), "s")
    elif fault in ("early", "late"):
        times.iloc[0] += pd.Timedelta(minutes=30 if fault == "late" else -30)
    else:
        wrong = {"NaT": pd.NaT, "repeated": times.shift(24), "1970": pd.Timestamp("1970-01-01")}
        times = times.where(sound, wrong[fault])
    other = lrcore.complete(pd.DataFrame(DATA, times))
    assert 24 in other.plan.periods
    assert np.isfinite(other.interval(*np.indices(DATA.shape))).all()
    errors = [gap_error(x.fill()[sound], WHOLE[sound], DATA[sound]) for x in (other, fit)]
    assert errors[0] < 1.25 * errors[1]


def test_stacked_sites_are_taken_as_they_stand():
    frame = pd.concat([stamped(DATA), stamped(with_gaps(sensors(300, seed=1)))])
    assert_same_bits(lrcore.complete(frame), lrcore.complete(frame.to_numpy()))


def test_stamps_too_uneven_for_a_grid_still_give_the_order(fit):
    minutes = np.cumsum(np.where(np.arange(300) < 200, 60, 1))
    rows = np.random.default_rng(0).permutation(300)
    frame = pd.DataFrame(DATA, pd.to_timedelta(minutes, "min")).iloc[rows]
    assert error_at(rows, frame) < 1.1 * gap_error(fit.fill(), WHOLE, DATA)


def test_stamps_along_the_columns(fit):
    cols = np.random.default_rng(0).permutation(300)
    across = lrcore.complete(stamped(DATA).iloc[cols].T)
    error = gap_error(across.fill().T, WHOLE[cols], DATA[cols])
    assert error < 1.05 * gap_error(fit.fill(), WHOLE, DATA)


def test_stamps_alone_do_not_make_a_series():
    frame = stamped(np.random.default_rng(0).permutation(DATA))
    assert_same_bits(lrcore.complete(frame), lrcore.complete(frame, series=False))


def test_a_period_that_no_calendar_has():
    assert lrcore.complete(stamped(with_gaps(sensors(period=19)))).plan.periods == (19,)
