"""
Completion with features
========================

Each of 2000 compounds and 1000 targets has some features, and a pair's affinity is
``compound @ X @ target`` for an ``X`` of low rank. Only 3000 pairs have been tested, so many
compounds have none. The alternative is ridge regression on all products of two features.
"""

import matplotlib.pyplot as plt
import numpy as np
from sklearn.linear_model import RidgeCV

import lrcore

random = np.random.default_rng(0)
compounds, targets = random.normal(1, 1, (2000, 40)), random.normal(size=(1000, 30))
affinity = compounds @ random.normal(size=(40, 3)) @ random.normal(size=(3, 30)) @ targets.T
affinity /= affinity.std()
i, j = random.integers(2000, size=3000), random.integers(1000, size=3000)
tested = affinity[i, j] + 0.2 * random.normal(size=3000)

fit = lrcore.admira(tested, operator=lrcore.operators.RankOne(compounds[i], targets[j]))

# %%
# Both are judged on the compounds that were never tested.

products = (compounds[i, :, None] * targets[j, None]).reshape(3000, -1)
ridge = RidgeCV(np.logspace(0, 4, 9), fit_intercept=False).fit(products, tested)
unseen = np.setdiff1d(np.arange(2000), i)
found = {
    "Ridge regression": compounds[unseen] @ ridge.coef_.reshape(40, 30) @ targets.T,
    f"lrcore.admira, rank {fit.rank}": compounds[unseen] @ fit @ targets.T,
}
theirs, ours = errors = [np.std(x - affinity[unseen]) for x in found.values()]
assert ours < theirs / 2

figure, row = plt.subplots(1, 2, figsize=(8, 4), sharex=True, sharey=True, layout="constrained")
for axes, (name, x), error in zip(row, found.items(), errors, strict=True):
    axes.scatter(affinity[unseen, :4], x[:, :4], s=3)
    axes.set(title=f"{name}: RMSE {error:.2f}", xlabel="True affinity")
row[0].set(ylabel="Predicted")
plt.show()
