"""What names a row or a column: ``by``, labels of every type, and ids that the fit never saw."""

import numpy as np
import pandas as pd
import pytest

import lrcore
from every_label import LABELS
from helpers import coordinates

SOLVERS = {"admira": lambda data: lrcore.admira(data, 3), "complete": lrcore.complete}


@pytest.fixture(params=SOLVERS)
def solver(request):
    return SOLVERS[request.param]


@pytest.fixture
def long(noisy):
    rows, cols, values = coordinates(noisy)
    return pd.DataFrame({"user": rows + 100, "film": cols + 500, "stars": 3 + values})


def by_id(long):
    return lrcore.Observed.from_frame(long, "user", "film", "stars")


def fit_with(rows):
    """Its entry in column "a" is 1 more than the row's position."""
    whole = np.outer(np.arange(1.0, len(rows) + 1), [1, 2])
    return lrcore.admira(pd.DataFrame(whole, rows, ["a", "b"]), 1)


def test_a_pivot_with_ids_from_1(noisy):
    fit = lrcore.complete(pd.DataFrame(noisy, range(1, 61), range(1, 46)))
    for use in (fit.predict, fit.interval, lambda i, j, **by: fit.top_k(i, 2, among=j, **by)[1]):
        with pytest.warns(UserWarning, match="by='label' or by='position'") as told:
            released = use([3], [7])
        assert {each.filename for each in told} == {__file__}
        np.testing.assert_array_equal(released, use([3], [7], by="position"))
        np.testing.assert_array_equal(released, use([4], [8], by="label"))
    films, scores = fit.top_k([3], 4, by="label")
    assert list(films.index) == [3]
    np.testing.assert_allclose(fit.predict(3, films.loc[3], by="label"), scores.loc[3])


@pytest.mark.parametrize(
    "rows",
    [
        [1, 0, 2],
        [0, 2, 2],
        [10.0, 20.0, 30.0],
        ["x", 0, 1],
        pd.CategoricalIndex([0, 7, 2], [0, 7, 2]),
        pd.Index([0, None, 2], dtype="Int64"),
        pd.Index([5, 6, 7], dtype="int64[pyarrow]"),
    ],
)
def test_other_integers_are_warned_of(rows):
    with pytest.warns(UserWarning, match="by="):
        assert fit_with(rows).predict(1, "a") == pytest.approx(2)


@pytest.mark.parametrize(
    "rows", [range(3), [0, 1, 2], pd.CategoricalIndex([0, 1, 2]), list("xyz"), [0.5, 1.0, 1.5]]
)
def test_integers_that_can_only_be_positions(rows):
    assert fit_with(rows).predict(1, "a") == pytest.approx(2)


def test_by_leaves_other_labels_alone_and_suits_every_fit(long, noisy):
    assert fit_with([7, 8, 9]).predict(2, "b", by="position") == pytest.approx(6)
    ids, plain = lrcore.admira(by_id(long), 4), lrcore.admira(noisy, 3)
    assert ids.predict(103, 507) == ids.predict(3, 7, by="position") == ids.predict(103.0, 507.0)
    assert plain.predict(3, 7, by="label") == plain.predict(3, 7)


def test_floats_are_labels_unless_no_label_is_a_number():
    assert fit_with([2.0, 0.5, 0.0]).predict([0.0, 0.5], "a") == pytest.approx([3, 2])
    assert fit_with([1, 2, 3]).predict(1.0, "a") == pytest.approx(1)
    assert fit_with(np.float32([0.3, 0.1])).predict(0.1, "a") == pytest.approx(2)
    for rows in (list("xyz"), pd.MultiIndex.from_product([[1], [5, 6]])):
        assert fit_with(rows).predict(1.0, "a") == pytest.approx(2)
    with pytest.raises(IndexError, match=r"1\.0, which is not a label"):
        fit_with([2.0, 0.5, 0.0]).predict(1.0, "a")


@pytest.mark.parametrize("flat", [False, True])
def test_tuples_are_labels(flat):
    rows = pd.MultiIndex.from_product([[1, 2], [0, 1, 3]])
    fit = fit_with(rows.to_flat_index() if flat else rows)
    assert fit.predict((2, 3), "a") == pytest.approx(6)
    for listed in ([(2, 3), (1, 0)], ((2, 3), (1, 0)), rows[[5, 0]]):
        assert fit.predict(listed, "a") == pytest.approx([6, 1])
        assert list(fit.top_k(listed, 1, keep_seen=True).cols.index) == [(2, 3), (1, 0)]
    np.testing.assert_allclose(fit.predict([[(2, 3)], [(1, 0)]], ["a", "b"]), [[6, 12], [1, 2]])
    assert fit.predict([2, 3], "a") == pytest.approx([3, 4])
    assert np.isnan(fit.predict([(2, 3, 9), (2,), (9, 9)], "a", unknown="nan")).all()
    assert list(fit.top_k([(9, 9), (1, 0)], 1, unknown="prior").cols.index) == [(9, 9), (1, 0)]


