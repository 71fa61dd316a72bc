"""
A policy's effect
=================

One region adopts a policy. What would its sales have been without it? Hide them from that year on,
and ``complete`` fills them from the region's own past and from the regions that move with it. The
effect is what happened minus that, and each table of ``fit.sample`` gives a plausible value of it.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import lrcore

random = np.random.default_rng(0)
years, start, true_effect = np.arange(1980, 2025), 2015, -8
trends = random.normal([0.4, 0, 0], 1, (len(years), 3)).cumsum(axis=0)
sales = random.normal(100, 15, 30) + trends @ random.normal(1, 0.6, (3, 30))
sales += random.normal(size=sales.shape)
panel = pd.DataFrame(sales, pd.Index(years, name="year")).add_prefix("region ")
panel = panel.melt(var_name="region", value_name="sales", ignore_index=False).reset_index()
is_own = panel["region"] == "region 0"
is_treated = is_own & (panel["year"] >= start)
panel.loc[is_treated, "sales"] += true_effect

# %%

untreated = panel.assign(sales=panel["sales"].mask(is_treated))
fit = lrcore.complete(untreated, time="year", group="region")
effect = (panel["sales"] - fit.fill()["sales"])[is_treated].mean()

# The errors of successive years go together, so the interval of their mean needs whole draws.
draws = np.array([table["sales"][is_treated] for table in fit.sample(100)])
low, high = np.quantile(panel["sales"][is_treated].mean() - draws.mean(axis=1), [0.05, 0.95])
assert abs(effect - true_effect) < 2
assert high < 0

figure, axes = plt.subplots(figsize=(8, 3.8), layout="constrained")
after = years[years >= start]
axes.plot(years, panel["sales"][is_own], "k", label="Region 0")
axes.plot(after, fit.fill()["sales"][is_treated], "C1", label="Without the policy")
band = np.quantile(draws, [0.05, 0.95], axis=0)
axes.fill_between(after, *band, color="C1", alpha=0.25, label="90% of the draws")
axes.axvline(start - 0.5, color="0.6", linestyle=":")
axes.set_title(f"Effect {effect:.1f}, from {low:.1f} to {high:.1f}; the true one is {true_effect}")
axes.set_ylabel("Sales")
axes.legend()
plt.show()
