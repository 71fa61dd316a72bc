"""
A kernel matrix
===============

When each similarity is costly, compute a tenth of the pairs and let ``admira(psd=True)`` infer the
rest. These are Gaussian similarities of scikit-learn's digits (Alpaydin and Kaynak), sorted by
class. The alternative adds the means of a pair's row and column, less the mean of all.
"""

import matplotlib.pyplot as plt
import numpy as np
from sklearn.datasets import load_digits
from sklearn.metrics.pairwise import rbf_kernel

import lrcore

pixels, labels = (part[:500] for part in load_digits(return_X_y=True))
kernel = rbf_kernel(pixels[labels.argsort()], gamma=1 / 2400)
known = np.triu(np.random.default_rng(0).random(kernel.shape) < 0.1, 1)
known |= known.T
pairs = np.where(known, kernel, np.nan)

# %%
# One triangle would be enough.

fit = lrcore.admira(pairs, psd=True)
print(fit)
means = np.nanmean(pairs, axis=0)
estimates = {
    "Means": means[:, None] + means - np.nanmean(pairs),
    "lrcore.admira": fit.to_array(),
}
gaps = np.triu(~known, 1)
errors = {
    name: np.linalg.norm((each - kernel)[gaps]) / np.linalg.norm(kernel[gaps])
    for name, each in estimates.items()
}
assert errors["lrcore.admira"] < 0.5 * errors["Means"]

matrices = {"Truth": kernel, "Computed": np.nan_to_num(pairs)}
matrices |= {f"{name}: error {errors[name]:.2f}": each for name, each in estimates.items()}
figure, row = plt.subplots(1, 4, figsize=(12, 3.3), layout="constrained")
for axes, (title, matrix) in zip(row, matrices.items(), strict=True):
    axes.imshow(matrix, vmin=0.1, vmax=0.9)
    axes.set(title=title, xticks=[], yticks=[])
plt.show()
