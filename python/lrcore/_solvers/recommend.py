"""Lists from clicks: the choice of settings, on clicks that are held out."""

from __future__ import annotations

import functools
from typing import NamedTuple

import numpy as np

from .._base.memory import require_memory
from .._base.runtime import serial_blas
from .._base.threads import on_threads
from .._base.types import Array, Seed
from .._input.clicks import read_clicks, warn_if_a_log
from .._input.coordinates import Entries
from .._input.excerpts import places_of_rows
from .._input.labels import labels_of
from .._input.observations import ListedObservations
from .._input.scalars import check_random_state, check_rank, check_threads
from .._results.fit import warn_unless_converged
from .._results.list_fit import ListFit, as_strengths
from .._results.source import Source
from .._results.top_k import best_of_product
from .item_filter import ItemFilter, Settings

# Where the last singular value is still this share of the knee's, twice as many terms gained up to
# 5% on real data. They are tried if the lists are plainly personal, and take under 256 MB.
_USUAL_RANK, _CUT_SHORT, _PLAINLY_BETTER, _MOST_DOUBLED = 200, 0.6, 1.2, 2**26
_BEYOND_CHANCE = 1.02  # They are kept if they gain this much.
# Enough users to tell settings apart by about 1%. They give up this share of their clicks: more
# would tune for sparser data than the fit's.
_MOST_USERS_TESTED, _SHARE_HELD = 3000, 0.15
# Each trial scores every item for each of them, so among very many items a third must do.
_FEWEST_USERS_TESTED, _SCORES_PER_TRIAL = 1000, 2**27
_FEWEST_HELD = 50  # With fewer, a choice would be chance.
# Settings are chosen on longer lists than are reported, whose scores are less noisy.
_CHOSEN_AT, _REPORTED_AT = 30, 10

_USUAL = Settings(knee=0.15, steepness=1.5, tilt=0.0, popularity=0.01, count_power=0.0)
_MOST_POPULAR = _USUAL._replace(knee=0.0, popularity=1.0)
# Each setting in turn takes the best of these. The knee has the most effect, and comes round again.
_KNEES = ("knee", (0.01, 0.025, 0.06, 0.15, 0.3, 0.6, 0.9))
_TRIALS = (
    _KNEES,
    ("steepness", (1.0, 1.5, 2.5, 4.0)),
    ("tilt", (-0.4, -0.25, -0.1, 0.0, 0.1, 0.25)),
    _KNEES,
    ("popularity", (0.01, 0.1, 1.0)),
    ("count_power", (0.0, 0.5, 1.0)),
)


def recommend(
    data: object,
    *,
    max_rank: int | None = None,
    random_state: Seed = 0,
    n_threads: int | None = None,
) -> ListFit:
    """Learn what each user is likely to pick next, from clicks, plays, purchases or ratings.

    It filters a partial SVD of the clicks, and chooses the filter on some that it holds out. To
    predict the value of a rating, use :func:`complete`.

    Parameters
    ----------
    data : array_like, sparse array, table or Observed
        Users by items. A positive entry was picked; zero, NaN or none was not. A pair that a sparse
        matrix repeats is summed. For a log with a line for each click, pass
        ``Observed.from_frame(log, "user", "item")``.
    max_rank : int, optional
        The most terms: by default 200, or 400 where that helps. The fit takes 4 bytes a term for
        each user, and 8 for each item.
    random_state, n_threads
        As for :func:`admira`.

    Examples
    --------
    >>> clicks = [[1, 1, 0, 0], [1, 1, 0, 0], [1, 0, 0, 0], [0, 0, 1, 1], [0, 0, 1, 1]]
    >>> fit = recommend(clicks)
    >>> fit.top_k(2, 1).cols.tolist(), fit.top_k([[0, 0, 0, 1]], 1).cols.tolist()
    ([1], [[2]])
    """
    threads = check_threads(n_threads)
    warn_if_a_log(data)
    with on_threads(threads), serial_blas:
        clicks, labels = read_clicks("data", data)._entries, labels_of(data)
        (m, n), count = clicks.shape, len(clicks.values)
        if count == 0:
            raise ValueError("data has no clicks: every entry is zero or missing")
        if max_rank is None:
            rank, doubled = min(_USUAL_RANK, m, n), min(2 * _USUAL_RANK, m, n)
        else:
            rank = doubled = check_rank("max_rank", max_rank, (m, n))
        needed = 4 * rank * (m + 10 * n) + 40 * count
        require_memory(needed, f"recommend on {m} x {n}", "lower max_rank, or renumber unused ids")
        random = check_random_state(random_state)
        typical = float(np.quantile(clicks.values, 0.5, method="lower"))

        choice = _Choice(_USUAL, rank, None, None)
        if (split := _hold_out(clicks, random)) is not None:
            choice = _choose(split, ItemFilter(split.rest, rank, random, threads), typical)
            if choice.wants_more and rank < doubled <= _MOST_DOUBLED / (m + n):
                other = _choose(split, ItemFilter(split.rest, doubled, random, threads), typical)
                if (other.score or 0) > _BEYOND_CHANCE * (choice.score or 0):
                    choice = other
        del split
        settings, model = choice.settings, ItemFilter(clicks, choice.rank, random, threads)
        fit = model.fit(as_strengths(clicks, typical, settings.count_power), settings)
    fit.score, fit.popular_score = choice.score, choice.popular_score
    fit.settings, fit._typical = settings._asdict(), typical
    fit._source = Source(ListedObservations(clicks), labels)
    if settings == _MOST_POPULAR:
        fit._remarks = ("nothing beat the most popular items, so every list is of those",)
    warn_unless_converged("recommend", fit)
    return fit


