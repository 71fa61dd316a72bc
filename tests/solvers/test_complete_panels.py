"""Panels and grids."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.ndimage import gaussian_filter

import lrcore

STORED = Path(__file__).parents[1] / "stored"


def copies(fit, folder):
    fit.save(folder / "fit.npz")
    return lrcore.load(folder / "fit.npz"), pickle.loads(pickle.dumps(fit))


def shops():
    """Each starts with a gap, and has a level far from the others'."""
    random = np.random.default_rng(0)
    days = pd.date_range("2024", periods=30)
    index = pd.MultiIndex.from_product([list("abcde"), days], names=["shop", "day"])
    sales = random.normal(100, 30, (5, 1)) + random.normal(size=(5, 30))
    truth = pd.DataFrame({"sales": sales.ravel()}, index)
    return truth, truth.mask((np.arange(150) % 30 < 3)[:, None])


def subjects():
    random = np.random.default_rng(0)
    who = np.repeat(np.arange(60), 3)
    truth = pd.DataFrame({"who": [f"s{k}" for k in who], "height": random.normal(170, 10, 60)[who]})
    truth["arm"] = np.array(["left", "right", "both"])[who % 3]
    data = truth.copy()
    data.loc[[0, 4, 8, 30, 61], ["height", "arm"]] = np.nan
    return truth, data


def test_each_unit_has_its_own_level_in_any_form():
    truth, data = shops()
    filled = lrcore.complete(data).fill()
    assert abs(filled - truth).max(axis=None) < 5
    shuffled = data.swaplevel().sample(frac=1, random_state=0)
    wanted = filled.swaplevel().loc[shuffled.index]
    pd.testing.assert_frame_equal(lrcore.complete(shuffled).fill(), wanted)
    pd.testing.assert_series_equal(lrcore.complete(data["sales"]).fill(), filled["sales"])
    for level in (None, "shop", "day"):
        fit = lrcore.complete(data.reset_index(level), group="shop")
        pd.testing.assert_frame_equal(fit.fill(), filled.reset_index(level))


def test_a_panel_answers_in_the_callers_terms(tmp_path):
    truth, data = (each.reset_index() for each in shops())
    weights = np.ones(data.shape)
    data.loc[10, "sales"], weights[10] = 0, 0
    first = lrcore.complete(data, group="shop", weights=weights, bounds={"sales": (0, 500)})
    assert [each.kind for each in first.plan.columns.values()] == ["group", "time", "number"]
    for fit in copies(first, tmp_path):
        pd.testing.assert_frame_equal(fit.fill(), first.fill())
        rows = [0, 10, 30, 120]
        np.testing.assert_allclose(fit.predict(rows, "sales"), fit.fill()["sales"][rows])
        np.testing.assert_allclose((fit.U * fit.s) @ fit.Vt, fit.to_array(), atol=1e-9)
        low, high = fit.interval(rows, "sales")
        assert (low < high).all()
        for table, most in ((fit.sample(1)[0], 9), (fit.transform(data, weights=weights), 5)):
            assert abs(table["sales"] - truth["sales"]).max() < most
            pd.testing.assert_frame_equal(table[["shop", "day"]], data[["shop", "day"]])
        assert fit.top_k(0, 1).cols.tolist() == ["sales"]
        assert np.isfinite(fit.predict(150, "sales", unknown="prior"))


def test_limits_of_gaps_follow_their_cells():
    truth, data = shops()
    filled = lrcore.complete(data, gaps_within=(truth - 0.1, truth + 0.1)).fill()
    assert abs(filled - truth).max(axis=None) <= 0.1


def test_new_units_and_times():
    truth, data = (each.reset_index() for each in shops())
    fit = lrcore.complete(data[(data["shop"] != "b") & (data["day"] < "2024-01-25")], group="shop")
    with pytest.warns(UserWarning, match="the unit 'b'.*init=fit"):
        fit.transform(data)
    assert abs(lrcore.complete(data, init=fit).fill()["sales"] - truth["sales"]).max() < 6
    with pytest.raises(ValueError, match="with the column 'shop'"):
        fit.transform(data.drop(columns="shop"))


