"""
A regression on a table with gaps
=================================

Income is more often missing where spending is high. Dropping those rows biases the slope, and so
does a regression on ``fill()``. Draws from ``sample``, pooled by Rubin's rules, do not.
"""

import matplotlib.pyplot as plt
import numpy as np
import scipy.stats

import lrcore

SLOPE, DRAWS, SURVEYS = 0.6, 10, 60


def interval(tables: list[np.ndarray]) -> np.ndarray:
    """The 95% interval of the slope. With one table, it is the usual one."""
    lines = [scipy.stats.linregress(*table.T) for table in tables]
    slopes = [line.slope for line in lines]
    within = np.mean([line.stderr**2 for line in lines])
    if len(tables) == 1:
        return np.array(scipy.stats.norm.interval(0.95, slopes[0], within**0.5))
    between = (1 + 1 / len(tables)) * np.var(slopes, ddof=1)
    freedom = (len(tables) - 1) * (1 + within / between) ** 2
    spread = (within + between) ** 0.5
    return np.array(scipy.stats.t.interval(0.95, freedom, np.mean(slopes), spread))


random = np.random.default_rng(0)
found: dict[str, list[np.ndarray]] = {"Complete rows": [], "fill()": [], "sample()": []}
for survey in range(SURVEYS):
    income = random.normal(size=400)
    spending = SLOPE * income + 0.8 * random.normal(size=400)
    is_lost = random.random(400) < scipy.stats.norm.cdf(spending)
    table = np.column_stack([np.where(is_lost, np.nan, income), spending])
    fit = lrcore.complete(table)
    found["Complete rows"].append(interval([table[~is_lost]]))
    found["fill()"].append(interval([fit.fill()]))
    found["sample()"].append(interval(fit.sample(DRAWS, random_state=survey)))

figure, axes = plt.subplots(1, 3, figsize=(9, 4), sharex=True, layout="constrained")
for axis, (name, intervals) in zip(axes, found.items(), strict=True):
    low, high = np.transpose(intervals)
    covers = (low < SLOPE) & (high > SLOPE)
    axis.hlines(range(SURVEYS), low, high, np.where(covers, "tab:blue", "tab:red"))
    axis.axvline(SLOPE, color="black")
    axis.set(title=f"{name}: {covers.mean():.0%} cover it", xlabel="Slope", yticks=[])
plt.show()
