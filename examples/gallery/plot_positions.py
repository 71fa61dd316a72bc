"""
Sensors from radio ranges
=========================

Six hundred sensors lie round a bay. Each measures its distance to those within range, with 5% of
noise, and four know where they are. The alternative is classical scaling of the shortest paths,
which go round the bay and so straighten it.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy.linalg import orthogonal_procrustes
from scipy.sparse.csgraph import shortest_path
from scipy.spatial.distance import cdist

import lrcore

random = np.random.default_rng(0)
angles = np.sort(random.uniform(0.6, 5.7, 600))
places = np.column_stack([np.cos(angles), np.sin(angles)]) * random.uniform(55, 100, (600, 1))
apart = cdist(places, places)
ranges = np.where(apart < 20, apart * random.normal(1, 0.05, apart.shape), np.nan)
anchors = [0, 200, 400, 599]

fit = lrcore.locate(ranges, anchors={k: places[k] for k in anchors})

# %%
# The alternative gets the rigid motion that suits it best.

squares = shortest_path(np.nan_to_num(ranges), directed=False) ** 2
centring = np.eye(600) - 1 / 600
values, vectors = np.linalg.eigh(centring @ squares @ centring / -2)
scaled, middle = vectors[:, -2:] * values[-2:] ** 0.5, places.mean(axis=0)
found = {
    "Shortest paths": scaled @ orthogonal_procrustes(scaled, places - middle)[0] + middle,
    "lrcore.locate": fit.positions,
}
error = {name: np.linalg.norm(x - places, axis=1).mean() for name, x in found.items()}
assert error["lrcore.locate"] < 1 < error["Shortest paths"]

figure, row = plt.subplots(1, 2, figsize=(9, 4.5), sharex=True, sharey=True, layout="constrained")
for axes, (name, x) in zip(row, found.items(), strict=True):
    axes.scatter(*places.T, s=14, color="0.8", label="Truth")
    axes.scatter(*x.T, s=4, label="Found")
    axes.scatter(*places[anchors].T, marker="^", color="C3", label="Anchors")
    axes.set(title=f"{name}: {error[name]:.2f} m off", aspect="equal")
row[1].legend(loc="center")
plt.show()