def test_what_is_constant_within_a_subject():
    truth, data = subjects()
    with pytest.warns(UserWarning, match="pass group='who'"):
        lrcore.complete(data)
    fit = lrcore.complete(data, group="who")
    assert abs(fit.fill()["height"] - truth["height"]).max() < 2
    pd.testing.assert_series_equal(fit.fill()["arm"], truth["arm"])
    pd.testing.assert_series_equal(fit.transform(data)["arm"], truth["arm"])
    assert fit.probabilities("arm").idxmax(axis=1).tolist() == truth["arm"].tolist()


def test_a_column_that_a_unit_lacks_comes_from_its_other_columns():
    truth = shops()[0].assign(tax=lambda table: table["sales"] / 1000)
    data = truth.copy()
    data.loc["c", "tax"] = np.nan
    np.testing.assert_allclose(lrcore.complete(data).fill(), truth, rtol=0.02)


def test_a_bad_panel():
    data = shops()[1].reset_index()
    with pytest.warns(UserWarning, match="pass group='shop'"):
        lrcore.complete(data)
    years = data.assign(year=2000 + data["day"].dt.day).drop(columns="day")
    with pytest.warns(UserWarning, match="group='shop' and time='year'"):
        lrcore.complete(years, series=True)
    with pytest.raises(ValueError, match="two rows for the unit 'a'"):
        lrcore.complete(pd.concat([data, data[:1]]), group="shop")
    with pytest.raises(ValueError, match="no 'shop' in row 5"):
        lrcore.complete(data.assign(shop=data["shop"].mask(data.index == 5)), group="shop")
    with pytest.raises(ValueError, match="must name a column of a DataFrame"):
        lrcore.complete(np.eye(3), group=0)


def field():
    """Smooth in space and new at each step, under cloud, and with some land."""
    random = np.random.default_rng(0)
    truth = gaussian_filter(random.normal(size=(12, 10, 16)), (0, 2, 2))
    truth = truth / truth.std() + 0.02 * random.normal(size=truth.shape)
    truth[:, :2, :3] = np.nan
    cloud = gaussian_filter(random.normal(size=truth.shape), (0, 1, 1)) > 0.2
    return truth, np.where(cloud, np.nan, truth)


def test_neighbours_in_space_inform_each_other(tmp_path):
    xarray = pytest.importorskip("xarray")
    truth, values = field()
    coords = {"time": pd.date_range("2024", periods=12), "y": np.arange(10.0)}
    data = xarray.DataArray(values, coords, ("time", "y", "x"), "heat", {"units": "K"})
    data = data.transpose("y", "time", "x")
    first = lrcore.complete(data)
    assert (first.shape, first.plan.order, first.plan.periods) == ((12, 160), "space", ())
    assert "time" not in first.message
    alone = lrcore.complete(data, series=False).to_array()
    for fit in copies(first, tmp_path):
        for cube in (fit.fill(), fit.transform(data), *fit.sample(1)):
            xarray.testing.assert_identical(cube.where(data.notnull()), data)
            np.testing.assert_array_equal(np.isnan(cube.transpose("time", ...)), np.isnan(truth))
        gaps, whole = (np.isnan(values) & ~np.isnan(truth)).reshape(12, -1), truth.reshape(12, -1)
        assert np.std(fit.predict(*gaps.nonzero()) - whole[gaps]) < 0.7 * np.std(
            (alone - whole)[gaps]
        )
        low, high = fit.interval(*gaps.nonzero())
        assert np.mean((low < whole[gaps]) & (whole[gaps] < high)) > 0.8
    assert lrcore.complete(data, init=first).plan.order == "space"


def test_an_array_needs_its_axis_of_time():
    values = np.moveaxis(field()[1], 0, 2)
    with pytest.raises(ValueError, match="time must say which axis"):
        lrcore.complete(values)
    fit = lrcore.complete(values, time=-1, series=False, weights=np.ones(12), bounds=(-9, 9))
    assert fit.plan.order is None
    np.testing.assert_array_equal(np.where(np.isnan(values), np.nan, fit.fill()), values)


@pytest.mark.parametrize("kind", ["panel", "grid"])
def test_a_stored_fit(kind):
    """Each holds a table of rank one, from which the 12 is missing."""
    pickled = pickle.loads((STORED / "arranged-4" / f"{kind}.pickle").read_bytes())
    for fit in (lrcore.load(STORED / "arranged-4" / f"{kind}.npz"), pickled):
        found = fit.fill()["x"][17] if kind == "panel" else fit.fill()[5, 0, 1]
        assert found == pytest.approx(12, abs=0.5)
