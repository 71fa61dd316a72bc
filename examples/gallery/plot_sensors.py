"""
Sensors
=======

When one sensor fails for days, the others still tell what it would have read. ``complete`` takes
columns in any units, and gives intervals. The alternative is the sensor's own mean day, plus a
straight line through what that leaves.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter1d

import lrcore

random = np.random.default_rng(0)
times = pd.date_range("2024-06-03", periods=21 * 24, freq="h")
day = np.exp(2j * np.pi * times.hour.to_numpy() / 24)
weather = 4 * gaussian_filter1d(random.normal(size=(len(times), 3)), 5, axis=0)
signals = np.column_stack([day.real, day.imag, weather]) @ random.normal(size=(5, 20))
units = 10 ** random.uniform(-1, 3, 20)
truth = pd.DataFrame(random.normal(10 + signals, 0.3) * units, times).add_prefix("sensor ")
readings = truth.mask(random.random(truth.shape) < 0.1)
outage = np.arange(200, 300)
readings.iloc[outage, 0] = np.nan

# %%

fit = lrcore.complete(readings)
low, high = fit.interval(outage, 0, level=0.9)

own = readings["sensor 0"]
mean_day = own.groupby(times.hour).transform("mean")
fills = {
    "Mean day and a line": mean_day + (own - mean_day).interpolate(),
    "lrcore.complete": fit.fill()["sensor 0"],
}
rmse = {
    name: ((each - truth[own.name]).iloc[outage] ** 2).mean() ** 0.5 for name, each in fills.items()
}
assert rmse["lrcore.complete"] < 0.5 * rmse["Mean day and a line"]

figure, axes = plt.subplots(figsize=(10, 3.8), layout="constrained")
axes.plot(own.iloc[160:340], color="0.4", label="Readings")
axes.plot(truth.iloc[outage, 0], "k.", markersize=4, label="Lost readings")
for name, each in fills.items():
    axes.plot(each.iloc[outage], label=f"{name}: RMSE {rmse[name]:.2g}")
axes.fill_between(times[outage], low, high, color="C1", alpha=0.25, label="90% interval")
axes.set_ylabel(own.name)
figure.legend(loc="outside upper center", ncols=5, fontsize="small")
plt.show()