@pytest.mark.parametrize("name", [name for name in LABELS if name != "missing"])
def test_every_kind_of_label_finds_its_row(name):
    rows = LABELS[name]
    fit, places = fit_with(rows), np.flatnonzero(~rows.to_flat_index().isna())
    for keys in (rows[places], list(rows[places])):
        assert fit.predict(keys, "a", by="label") == pytest.approx(places + 1)


def test_large_ids_are_not_confused():
    fit = fit_with([2**62, 2**62 + 1, 2**62 + 2])
    for keys in ([2**62 + 1, np.nan], pd.Series([2**62 + 1, None], dtype="Int64")):
        found = fit.predict(keys, "a", by="label", unknown="nan")
        np.testing.assert_allclose(found, [2, np.nan])


@pytest.mark.parametrize(
    ("rows", "options", "error", "message"),
    [
        (0, {"by": "id"}, ValueError, "by must be one of.*'label', 'position'.*not 'id'"),
        (0, {"unknown": None}, ValueError, "unknown must be one of.*'nan'.*not None"),
        ("w", {}, IndexError, "rows has 'w'.*unknown='prior'"),
        (3, {}, IndexError, "rows has 3.*0 to 2.*unknown='prior'"),
        (-1, {"unknown": "nan"}, IndexError, "rows has -1"),
        (0.5, {"unknown": "nan"}, TypeError, "rows must hold integers"),
        ([True, False, True], {"unknown": "prior"}, TypeError, "rows must hold integers"),
        (np.ma.masked_equal(["x", "y"], "x"), {}, TypeError, "masked"),
        (iter("xy"), {"unknown": "prior"}, TypeError, "rows is a .*iterator; pass a list"),
        ([["x"], ["y", "z"]], {}, ValueError, "ragged"),
    ],
)
def test_bad_ids(rows, options, error, message):
    with pytest.raises(error, match=message):
        fit_with(list("xyz")).predict(rows, "a", **options)


def test_unseen_ids_leave_the_rest_of_a_batch_alone(solver, long):
    fit, users, films = solver(by_id(long)), [100, 101, 999, 999], [501, 999, 501, 999]
    prior, gaps = (fit.predict(users, films, unknown=how) for how in ("prior", "nan"))
    assert prior[0] == gaps[0] == fit.predict(100, 501)
    assert np.isnan(gaps[1:]).all()
    whole = fit.to_array()
    assert prior[1:] == pytest.approx([whole[1].mean(), whole[:, 1].mean(), whole.mean()], abs=0.2)
    assert fit.predict(999, 501, unknown="prior") == prior[2]


def test_positions_past_the_end_are_unseen(noisy):
    fit = lrcore.admira(noisy.astype(np.float32), 3)
    found = fit.predict(np.int8([[60], [127]]), [0, 1], unknown="prior")
    assert found.dtype == np.float32
    np.testing.assert_allclose(found, [fit.to_array().mean(axis=0)[:2]] * 2, atol=1e-6)
    wider = fit.transform(np.c_[noisy[:2], [5, np.nan]], unknown="nan")
    np.testing.assert_array_equal(wider, np.c_[fit.transform(noisy[:2]), [5, np.nan]])


def test_an_unseen_id_has_a_wider_interval(long):
    fit = lrcore.complete(by_id(long))
    low, high = fit.interval([100, 999], 501, unknown="prior")
    assert (low[0], high[0]) == fit.interval(100, 501)
    assert high[1] - low[1] > 2 * (high[0] - low[0])
    assert (low + high) / 2 == pytest.approx(fit.predict([100, 999], 501, unknown="prior"))
    assert np.isnan(fit.interval(999, 501, unknown="nan")).all()


def test_new_users_who_rated_a_new_film(solver, long):
    fit = solver(by_id(long))
    new = pd.DataFrame({"user": [1, 1, 1, 2], "film": [501, 502, 7, 503], "stars": [5.0, 4, 3, 2]})
    with pytest.raises(ValueError, match=r"column 7, .*unknown='prior'"):
        fit.transform(by_id(new))
    prior, gaps = (fit.transform(by_id(new), unknown=how) for how in ("prior", "nan"))
    for found in (prior, gaps):
        pd.testing.assert_frame_equal(found.iloc[:, :-1], fit.transform(by_id(new.drop(2))))
        assert found.loc[1, 7] == 3
    assert np.isnan(gaps.loc[2, 7])
    assert prior.loc[2, 7] == pytest.approx(prior.loc[2].mean(), abs=0.3)


def test_a_table_with_none_of_the_columns_is_not_answered_by_the_prior():
    pl = pytest.importorskip("polars")
    with pytest.raises(ValueError, match="none of the data's columns"):
        fit_with(range(3)).transform(pl.DataFrame({"A": [1], "B": [2]}), unknown="prior")


@pytest.mark.parametrize(("rows", "key"), [([7, 8], "8"), (["7", "8"], 8)])
def test_ids_that_differ_only_in_being_text_are_pointed_out(rows, key):
    message = f"{key!r}, which is not a label of the data, though {rows[1]!r} is"
    with pytest.raises(IndexError, match=message):
        fit_with(rows).predict(key, "a", by="label")
    with pytest.warns(UserWarning, match=message):
        assert np.isnan(fit_with(rows).predict(key, "a", by="label", unknown="nan"))
