"""
Blood flow in ultrasound
========================

Tissue echoes 30 dB more strongly than the bubbles in a vessel, but moves as one. In complex frames
it is of low rank, and the bubbles are outliers to ``lrmc``. The alternative is the usual clutter
filter: drop the leading singular components, here as many as turn out best.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy.ndimage import gaussian_filter

import lrcore

side, frames = 50, 90
random = np.random.default_rng(0)
y, x, t = np.ogrid[:side, :side, :frames]
speckle = gaussian_filter(random.normal(size=(side, side, 2)) @ [1, 1j], 1)[..., None]
breath = 2 * y / side * np.sin(t / 13) + x / side * np.cos(t / 8)
tissue = 32 * speckle / speckle.std() * np.exp(1j * breath)

blood = np.zeros(tissue.shape, complex)
for bubble in range(9):
    along = (random.uniform(0, side) + random.uniform(0.2, 0.8) * t) % side
    depth = 10 + 15 * (bubble % 3) + 4 * np.sin(along / 7 + bubble % 3)
    blood += np.exp(-((y - depth) ** 2 + (x - along) ** 2) / 2 + 1j * random.normal(0, 0.4) * t)
blood = blood.reshape(-1, frames)
echoes = tissue.reshape(-1, frames) + blood + random.normal(0, 0.01, (*blood.shape, 2)) @ [1, 1j]

# %%


def error(estimate: np.ndarray) -> float:
    return float(np.linalg.norm(estimate - blood) / np.linalg.norm(blood))


fit = lrcore.lrmc(echoes)
U, s, Vt = np.linalg.svd(echoes, full_matrices=False)
flows = {
    "Best SVD filter": min(((U[:, k:] * s[k:]) @ Vt[k:] for k in range(1, 20)), key=error),
    "lrcore.lrmc": echoes - fit.to_array(),
}
assert error(flows["lrcore.lrmc"]) < error(flows["Best SVD filter"])

signals = {"Echoes, less 40 dB": echoes / 100, "Blood": blood}
signals |= {f"{name}: error {error(flow):.2f}": flow for name, flow in flows.items()}
figure, row = plt.subplots(1, 4, figsize=(12, 3.2), layout="constrained")
for axes, (title, signal) in zip(row, signals.items(), strict=True):
    decibels = 20 * np.log10(abs(signal[:, 45]).reshape(side, side) + 1e-9)
    image = axes.imshow(decibels, cmap="inferno", vmin=-30, vmax=0)
    axes.set(title=title, xticks=[], yticks=[])
figure.colorbar(image, shrink=0.8, label="dB, in one frame")
plt.show()
