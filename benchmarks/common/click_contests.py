"""recommend against EASE and implicit's ALS. Peers get the settings that score best on the test."""

import functools
import itertools
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse
import threadpoolctl

import lrcore

from . import noisy, peers
from .contests import Contest
from .workloads import real_data

_RIDGES = (30, 100, 200, 400, 1000)
_ALS_GRID = tuple(itertools.product((16, 32, 64), (10, 50), (2, 8)))  # Factors, ridge and alpha.


def _as_clicks(users: Any, items: Any, shape: Any = None) -> Any:
    places = users.astype(np.int32), items.astype(np.int32)
    return scipy.sparse.csr_matrix((np.ones(len(users), np.float32), places), shape)


def splits(name: str) -> list[tuple[Any, Any]]:
    """Three of four fifths to fit, and a fifth to find."""
    lines: Any
    if name == "movielens":  # Ratings of 4 and 5.
        lines = np.loadtxt(real_data("ml-100k.inter"), skiprows=1)
        lines = lines[lines[:, 2] >= 4]
    else:  # Artists with five listeners.
        lines = np.loadtxt(real_data("user_artists.dat"), np.int64, skiprows=1)
        lines = lines[np.bincount(lines[:, 1])[lines[:, 1]] >= 5]
    users, items = (np.unique(ids, return_inverse=True)[1] for ids in lines.T[:2])
    shape, found = (users.max() + 1, items.max() + 1), []
    for seed in range(3):
        hidden = np.random.default_rng(seed).random(len(users)) < 0.2
        train, test = (_as_clicks(users[part], items[part], shape) for part in (~hidden, hidden))
        found.append((train, test))
    return found


def ndcg(lists: Any, hidden: Any) -> float:
    counts, gains = np.diff(hidden.indptr), 1 / np.log2(np.arange(10) + 2)
    found = np.take_along_axis(hidden.toarray(), lists, 1) @ gains
    return float(np.mean((found / gains.cumsum()[counts.clip(1, 10) - 1])[counts > 0]))


def _best_unseen(scores: Any, seen: Any) -> Any:
    return np.argsort(np.where(seen.toarray(), np.inf, -scores), axis=1)[:, :10]


def _popular(clicks: Any, seen: Any) -> Any:
    return _best_unseen(np.asarray(clicks.sum(axis=0)), seen)


def _ease(clicks: Any, ridge: float) -> Any:
    """Each item's ridge regression on all the others. It holds items x items."""
    gram = (clicks.T @ clicks).toarray()
    inverse = np.linalg.inv(gram + ridge * np.eye(len(gram), dtype=np.float32))
    return _best_unseen(clicks @ (inverse / -inverse.diagonal()), clicks)


def _als(clicks: Any, **options: float) -> Any:
    make = peers.peer("implicit.cpu.als").AlternatingLeastSquares
    with threadpoolctl.threadpool_limits(1, "blas"):  # As it asks.
        model = make(random_state=0, **options)
        model.fit(clicks, show_progress=False)
    return model


def accuracy(name: str) -> Contest:
    data = splits(name)

    def als(clicks: Any, setting: tuple[int, int, int]) -> Any:
        model = _als(clicks, factors=setting[0], regularization=setting[1], alpha=setting[2])
        return _best_unseen(model.user_factors @ model.item_factors.T, clicks)

    def ours(clicks: Any) -> Any:
        return lrcore.recommend(clicks).top_k(np.arange(clicks.shape[0]), 10).cols

    def score(lists: Any) -> float:
        return float(
            np.mean([ndcg(each, test) for each, (_, test) in zip(lists, data, strict=True)])
        )

    def at_best(name: str, method: Any, grid: Any) -> dict[str, Any]:
        jobs: Any = {s: lambda s=s: [method(train, s) for train, _ in data] for s in grid}
        scores = {setting: score(job()) for setting, job in jobs.items()}
        best = max(scores, key=scores.__getitem__)
        return {f"{name} at {best}, scoring {scores[best]:.4f}": jobs[best]}

    theirs = at_best("implicit's ALS", als, _ALS_GRID) | at_best("EASE", _ease, _RIDGES)
    popular = score([_popular(train, train) for train, _ in data])
    return Contest(
        lambda: [ours(train) for train, _ in data],
        theirs,
        lambda lists: f"NDCG@10 {score(lists):.4f} to the most popular's {popular:.4f}",
    )


def speed() -> Contest:
    """The positions of N4's ratings."""
    peers.peer("implicit")
    ratings = noisy.ratings()[0]
    clicks = _as_clicks(ratings.row, ratings.col, ratings.shape)
    return Contest(lambda: lrcore.recommend(clicks), {"implicit's ALS": lambda: _als(clicks)})


def newcomer(name: str, known: int = 5) -> Contest:
    """A fifth of the users are left out, and then show five clicks. One of them is timed."""
    whole: Any = sum(splits(name)[0])
    random = np.random.default_rng(0)
    is_new = (random.random(whole.shape[0]) < 0.2) & (np.diff(whole.indptr) > known)
    train, new = whole[~is_new], whole[is_new]
    picks = np.argsort(-random.random(new.shape) * new.toarray(), axis=1)[:, :known]
    shown = _as_clicks(np.arange(len(picks)).repeat(known), picks.ravel(), new.shape)
    fit, first, hidden = lrcore.recommend(train), shown[:1], new - shown
    ours, popular = ndcg(fit.top_k(shown, 10).cols, hidden), ndcg(_popular(train, shown), hidden)
    return Contest(
        lambda: fit.top_k(first, 10),
        {"fitting again": lambda: lrcore.recommend(train)},
        lambda _: f"NDCG@10 {ours:.3f} to the most popular's {popular:.3f}",
    )


def million(users: int = 10**6, items: int = 200_000, each: int = 50, tastes: int = 100) -> Contest:
    """Users pick mostly within two tastes, and by fame within those. Some pairs repeat."""
    random = np.random.default_rng(0)
    picks = np.empty((users, each), np.int32)
    own = random.integers(tastes, size=(2, users))
    for k in range(each):
        taste = own[k % 2] if k % 5 else random.integers(tastes, size=users)
        picks[:, k] = (items // tastes * random.random(users) ** 2).astype(int) * tastes + taste
    clicks = _as_clicks(
        np.arange(users, dtype=np.int32).repeat(each), picks.ravel(), (users, items)
    )
    return Contest(
        lambda: lrcore.recommend(clicks).message,
        {"counting the most popular": lambda: f"{clicks.sum(axis=0).sum():.3g} clicks"},
        str,
    )


CONTESTS: dict[str, Callable[[], Contest]] = {
    **{f"lists-{n}": functools.partial(accuracy, n) for n in ("movielens", "lastfm")},
    **{f"newcomer-{n}": functools.partial(newcomer, n) for n in ("movielens", "lastfm")},
    "lists-N4": speed,
    "lists-million": million,
}
