"""
A picture from diffraction patterns
===================================

A detector records intensities, and loses the phases. Through six random masks, they are rank-one
measurements of ``x x'``, where ``x`` is the picture. That matrix would take 4 GB, and is never
formed. The alternative is to go back through the masks with the phases of a blank picture.
"""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import skimage.data
from scipy.fft import fft2, ifft2
from scipy.sparse.linalg import LinearOperator

import lrcore

random, picture = np.random.default_rng(0), skimage.data.camera()[::4, ::4] / 255
masks = np.exp(2j * np.pi * random.random((6, 128, 128, 1)))


def diffract(columns: Any) -> Any:
    fields = fft2(masks * columns.reshape(128, 128, -1), axes=(1, 2), norm="ortho")
    return fields.reshape(masks.size, -1)


def go_back(columns: Any) -> Any:
    fields = ifft2(columns.reshape(6, 128, 128, -1), axes=(1, 2), norm="ortho")
    return (masks.conj() * fields).sum(axis=0).reshape(picture.size, -1)


F = LinearOperator((masks.size, picture.size), diffract, go_back, diffract, complex, go_back)
intensities = random.poisson(3000 * abs(F @ picture.ravel()) ** 2) / 3000

fit = lrcore.admira(intensities, rank=1, operator=lrcore.operators.RankOne(F, F), psd=True)

# %%
# The leading vector is the picture, up to one phase.

blank = np.exp(1j * np.angle(F @ np.ones(picture.size)))
found = {
    "A blank's phases": abs(go_back(intensities**0.5 * blank)).reshape(128, 128) / 6,
    "lrcore.admira": abs(fit.U[:, 0]).reshape(128, 128) * fit.s[0] ** 0.5,
}
error = {name: np.linalg.norm(x - picture) / np.linalg.norm(picture) for name, x in found.items()}
assert error["lrcore.admira"] < 0.03 < error["A blank's phases"]

shown = {"One pattern": intensities[: picture.size].reshape(128, 128)}
shown |= {f"{name}: error {error[name]:.3f}": x for name, x in found.items()}
figure, row = plt.subplots(1, 3, figsize=(10, 3.6), layout="constrained")
for axes, (title, image) in zip(row, shown.items(), strict=True):
    axes.imshow(image, cmap="gray", vmin=0, vmax=1)
    axes.set(title=title, xticks=[], yticks=[])
plt.show()
