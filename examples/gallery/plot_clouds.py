"""
Clouds over fields
==================

Each crop greens in its own season, so a year of satellite pictures is of low rank as pixels by
dates. ``lrmc`` removes the clouds, which cover 15%, with no mask. The alternative is a running
median over five dates. A pixel that is cloudy for half of its season defeats both: if you have a
mask, make the clouds NaN and use ``complete``.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy.ndimage import gaussian_filter, median_filter

import lrcore

side, dates, fields = 70, 46, 40
random = np.random.default_rng(0)
y, x = np.indices((side, side))[..., None]
centres = random.uniform(0, side, (2, fields))
field = np.maximum(abs(y - centres[0]), abs(x - centres[1])).argmin(axis=2)
peaks, lengths = np.array([[14], [21], [30], [24]]), np.array([[7], [8], [7], [18]])
seasons = np.exp(-(((np.arange(dates) - peaks) / lengths) ** 2))
vigour = random.uniform(0.45, 0.7, fields)[field] + random.normal(0, 0.02, field.shape)
greenness = 0.15 + vigour[..., None] * seasons[field % 4]

haze = gaussian_filter(random.normal(size=greenness.shape), (6, 6, 0))
cloudy = haze > np.quantile(haze, 0.85)
seen = random.normal(np.where(cloudy, 0, greenness), np.where(cloudy, 0.04, 0.01))

# %%

fit = lrcore.lrmc(seen.reshape(-1, dates))
print(fit)
estimates = {
    "Running median": median_filter(seen, (1, 1, 5)),
    "lrcore.lrmc": fit.to_array().reshape(seen.shape),
}
rmse = {name: np.mean((each - greenness)[cloudy] ** 2) ** 0.5 for name, each in estimates.items()}
assert rmse["lrcore.lrmc"] < 0.8 * rmse["Running median"]

stacks = {"Truth": greenness, "Seen": seen}
stacks |= {f"{name}: RMSE {rmse[name]:.3f}": each for name, each in estimates.items()}
figure, row = plt.subplots(1, 4, figsize=(12, 3.2), layout="constrained")
for axes, (title, stack) in zip(row, stacks.items(), strict=True):
    image = axes.imshow(stack[..., 19], cmap="YlGn", vmin=0, vmax=0.85)
    axes.set(title=title, xticks=[], yticks=[])
figure.colorbar(image, shrink=0.8, label="Vegetation index")
plt.show()
