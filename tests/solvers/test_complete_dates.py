"""Dates in a column, dates as text, numbers as times, other calendars, and a pandas Series."""

import pickle

import numpy as np
import pandas as pd
import pytest

import lrcore
from lrcore._input.dates import read_dates
from lrcore._input.stamps import Clock

DAYS = pd.date_range("2024-01-01", periods=140)


def weekly():
    """Shuffled, and with days absent, so that only the dates give the season."""
    random = np.random.default_rng(0)
    values = random.normal(size=(7, 3))[np.arange(140) % 7] + 0.05 * random.normal(size=(140, 3))
    values[random.random(140) < 0.1] = np.nan
    return pd.DataFrame(values, DAYS.rename("day"), list("abc")).iloc[random.permutation(140)[:110]]


def copies(fit, folder):
    fit.save(folder / "fit.npz")
    return lrcore.load(folder / "fit.npz"), pickle.loads(pickle.dumps(fit))


@pytest.fixture(scope="module")
def wanted():
    return lrcore.complete(weekly().sort_index()).fill().loc[weekly().index].to_numpy()


@pytest.mark.parametrize(
    "spelled",
    [
        lambda days: days,
        lambda days: days.tz_localize("Asia/Tokyo"),
        lambda days: days.date,
        lambda days: days.to_period("D"),
        lambda days: days.strftime("%d.%m.%Y"),
        lambda days: pd.Categorical(days.strftime("%m/%d/%Y")),
    ],
)
def test_a_lone_column_of_dates_is_the_time(spelled, wanted, tmp_path):
    data = weekly().reset_index(drop=True).assign(day=spelled(weekly().index))
    fit = lrcore.complete(data)
    assert fit.plan.columns["day"].kind == "time"
    assert fit.plan.periods[0] == 7
    np.testing.assert_allclose(fit.fill()[list("abc")], wanted)
    for each in copies(fit, tmp_path):
        pd.testing.assert_frame_equal(each.fill(), fit.fill())
        pd.testing.assert_series_equal(each.sample(1)[0]["day"], data["day"])
        pd.testing.assert_series_equal(each.transform(data[:3])["day"], data["day"][:3])
    np.testing.assert_allclose((fit.U * fit.s) @ fit.Vt, fit.to_array(), atol=1e-9)


@pytest.mark.parametrize("library", ["polars", "pyarrow"])
def test_the_dates_of_a_columnar_table_keep_their_type(library, wanted, tmp_path):
    module, frame = pytest.importorskip(library), weekly().reset_index()
    frame["day"] = frame["day"].dt.tz_localize("Asia/Tokyo").dt.as_unit("ns") + pd.Timedelta(1)
    pytest.importorskip("pyarrow")
    data = module.from_pandas(frame) if library == "polars" else module.table(frame)
    for fit in copies(lrcore.complete(data), tmp_path):
        for table in (fit.fill(), fit.transform(data), *fit.sample(1)):
            assert table["day"].equals(data["day"])
        np.testing.assert_allclose(fit.fill()["b"].to_numpy(), wanted[:, 1])


@pytest.mark.parametrize(
    ("texts", "first"),
    [
        (["2024-03-04", None], "2024-03-04"),
        (["3/4/2024 1:05 PM", "3/14/2024"], "2024-03-04 13:05"),
        (["3/4/2024", "13/4/2024"], "2024-04-03"),
        (["Mon, 4 Mar 2024", "Tue, 5 Mar 2024"], "2024-03-04"),
        (["March 4, 2024"], "2024-03-04"),
        (["2024-03", "2024-04"], "2024-03-01"),
        (["2024Q2", "2024Q3"], "2024-04-01"),
        (["2024-03-04T01:00:00.5+02:00", "2024-03-05T01:00Z"], "2024-03-03 23:00:00.5Z"),
    ],
)
def test_text_that_can_mean_one_thing(texts, first):
    assert read_dates(pd.Index(texts)).stamps[0] == pd.Timestamp(first)


