"""
Ratings
=======

``complete`` learns tastes from a long table of ratings, with nothing to tune. The alternative is
the mean plus an offset for each user and each film, which is hard to beat for users who rate
little.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import lrcore

users, films, tastes = 3000, 600, 6
random = np.random.default_rng(0)
chance = np.outer(random.lognormal(0, 1, users), random.lognormal(0, 1, films)) / 40
user, film = np.nonzero(random.random(chance.shape) < chance)
liking = random.normal(0, 0.25, (users, tastes)) @ random.normal(size=(tastes, films))
liking += random.normal(3.4, 0.4, (users, 1)) + random.normal(0, 0.4, films)
stars = random.normal(liking[user, film], 0.6).round().clip(1, 5)
ratings = pd.DataFrame({"user": user, "film": [f"film {j}" for j in film], "stars": stars})
test = ratings.sample(frac=0.15, random_state=0)
train = ratings.drop(test.index)

# %%
# Ids that the fit never saw get the prior. For a list of what to watch next, use ``recommend``.

fit = lrcore.complete(lrcore.Observed.from_frame(train, "user", "film", "stars"))
ours = fit.predict(test.user, test.film, unknown="prior")

# %%
# The offsets are shrunk, as if each had three more ratings at the mean.

rest, simple = train.stars - train.stars.mean(), train.stars.mean()
for side in ["film", "user"] * 3:
    offsets = rest.groupby(train[side]).sum() / (train[side].value_counts() + 3)
    rest -= train[side].map(offsets)
    simple += test[side].map(offsets).fillna(0)

squares = pd.DataFrame({"Offsets": simple, "lrcore.complete": ours}).sub(test.stars, axis=0) ** 2
rmse = squares.mean() ** 0.5
assert rmse["lrcore.complete"] < 0.95 * rmse["Offsets"]

given = test.user.map(train.user.value_counts()).fillna(0)
groups = pd.cut(given, [-1, 9, 29, 99, films], labels=["0 to 9", "10 to 29", "30 to 99", "More"])
by_group = squares.groupby(groups, observed=True).mean() ** 0.5
axes = by_group.rename(columns=lambda name: f"{name}: {rmse[name]:.3f} overall").plot.bar(
    rot=0, figsize=(7, 4), xlabel="Ratings that the user has given", ylabel="Test RMSE, in stars"
)
axes.set_ylim(0, 1.2)
plt.show()
