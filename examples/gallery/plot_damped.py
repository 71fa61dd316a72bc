"""
A damped signal from a quarter of its samples
=============================================

Five resonances ring down, as in magnetic resonance spectroscopy. A quarter of the samples are
taken, with noise, and ``hankel`` finds how many resonances there are and fills in the rest. The
alternative is the spectrum with zeros in the gaps.
"""

import matplotlib.pyplot as plt
import numpy as np

import lrcore

random, times = np.random.default_rng(0), np.arange(2048)
frequencies = np.array([-0.31, -0.12, 0.05, 0.06, 0.27])
lifetimes = np.array([300, 500, 400, 250, 600])
whole = np.exp(times[:, None] * (2j * np.pi * frequencies - 1 / lifetimes)) @ [1, 0.6, 1, 0.8, 0.15]
noise = 0.03 * (random.normal(size=2048) + 1j * random.normal(size=2048))
samples = np.where(random.random(2048) < 0.25, whole + noise, np.nan)

fit = lrcore.hankel(samples)
found = {"Zeros in the gaps": 4 * np.nan_to_num(samples), "lrcore.hankel": fit.signal}
error = {name: np.linalg.norm(x - whole) / np.linalg.norm(whole) for name, x in found.items()}
assert fit.rank == 5
assert error["lrcore.hankel"] < 0.03 < error["Zeros in the gaps"]

figure, column = plt.subplots(2, figsize=(8, 5), sharex=True, sharey=True, layout="constrained")
axis = np.fft.fftshift(np.fft.fftfreq(2048))
for axes, (name, x) in zip(column, found.items(), strict=True):
    axes.plot(axis, abs(np.fft.fftshift(np.fft.fft(whole))), color="0.8", lw=4, label="Truth")
    axes.plot(axis, abs(np.fft.fftshift(np.fft.fft(x))), lw=1, label="Found")
    axes.set(title=f"{name}: error {error[name]:.3f}", ylabel="Magnitude")
column[1].set(xlabel="Cycles per sample")
column[1].legend()
plt.show()
