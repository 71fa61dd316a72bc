"""
Motion in a video
=================

As pixels by frames, a fixed camera's background is of low rank, and whatever moves is an outlier.
``lrmc`` finds the rank, and judges each pixel by its own noise. The alternative is the median frame
and one cutoff, which a passing cloud and rustling leaves both exceed.
"""

import matplotlib.pyplot as plt
import numpy as np
import skimage.data

import lrcore

random = np.random.default_rng(0)
scene = 0.8 * skimage.data.camera()[::5, ::5, None]
y, x, t = np.ogrid[: len(scene), : len(scene), :100]
light = 1 + 0.25 * np.sin(t / 9) * x / x.max()
rustle = np.where((y < 35) & (x < 22), 14, 2)
clip = random.normal(scene * light, rustle)
moving = np.zeros(clip.shape, bool)
for height, speed, shade in [(48, 1.3, 250), (72, -2.1, 235), (90, 1.7, 245)]:
    ball = np.hypot(y - height - 6 * np.sin(t / 5), x - (speed * t + height) % x.max()) < 6
    clip[ball], moving[ball] = shade, True

# %%

fit = lrcore.lrmc(clip.reshape(-1, clip.shape[2]))
print(fit)
masks = {
    "Median": abs(clip - np.median(clip, axis=2, keepdims=True)) > 25,
    "lrcore.lrmc": fit.outliers.toarray().reshape(clip.shape) != 0,
}
F = {name: 2 * (mask & moving).sum() / (mask.sum() + moving.sum()) for name, mask in masks.items()}
assert F["lrcore.lrmc"] > F["Median"] + 0.1

pictures = {"A frame": clip, "Its background, by lrmc": fit.to_array().reshape(clip.shape)}
pictures |= {f"{name}: F = {F[name]:.2f}": 255 * mask for name, mask in masks.items()}
figure, row = plt.subplots(1, 4, figsize=(12, 3.3), layout="constrained")
for axes, (title, frames) in zip(row, pictures.items(), strict=True):
    axes.imshow(frames[..., 68], cmap="gray", vmin=0, vmax=255)
    axes.set(title=title, xticks=[], yticks=[])
plt.show()
