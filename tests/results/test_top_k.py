"""Candidates, seen items, unseen ids and new rows, each against a sort of the scores."""

import pickle

import dask.array
import numpy as np
import pandas as pd
import pytest
import scipy.sparse

import lrcore
from helpers import coordinates

AMONG = [None, [40, 3, 3, 17, 5], {1, 2}, 7, [], [44, 99, 0, 50, 99]]


@pytest.fixture(params=["admira", "complete"])
def fit(request, noisy):
    return getattr(lrcore, request.param)(noisy)


def listed(among):
    if among is None:
        return np.arange(45)
    ids = dict.fromkeys([among] if isinstance(among, int) else among)
    return np.array(sorted(ids, key=lambda col: min(col, 45)), int)


def assert_best(found, scores, cols, k):
    """NaN is the score of what may not be chosen."""
    scores = np.c_[scores, np.full((len(scores), k), np.nan)]
    order = np.argsort(-scores, axis=1, kind="stable")[:, :k]
    values = np.take_along_axis(scores, order, axis=1)
    np.testing.assert_allclose(found.values, values, atol=1e-10)
    expected = np.where(np.isnan(values), -1, np.r_[cols, [-1] * k][order])
    np.testing.assert_array_equal(found.cols, expected)


@pytest.mark.parametrize("unknown", ["prior", "nan"])
@pytest.mark.parametrize("keep_seen", [False, True])
def test_rows_of_the_fit(fit, noisy, keep_seen, unknown):
    rows, seen = np.array([9, 70, 0, 9, 60]), np.pad(~np.isnan(noisy), (0, 60))
    for among in AMONG:
        cols = listed(among)
        scores = fit.predict(rows[:, None], cols, unknown=unknown)
        scores[seen[rows][:, cols] & (not keep_seen)] = np.nan
        found = fit.top_k(rows, 4, among=among, keep_seen=keep_seen, unknown=unknown)
        assert_best(found, scores, cols, 4)


@pytest.mark.parametrize("unknown", ["prior", "nan"])
def test_new_rows(fit, noisy, unknown, monkeypatch):
    monkeypatch.setattr("lrcore._results.top_k._SCORES_AT_A_TIME", 200)
    new = np.pad(noisy[:9], [(0, 1), (0, 60)], constant_values=np.nan)
    new[0, 50] = 1
    scores = np.where(np.isnan(new), fit.transform(new, unknown=unknown), np.nan)
    for among in AMONG:
        found = fit.top_k(new[:, :51], 4, among=among, unknown=unknown)
        assert_best(found, scores[:, listed(among)], listed(among), 4)


def test_new_rows_in_any_form_and_with_what_they_have_seen(truth, data):
    fit, (rows, cols, values) = lrcore.admira(data[:50], 3), coordinates(data[50:])
    sparse = scipy.sparse.coo_array((values, (rows, cols)), (10, 45))
    for new in (data[50:], data[50:].tolist(), sparse, lrcore.Observed(rows, cols, values)):
        found = fit.top_k(new, 3, keep_seen=True)
        np.testing.assert_array_equal(found.cols, np.argsort(-truth[50:])[:, :3])


def test_labels_of_new_rows_and_of_unseen_ids(noisy):
    frame = pd.DataFrame(noisy).add_prefix("film").add_prefix("user", axis=0)
    fit = lrcore.complete(frame[:50])
    new = fit.top_k(frame.iloc[50:, ::-1], 2).cols
    assert list(new.index) == list(frame.index[50:])
    np.testing.assert_array_equal(new, fit.top_k(noisy[50:], 2).cols)

    options = {"among": ["film1", "sequel"], "keep_seen": True, "unknown": "prior"}
    best = fit.top_k(["guest", "user1"], 3, **options).cols
    assert list(best.index) == ["guest", "user1"]
    assert [set(row.dropna()) for _, row in best.iterrows()] == [{"film1", "sequel"}] * 2


def test_times_as_columns_stay_times_beside_padding():
    days = pd.date_range("2020", periods=2, unit="ns")
    fit = lrcore.admira(pd.DataFrame([[1, 2], [2, np.nan]], columns=days), 1)
    assert fit.top_k(1, 2).cols[0] == days[1]


def test_seen_items_need_no_data(fit, tmp_path):
    fit.save(tmp_path / "fit.npz", with_data=False)
    found = lrcore.load(tmp_path / "fit.npz").top_k([3], 5, keep_seen=True)
    assert_best(found, fit.to_array()[[3]], np.arange(45), 5)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"among": [45]}, IndexError, "among has 45.*unknown="),
        ({"among": [[1, 2]]}, ValueError, r"among must be a list.*\(1, 2\)"),
        ({"keep_seen": "yes"}, TypeError, "keep_seen"),
        ({"rows": [[1], [2]]}, ValueError, "rows has 1 columns"),
        ({"rows": np.zeros((1, 1, 1), int)}, ValueError, r"rows must be.*\(1, 1, 1\)"),
    ],
)
def test_bad_arguments(data, options, error, message):
    with pytest.raises(error, match=message):
        lrcore.admira(data, 3).top_k(**{"rows": 0, "k": 1, **options})


@pytest.mark.parametrize("most_copied", [0, 2**22])
def test_clicks_hold_nothing_to_rank_by(data, most_copied, tmp_path, monkeypatch):
    monkeypatch.setattr("lrcore._results.source._MOST_BYTES_COPIED", most_copied)
    clicks = data * 0 + 1
    fits = [lrcore.complete(clicks), lrcore.lrmc(5 * clicks, 1), lrcore.soft_impute(clicks, 1.0)]
    fits[2].save(tmp_path / "fit.npz", with_data=False)
    fits += [lrcore.load(tmp_path / "fit.npz"), pickle.loads(pickle.dumps(fits[1]))]
    for fit in [*fits, lrcore.dask.admira(dask.array.from_array(clicks), 1)]:
        with pytest.warns(UserWarning, match="nothing to rank by"):
            fit.top_k([0], 3, keep_seen=True)
    clicks[-1, -1] = 2
    assert lrcore.admira(clicks, 1).top_k([0], 3).cols.shape == (1, 3)


@pytest.mark.parametrize("dtype", ["f4", "f8"])
@pytest.mark.parametrize("rank", [1, 3, 5, 8, 17, 33])
def test_one_row_and_many_at_lengths_that_fill_no_vector(rank, dtype):
    start = lrcore.datasets.make_low_rank((101, 203), rank, dtype=dtype)
    seen = np.random.default_rng(0).random(start.shape) < 0.8
    fit = lrcore.admira(np.where(seen, start.to_array(), np.nan), rank, init=start)
    scores = np.where(seen, -np.inf, fit.to_array())
    for rows in (100, [3, 4], np.arange(101)):
        best = fit.top_k(rows, 7)
        expected = np.sort(scores[rows])[..., :-8:-1]
        np.testing.assert_allclose(best.values, expected, atol=1e-4)
        found = np.take_along_axis(scores[rows], best.cols, axis=-1)
        np.testing.assert_allclose(found, expected, atol=1e-4)