class _Split(NamedTuple):
    rest: Entries  # All but the held clicks.
    shown: Entries  # These two have a row for each tested user.
    held: Entries


class _Choice(NamedTuple):
    settings: Settings
    rank: int
    score: float | None
    popular_score: float | None
    wants_more: bool = False


def _hold_out(clicks: Entries, random: np.random.Generator) -> _Split | None:
    active = np.flatnonzero(np.bincount(clicks.rows) > 1)
    tested = np.clip(_SCORES_PER_TRIAL // clicks.shape[1], _FEWEST_USERS_TESTED, _MOST_USERS_TESTED)
    users = np.sort(random.permutation(active)[:tested])
    places, counts = places_of_rows(clicks, users)
    is_held = random.random(len(places)) < _SHARE_HELD
    if is_held.sum() < _FEWEST_HELD:
        return None
    own, shape = np.arange(len(users), dtype=np.int32).repeat(counts), (len(users), clicks.shape[1])
    shown, held = (
        Entries(own[part], clicks.cols[places[part]], clicks.values[places[part]], shape)
        for part in (~is_held, is_held)
    )
    rows, cols, values = (np.delete(array, places[is_held]) for array in clicks[:3])
    return _Split(Entries(rows, cols, values, clicks.shape), shown, held)


def _choose(split: _Split, model: ItemFilter, typical: float) -> _Choice:
    users, items = map(np.arange, split.shown.shape)

    @functools.cache
    def coordinates(count_power: float) -> Array:
        return model.coordinates(as_strengths(split.shown, typical, count_power))

    @functools.cache
    def scores(settings: Settings) -> tuple[float, float]:
        left, right = coordinates(settings.count_power), model.outward(settings)
        lists = best_of_product(left, right, users, items, split.shown, _CHOSEN_AT).cols
        return _ndcg(lists, split.held), _ndcg(lists[:, :_REPORTED_AT], split.held)

    best = _USUAL
    for name, values in _TRIALS:
        best = max([best, *(best._replace(**{name: value}) for value in values)], key=scores)
    score, popular = scores(best)[1], scores(_MOST_POPULAR)[1]
    if score < popular:
        return _Choice(_MOST_POPULAR, model.rank, popular, popular)
    wants_more = score > _PLAINLY_BETTER * popular and model.last_over_knee(best) > _CUT_SHORT
    return _Choice(best, model.rank, score, popular, wants_more)


def _ndcg(lists: Array, held: Entries) -> float:
    """A hit at place p counts 1 / log2(1 + p). The mean over users, each against a perfect list."""
    (height, length), width = lists.shape, held.shape[1]
    wanted = held.rows.astype(np.int64) * width + held.cols
    listed = np.arange(height)[:, None] * width + lists
    hits = (wanted.take(wanted.searchsorted(listed), mode="clip") == listed) & (lists >= 0)
    gains, counts = 1 / np.log2(np.arange(length) + 2), np.bincount(held.rows, minlength=height)
    return float(np.mean((hits @ gains / gains.cumsum()[counts.clip(1, length) - 1])[counts > 0]))
