"""recommend, against dense NumPy and the simple alternatives."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.sparse

import lrcore

STORED = Path(__file__).parents[1] / "stored"


def make_clicks(users=500, items=60, each=10, taste=1.0, seed=0):
    random = np.random.default_rng(seed)
    liking = taste * random.normal(size=(users, 3)) @ random.normal(size=(3, items))
    liking += random.normal(size=items) + random.gumbel(size=liking.shape)
    return 1.0 * (liking >= np.sort(liking)[:, [-each]])


def hits(lists, hidden):
    return np.take_along_axis(hidden, lists, 1).mean()


def best_unseen(scores, seen, k=5):
    return np.argsort(np.where(seen > 0, np.inf, -scores), axis=1, kind="stable")[:, :k]


WHOLE = make_clicks()
CLICKS = WHOLE * (np.random.default_rng(1).random(WHOLE.shape) < 0.8)
CLICKS[7], CLICKS[:, 11] = 0, 0
USERS = np.arange(len(CLICKS))


@pytest.fixture(scope="module")
def fit():
    return lrcore.recommend(CLICKS)


def test_the_scores_follow_the_formula():
    counts = CLICKS * np.random.default_rng(0).integers(1, 9, CLICKS.shape)
    fit = lrcore.recommend(counts)
    knee, steepness, tilt, popularity, count_power = fit.settings.values()
    by_user, by_item = CLICKS.sum(1, keepdims=True), CLICKS.sum(0)
    d = by_item.clip(1)
    _, s, Vt = np.linalg.svd(
        CLICKS / by_user.clip(1) ** (1 / 3) / d ** (1 / 3), full_matrices=False
    )
    gains = 1 / (1 + (s[int(np.ceil(knee * 58))] / s[:-1]) ** (2 * steepness))  # One item is empty.
    weights = Vt[:-1].T * gains @ Vt[:-1]
    weights *= (
        (d / d[:, None]) ** (1 / 3)
        * (d / (d @ by_item / by_item.sum())) ** tilt
        / (1 - weights.diagonal())
    )
    strengths = CLICKS * np.log2(1 + counts / np.median(counts[counts > 0])) ** count_power
    expected = strengths @ weights + popularity * by_item / np.count_nonzero(by_user)
    np.testing.assert_allclose(fit.to_array(), expected, atol=2e-3)
    np.testing.assert_allclose(fit.s, np.linalg.svd(expected)[1], atol=1e-3 * fit.s[0])
    np.testing.assert_allclose(fit.U.T[:50] @ fit.U[:, :50], np.eye(50), atol=1e-3)


def test_it_is_level_with_a_full_regression_and_beats_the_most_popular(fit):
    def of_regression(ridge):
        inverse = np.linalg.inv(CLICKS.T @ CLICKS + ridge * np.eye(60))
        return hits(best_unseen(CLICKS @ (inverse / -inverse.diagonal()), CLICKS), WHOLE)

    ours = hits(fit.top_k(USERS, 5).cols, WHOLE)
    assert ours > 0.97 * max(map(of_regression, [10, 30, 100, 300]))
    assert ours > 1.5 * hits(best_unseen(CLICKS.sum(0), CLICKS), WHOLE)
    assert fit.score > 1.5 * fit.popular_score
    assert f"{fit.score:.3f}, and the most popular's {fit.popular_score:.3f}" in repr(fit)


def test_new_users_are_scored_as_known_ones(fit):
    for options in {}, {"keep_seen": True}, {"among": [3, 5, 8, 13, 21, 34]}:
        known = fit.top_k(USERS[:20], 4, **options)
        for form in np.asarray, scipy.sparse.csr_array:
            new = fit.top_k(form(CLICKS[:20]), 4, **options)
            np.testing.assert_allclose(new.values, known.values, atol=1e-5)
    assert hits(fit.top_k(USERS, 20).cols, CLICKS) == 0
    assert hits(fit.top_k(CLICKS, 20).cols, CLICKS) == 0


def test_a_user_with_no_history_gets_the_most_popular(fit):
    counts = CLICKS.sum(0)
    for user, options in [([7], {}), ([999], {"unknown": "prior"}), (np.zeros((1, 60)), {})]:
        (items,) = fit.top_k(user, 60, **options).cols
        np.testing.assert_array_equal(counts[items], np.sort(counts)[::-1])


def test_without_tastes_it_is_no_worse_than_the_most_popular():
    fit = lrcore.recommend(make_clicks(taste=0))
    assert fit.score >= fit.popular_score


def test_many_small_tastes_get_more_terms():
    random = np.random.default_rng(0)
    users = np.arange(900).repeat(4)
    clicks = scipy.sparse.coo_array(
        (np.ones(3600), (users, users % 300 * 3 + random.integers(3, size=3600)))
    )
    assert lrcore.recommend(clicks).rank == 400


def test_counts_matter_where_they_tell_something():
    stray = np.random.default_rng(0).random(WHOLE.shape) < 0.15
    fit = lrcore.recommend(20 * WHOLE + stray)
    assert fit.settings["count_power"] > 0
    for scale in 1e-150, 1e150:
        scaled = lrcore.recommend((20 * WHOLE + stray) * scale)
        np.testing.assert_allclose(scaled.to_array(), fit.to_array(), atol=1e-4)


def test_every_form_gives_one_fit_and_repeats_are_counts():
    counts = (CLICKS * np.random.default_rng(0).integers(1, 4, CLICKS.shape)).astype(int)
    counts = counts[counts.any(1)][:, counts.any(0)]
    i, j = (np.repeat(k, counts[counts > 0]) for k in counts.nonzero())
    repeated = scipy.sparse.coo_array((np.ones(len(i), bool), (i, j)))
    log = pd.DataFrame({"user": 1000 + i, "item": [f"item {k:02}" for k in j]})[::-1]
    expected = lrcore.recommend(counts)
    for data in (
        np.where(counts, counts, np.nan),
        pd.DataFrame(counts),
        scipy.sparse.csc_matrix(counts),
        repeated,
        lrcore.Observed.from_frame(log, "user", "item"),
    ):
        fit = lrcore.recommend(data)
        np.testing.assert_array_equal(fit.to_array(), expected.to_array())
    assert repeated.nnz == len(i)
    names = [f"item {k:02}" for k in expected.top_k(3, 4).cols]
    assert fit.top_k(1003, 4).cols.tolist() == names
    guest = lrcore.Observed.from_frame(log[log.user == 1003].assign(user="guest"), "user", "item")
    assert fit.top_k(guest, 4).cols.loc["guest"].tolist() == names
    assert expected.top_k(repeated, 4).cols[3].tolist() == expected.top_k(3, 4).cols.tolist()


@pytest.mark.parametrize(
    "data", [[[1]], np.ones((1, 9)), np.ones((9, 1)), np.ones((40, 30)), np.eye(30), CLICKS.T]
)
def test_odd_data_give_finite_scores(data):
    fit = lrcore.recommend(data)
    assert np.isfinite(fit.to_array()).all()
    np.testing.assert_allclose(
        fit.top_k(data, 1, keep_seen=True).values[:, 0], fit.to_array().max(1), atol=1e-4
    )
    assert (fit.score is None) == ("too few" in fit.message)


def test_bad_input(fit):
    for data, error, words in [
        (np.zeros((3, 3)), ValueError, "no clicks"),
        ([[1, -2]], ValueError, "-2.0 at row 0, column 1"),
        ([[1, np.inf]], ValueError, "inf"),
        ([[1j]], TypeError, "complex"),
    ]:
        with pytest.raises(error, match=words):
            lrcore.recommend(data)
    with pytest.raises(ValueError, match="max_rank"):
        lrcore.recommend(CLICKS, max_rank=61)
    with pytest.raises(ValueError, match="positive"):
        fit.top_k(-CLICKS, 3)
    with pytest.warns(UserWarning, match="a line for each click"):
        lrcore.recommend(pd.DataFrame(np.argwhere(CLICKS)))
    assert lrcore.recommend(CLICKS, max_rank=6).rank == 6


def test_it_saves_and_loads(fit, tmp_path):
    fit.save(tmp_path / "fit.npz")
    for twin in lrcore.load(tmp_path / "fit.npz"), pickle.loads(pickle.dumps(fit)):
        assert (repr(twin), twin.settings) == (repr(fit), fit.settings)
        for users in [7, 8, 999], CLICKS[:9]:
            found, expected = (f.top_k(users, 5, unknown="prior") for f in (twin, fit))
            np.testing.assert_array_equal(found, expected)


def test_the_stored_files():
    unpickled = pickle.loads((STORED / "lists-4.pickle").read_bytes())
    for fit in lrcore.load(STORED / "lists-4.npz"), unpickled:  # Of the docstring's clicks.
        assert fit.top_k(2, 1).cols.tolist() == [1]
        assert fit.top_k([[0, 0, 0, 1], [0, 0, 0, 0]], 1).cols.tolist() == [[2], [0]]
