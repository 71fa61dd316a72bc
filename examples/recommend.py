"""From a long table of ratings to lists of what each user may pick next, and how they may rate it.

Usage: python examples/recommend.py [ratings.csv]

The file has the columns user and item, and rating if there are ratings. Without a file, the example
makes one up.

The two questions need two calls. `recommend` learns from which items a user picked, and makes the
list. `complete` learns from the values, and predicts a rating. Its highest predictions make a poor
list, because they favour obscure items that a few people loved.
"""

import sys
from typing import Any

import numpy as np
import pandas as pd

import lrcore


def make_ratings(users: int = 800, items: int = 300, each: int = 25) -> Any:
    """People pick what is well known and to their taste, and rate it by its quality too."""
    random = np.random.default_rng(0)
    taste = random.normal(size=(users, 4)) @ random.normal(size=(4, items))
    fame, quality = random.normal(size=(2, items))
    picks = np.argsort(taste + fame + random.gumbel(size=taste.shape))[:, -each:].ravel()
    user = np.arange(users).repeat(each)
    stars = 2.3 + 0.3 * taste[user, picks] + random.normal(0.6 * quality[picks], 0.5)
    films = [f"film {j}" for j in picks]
    return pd.DataFrame({"user": 1000 + user, "item": films, "rating": stars.round().clip(1, 5)})


def main(log: Any) -> None:
    lists = lrcore.recommend(lrcore.Observed.from_frame(log, "user", "item"))
    print(lists)
    stars = None
    if "rating" in log:
        rated = lrcore.Observed.from_frame(log, "user", "item", "rating", duplicates="last")
        stars = lrcore.complete(rated)

    length = min(3, lists.shape[1])
    for user in lists.row_labels[:3]:
        for item in lists.top_k(user, length).cols.dropna():
            guess = f", likely rating {stars.predict(user, item):.1f}" if stars else ""
            print(f"user {user}: {item}{guess}")
    item = lists.col_labels[0]
    print(f"like {item}:", ", ".join(map(str, lists.similar(item, length).cols.dropna())))


if __name__ == "__main__":
    main(pd.read_csv(sys.argv[1]) if len(sys.argv) > 1 else make_ratings())
