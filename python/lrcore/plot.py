"""Figures of fits. Each function returns the Matplotlib figure, and does not show it."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ._base.extras import needing
from ._results.fit import Fit
from ._results.low_rank import LowRank

with needing("plot"):
    from matplotlib import pyplot
    from matplotlib.ticker import MaxNLocator

__all__ = ["comparison", "convergence", "spectrum"]

_MOST_PIXELS = 600  # Along a side.


def convergence(fits: Fit | Mapping[str, Fit], *, ax: Any = None) -> Any:
    """The history of a fit, or of several by name."""
    named = _by_name(fits, Fit)
    ax = ax or pyplot.subplots(layout="constrained")[1]
    for name, fit in named.items():
        ax.plot(np.arange(1, fit.n_iter + 1), fit.history, ".-", label=name)
    are_changes = all(hasattr(fit, "graph") for fit in named.values())
    return _finish(ax, "Iteration", "Relative change" if are_changes else "Relative residual")


def spectrum(fits: LowRank | Mapping[str, LowRank], *, ax: Any = None) -> Any:
    """The singular values of a fit, or of several by name. Zeros are left out."""
    named = _by_name(fits, LowRank)
    ax = ax or pyplot.subplots(layout="constrained")[1]
    for name, fit in named.items():
        values = fit.s if isinstance(fit, Fit) else fit.truncate(min(fit.rank, *fit.shape)).s
        ax.plot(np.arange(1, len(values) + 1), values, "o-", markersize=4, label=name)
    return _finish(ax, "Component", "Singular value")


def comparison(fit: Fit) -> Any:
    """The observations, the recovered matrix and the residual, side by side. Gaps are grey.

    A large matrix is shown by evenly spaced rows and columns, and a complex one by magnitudes.
    """
    if not isinstance(fit, Fit):
        raise TypeError(f"fit must be a solver's result, not a {type(fit).__name__}")
    row_step, col_step = (-(-side // _MOST_PIXELS) for side in fit.shape)
    recovered = (fit.U[::row_step] * fit.s) @ fit.Vt[:, ::col_step]
    observed = np.full_like(recovered, np.nan)
    for rows, cols, values, _ in fit._source.observations("plot.comparison").in_parts():
        shown = (rows % row_step == 0) & (cols % col_step == 0)
        observed[rows[shown] // row_step, cols[shown] // col_step] = values[shown]
    pictures = [observed, recovered, observed - recovered]
    if fit.dtype.kind == "c":
        pictures = [abs(picture) for picture in pictures]

    low, high = np.percentile(pictures[1], [0.5, 99.5])
    misfits = abs(pictures[2][~np.isnan(pictures[2])])
    reach = (np.percentile(misfits, 99.5) if misfits.size else 0) or 1
    styles = [("viridis", low, high)] * 2 + [("RdBu_r", -reach, reach)]
    figure, panels = pyplot.subplots(1, 3, figsize=(13, 4.2), sharey=True, layout="constrained")
    titles = "Observed", f"Recovered, rank {fit.rank}", "Residual"
    for ax, title, picture, (colours, vmin, vmax) in zip(
        panels, titles, pictures, styles, strict=True
    ):
        image = ax.imshow(
            picture,
            cmap=pyplot.get_cmap(colours).with_extremes(bad="0.8"),
            vmin=vmin,
            vmax=vmax,
            aspect="auto",
            interpolation="nearest",
            extent=(-0.5, fit.shape[1] - 0.5, fit.shape[0] - 0.5, -0.5),
        )
        ax.set(title=title, xlabel="Column")
        if ax is not panels[0]:
            figure.colorbar(image, ax=ax)
    panels[0].set_ylabel("Row")
    return figure


def _by_name(fits: Any, kind: type) -> dict[str, Any]:
    named = dict(fits) if isinstance(fits, Mapping) else {"": fits}
    if not named or not all(isinstance(fit, kind) for fit in named.values()):
        raise TypeError(f"fits must be a {kind.__name__}, or a dict of them by name")
    return named


def _finish(ax: Any, xlabel: str, ylabel: str) -> Any:
    ax.set(xlabel=xlabel, ylabel=ylabel)
    if any(np.any(np.asarray(line.get_ydata()) > 0) for line in ax.lines):
        ax.set_yscale("log", nonpositive="mask")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.grid(alpha=0.3)
    if ax.get_legend_handles_labels()[1]:
        ax.legend()
    return ax.figure
