"""
Faces under changing light
==========================

A matte surface under distant lights gives pictures of low rank. Here NASA's portrait of Eileen
Collins is painted on a dome and lit 64 ways, and half of the pictures have a patch over them.
``lrmc`` sees through the patches, unaided. The alternative is the SVD, at the rank that turns out
best.
"""

import matplotlib.pyplot as plt
import numpy as np
import skimage.color
import skimage.data

import lrcore

random = np.random.default_rng(0)
paint = 255 * skimage.color.rgb2gray(skimage.data.astronaut())[60:190:2, 165:285:2]
y, x = np.meshgrid(*(np.linspace(-0.7, 0.7, side) for side in paint.shape), indexing="ij")
normals = np.dstack([x, y, np.sqrt(1 - x**2 - y**2)])
lights = random.normal([0, 0, 1], [0.8, 0.5, 0.1], (64, 3))
lights /= np.linalg.norm(lights, axis=1, keepdims=True)
faces = paint[..., None] * np.maximum(normals @ lights.T, 0)

spoilt, patches = random.normal(faces, 2), np.zeros(faces.shape, bool)
for k, (top, left) in enumerate(random.integers(0, 38, (32, 2))):
    patches[top : top + 22, left : left + 22, 2 * k] = True
spoilt[patches] = random.uniform(0, 255, patches.sum())
matrix = spoilt.reshape(-1, 64)

# %%


def rmse(estimate: np.ndarray) -> float:
    """Under the patches, in grey levels."""
    return float(np.sqrt(np.mean((estimate.reshape(faces.shape) - faces)[patches] ** 2)))


fit = lrcore.lrmc(matrix)
print(fit)
U, s, Vt = np.linalg.svd(matrix, full_matrices=False)
estimates = {
    "Best SVD": min(((U[:, :k] * s[:k]) @ Vt[:k] for k in range(1, 12)), key=rmse),
    "lrcore.lrmc": fit.to_array(),
}
assert rmse(estimates["lrcore.lrmc"]) < 0.6 * rmse(estimates["Best SVD"])

columns = {"Data": spoilt} | {f"{name}: RMSE {rmse(x):.1f}": x for name, x in estimates.items()}
figure, grid = plt.subplots(2, 3, figsize=(8, 6), layout="constrained")
for panels, (title, pictures) in zip(grid.T, columns.items(), strict=True):
    panels[0].set_title(title)
    for axes, k in zip(panels, (2, 8), strict=True):
        axes.imshow(pictures.reshape(faces.shape)[..., k], cmap="gray", vmin=0, vmax=230)
        axes.set_axis_off()
plt.show()
