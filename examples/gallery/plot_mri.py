"""
Dynamic MRI
===========

A scan of a contrast agent has time for only a quarter of each frame's Fourier lines. As pixels by
frames it is roughly of low rank, so ``soft_impute`` recovers it through the scanner's operator. The
alternative is view sharing: each missing line is taken from the nearest frame that has it.
"""

import matplotlib.pyplot as plt
import numpy as np
import skimage.data
from scipy.fft import fft2, fftfreq, ifft2
from scipy.sparse.linalg import LinearOperator
from skimage.transform import resize

import lrcore

side, frames = 64, 48
random = np.random.default_rng(0)
anatomy = resize(skimage.data.shepp_logan_phantom(), (side, side))[..., None]
y, x, t = np.ogrid[:side, :side, :frames]
uptake = np.zeros((side, side, frames))
for row, col, radius, arrival, washout in [
    (21, 32, 7, 4, 3),
    (44, 24, 4, 10, 6),
    (40, 43, 5, 14, 15),
]:
    since = np.maximum(t - arrival, 0) / washout
    uptake += 1.5 * (np.hypot(y - row, x - col) < radius) * since * np.exp(-since)
pulse = 0.15 * (1 + np.sin(1.3 * t)) * (np.hypot(y - 52, x - 33) < 3)
truth = (anatomy + uptake + pulse) * np.exp(1j * (x + y) / side)

# Low frequencies are measured most often.
chance = np.minimum(1, 0.16 + 2 / (1 + (side * fftfreq(side) / 1.2) ** 2))
lines = random.random((side, frames)) < chance[:, None]
measured = np.broadcast_to(lines[:, None], truth.shape)

# %%
# The operator needs its two products. Matrices flatten in C order.


def forward(scan: np.ndarray) -> np.ndarray:
    return np.asarray(fft2(scan.reshape(truth.shape), axes=(0, 1), norm="ortho")[measured])


def adjoint(samples: np.ndarray) -> np.ndarray:
    spectrum = np.zeros(truth.shape, complex)
    spectrum[measured] = samples
    return np.ravel(ifft2(spectrum, axes=(0, 1), norm="ortho"))


samples = forward(truth)
samples += random.normal(0, 0.002, (len(samples), 2)) @ [1, 1j]
scanner = LinearOperator((len(samples), truth.size), forward, adjoint, dtype=complex)
A = lrcore.operators.from_linear_operator(scanner, (side * side, frames))
fit = lrcore.soft_impute(samples, operator=A)
print(fit.message)

# %%

zero_filled = fft2(adjoint(samples).reshape(truth.shape), axes=(0, 1))
distance = np.where(lines[:, None], abs(np.subtract.outer(t.ravel(), t.ravel())), frames)
shared = np.take_along_axis(zero_filled, distance.argmin(axis=2)[:, None], axis=2)
scans = {
    "View sharing": ifft2(shared, axes=(0, 1)),
    "soft_impute": fit.to_array().reshape(truth.shape),
}
errors = {
    name: np.linalg.norm(scan - truth) / np.linalg.norm(truth) for name, scan in scans.items()
}
assert errors["soft_impute"] < 0.8 * errors["View sharing"]

figure, (*panels, curves) = plt.subplots(1, 4, figsize=(12, 3.3), layout="constrained")
for axes, (name, scan) in zip(panels, ({"Truth": truth} | scans).items(), strict=True):
    axes.imshow(abs(scan[..., 6]), cmap="gray", vmin=0, vmax=0.9)
    axes.set(
        title=f"{name}: error {errors[name]:.3f}" if name in errors else name, xticks=[], yticks=[]
    )
    curves.plot(abs(scan[52, 33]), label=name)
curves.set(title="The pulsing vessel", xlabel="Frame", ylim=(0.2, 0.7))
curves.legend(fontsize="small")
plt.show()