@pytest.mark.parametrize(
    ("texts", "doubt"),
    [
        (["3/4/2024", "3/5/2024"], "may be"),
        (["13/4/2024", "4/13/2024"], "form of the others"),
        (["2024-03-04", "2024-03-05", "soon"], "'soon'"),
        (["2024-03-04 10:00Z", "2024-03-04 11:00"], "one way"),
        (["12/31/68", "12/31/69"], "century"),
    ],
)
def test_text_that_is_in_doubt(texts, doubt):
    assert doubt in read_dates(pd.Index(texts)).doubt


@pytest.mark.parametrize("texts", [["1.2.10", "1.2.11"], ["May", "June"], ["2024", "2025"], []])
def test_text_that_is_no_date(texts):
    assert read_dates(pd.Index(texts, object)) is None


def test_a_doubt_is_told():
    data = pd.DataFrame({"on": [f"{k}/1/2024" for k in range(1, 13)], "x": np.arange(12.0)})
    for table in (data, data.set_index("on")):
        with pytest.warns(UserWarning, match=r"'2/1/2024' may be.*to_datetime"):
            pd.testing.assert_frame_equal(lrcore.complete(table).fill(), table)
    with pytest.raises(ValueError, match=r"time is 'on'.*may be"):
        lrcore.complete(data, time="on")
    assert lrcore.complete(data, series=False).plan.order is None


def test_new_text_is_read_as_the_fitted_text_was():
    clock = Clock.of(pd.Index(DAYS.strftime("%d/%m/%Y")))
    assert clock.steps_of(pd.Index(["01/02/2024"])).tolist() == [31]


def test_two_columns_of_dates_need_a_name(wanted):
    data = weekly().reset_index().assign(born=DAYS[:110])
    with pytest.warns(UserWarning, match="name one with time="):
        pd.testing.assert_series_equal(lrcore.complete(data).fill()["born"], data["born"])
    np.testing.assert_allclose(lrcore.complete(data, time="day").fill()[list("abc")], wanted)


def test_numbers_are_times_when_they_are_named():
    data = weekly().set_axis(pd.Index(1900 + weekly().index.day_of_year, name="year"))
    for table, time in ((data.reset_index(), "year"), (data, "year"), (data.T, 1)):
        assert lrcore.complete(table, time=time).plan.periods[0] == 7


def test_a_calendar_of_360_days(tmp_path):
    cftime = pytest.importorskip("cftime")
    months = pd.Index(
        [cftime.Datetime360Day(2000 + k // 12, k % 12 + 1, 16) for k in (0, 1, 2, 40)]
    )
    assert Clock.of(months).steps_of(months).tolist() == [0, 1, 2, 40]
    assert Clock.of(months).calendar(41) == [12]
    for fit in copies(lrcore.complete(pd.DataFrame(np.eye(4), months)), tmp_path):
        assert fit.row_labels.equals(months)


@pytest.mark.parametrize("name", [None, "a"])
def test_a_series_comes_back_as_one(name, tmp_path):
    data = weekly()["a"].rename(name).astype(np.float32)
    for fit in copies(lrcore.complete(data, weights=data * 0 + 1), tmp_path):
        for filled in (fit.fill(), fit.transform(data), *fit.sample(1)):
            assert filled.notna().all()
            pd.testing.assert_series_equal(filled.where(data.notna()), data)


def test_the_imputer_sees_a_column_of_dates(wanted):
    pytest.importorskip("sklearn")
    from lrcore.sklearn import LowRankImputer

    data, imputer = weekly().reset_index(), LowRankImputer()
    np.testing.assert_allclose(imputer.fit_transform(data)[list("abc")], wanted)
    np.testing.assert_allclose(imputer.transform(data)[list("abc")], wanted, atol=0.2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"time": "when"}, "time is 'when', but must name one of"),
        ({"time": "site"}, "must hold dates"),
        ({"time": "day", "group": "day"}, "must differ"),
        ({"time": "day", "kinds": {"day": "id"}}, "leave it out"),
    ],
)
def test_a_bad_time(options, message):
    with pytest.raises(ValueError, match=message):
        lrcore.complete(weekly().reset_index().assign(site="x"), **options)
