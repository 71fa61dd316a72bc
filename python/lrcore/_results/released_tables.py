"""Fits of ``complete`` in the formats 1 to 3, and their pickles, as the arrays of format 4.

The records here only receive what such a pickle holds. Each function gives a ``TableFit``'s state.
"""

from __future__ import annotations

from collections import namedtuple
from typing import Any

import numpy as np

from .._base.types import Array
from .._input.stamps import Clock
from .archive import Archive
from .low_rank import LowRank
from .plan import Choices

Beliefs = namedtuple("Beliefs", "moments noise prior_mean prior_covariance noise_prior")
Units = namedtuple("Units", "centre scale doubt")
Weighting = namedtuple("Weighting", "floor reference scores")
Guide = namedtuple("Guide", "axes slopes covariance centres fewest")
Posterior = namedtuple("Posterior", "rows cols units scores logged guide", defaults=(None, None))
Limits = namedtuple("Limits", "low high floored")
Process = namedtuple("Process", "kernels loadings loading_covariances factor_mix own_mix")
SeriesModel = namedtuple(
    "SeriesModel",
    "along_rows clock steps process centre scale factors shares scores deviations kinds",
)
Nominal = namedtuple("Nominal", "place levels indicated shares")
Layout = namedtuple("Layout", "width nominal with_indicators")
MixedModel = namedtuple("MixedModel", "layout inner classifiers")
Classifier = namedtuple("Classifier", "classes slopes intercepts")

_FENCE = 72  # In deviations. Beyond it, those fits took a new value for a gross error.
_KINDS_OF_GAP = 8
_REPLACED = [
    "_posterior",
    "_weighting",
    "_limits",
    "_series",
    "_is_bounded",
    "_model",
    "_inner_cols",
]


def of_file(archive: Archive) -> dict[str, Any]:
    arrays = archive.arrays

    def read(record: Any, prefix: str, **others: Any) -> Any:
        if not any(name.startswith(f"{prefix}_") for name in arrays):
            return None
        own = (name for name in record._fields if name not in others)
        return record(**others, **{name: arrays[f"{prefix}_{name}"] for name in own})

    matrix = LowRank(arrays["U"], arrays["s"], arrays["Vt"])
    state: dict[str, Any] = dict(vars(matrix))
    if "inner" in archive.header:
        return state
    sides = read(Beliefs, "rows"), read(Beliefs, "cols"), read(Units, "units")
    state["_posterior"] = Posterior(
        *sides, arrays["scores"], arrays.get("logged"), read(Guide, "guide")
    )
    state |= {"_weighting": read(Weighting, "weighting"), "_limits": read(Limits, "limits")}
    state["_is_bounded"] = bool(state["_limits"] and archive.header["is_bounded"])
    if header := archive.header.get("series"):
        state["_series"] = read(
            SeriesModel,
            "series",
            along_rows=header["along_rows"],
            clock=Clock.restored(header["clock"]),
            process=read(Process, "series"),
            scores=[arrays[f"series_scores_{kind}"] for kind in range(_KINDS_OF_GAP)],
        )
    if archive.header["version"] > 1:
        state["_outliers"] = archive.sparse(matrix.shape)
    return state


def of_pickle(state: dict[str, Any]) -> dict[str, Any]:
    whole = LowRank(state["U"], state["s"], state["Vt"])
    if mixed := state.get("_model"):
        inner = mixed.inner
        parts = inner._table.parts() | _categories(mixed, whole)
        model, choices, clock = inner._described.model, inner._choices, inner._clock
    else:
        parts, series = _numbers(state, whole), state.get("_series")
        model, clock = ("series", series.clock) if series else ("factors", None)
        order = series and ("rows" if series.along_rows else "columns")
        choices = Choices(order, uses_mask=state["_posterior"].guide is not None)
    table = {name: _as_part(item) for name, item in parts.items()}, model, *whole.shape
    kept = {name: item for name, item in state.items() if name not in _REPLACED}
    own = {"_table": table, "_dtype": whole.dtype, "_choices": choices, "_clock": clock}
    return {"_outliers": None} | kept | own


def _as_part(item: Any) -> Array:
    array = np.asarray(item).astype(np.float64, casting="same_kind")
    return array.reshape(-1, 1) if array.ndim < 2 else array


def _numbers(state: dict[str, Any], whole: LowRank) -> dict[str, Any]:
    rows, cols, (centre, scale, doubt), scores, logged, guide = state["_posterior"]
    zeros, reach = np.zeros(len(scale)), np.where(scale > 0, _FENCE * scale, np.inf)
    low, high, floored = state.get("_limits") or (zeros - np.inf, zeros + np.inf, zeros)
    logged = zeros if logged is None else logged
    parts = _named("column", is_logged=logged, zero=zeros, centre=centre, scale=scale, doubt=doubt)
    parts |= _named("column", low_fence=centre - reach, high_fence=centre + reach)
    parts |= _named("column", low=low, high=high, is_never_negative=floored)
    parts |= _named("column", is_flag=zeros, flag_cut=zeros)
    parts |= {"has_indicators": 0, "category_places": [], "is_lenient": 0, "most_terms": whole.rank}
    parts["is_bounded"] = state.get("_is_bounded", False)
    parts["is_diagonal"] = rows.moments.shape[-1] == 2 * len(rows.prior_mean) + 2
    for side, (moments, noise, mean, covariance, (pooled, weight)) in ("row", rows), ("col", cols):
        parts |= _named(side, moments=moments, noise=noise)
        parts |= _named(f"{side}s_prior", mean=mean, covariance=covariance, noise=pooled)
        parts[f"{side}s_prior_noise_weight"] = weight
    if guide:
        parts |= _named("guide", **guide._asdict())
    if weighting := state.get("_weighting"):
        parts |= _named("weights", reference=weighting.reference, scores_0=weighting.scores)
        parts |= _named("weights", floor_share=weighting.floor, floor=1)

    by_kind = [scores]
    if series := state.get("_series"):
        by_kind = [*series.scores, scores]
        values = whole.to_array().astype(np.float64)
        np.log(values.clip(np.finfo(float).tiny), out=values, where=logged > 0)
        parts |= _series(series, centre, scale)
        parts["series_slope"] = 0 * parts["series_scale"]
        parts["series_estimate"] = (values - centre) / np.where(scale > 0, scale, np.inf)
    return parts | {f"scores_{kind}": each for kind, each in enumerate(by_kind)}


def _series(series: SeriesModel, centre: Array, scale: Array) -> dict[str, Any]:
    own = series._asdict() | series.process._asdict()
    kernels = zip(("length", "order", "period", "cycles"), own["kernels"].T, strict=True)
    for name in ("clock", "process", "scores", "kernels"):
        del own[name]
    own["steps"] = np.nan_to_num(series.steps, nan=-1)
    parts = _named("series", **own, precise=1, unit_centre=centre, unit_scale=scale)
    return parts | _named("kernel", **dict(kernels))


def _categories(mixed: MixedModel, whole: LowRank) -> dict[str, Any]:
    nominal = mixed.layout.nominal
    parts: dict[str, Any] = {"category_places": [each.place for each in nominal]}
    parts["has_indicators"] = mixed.layout.with_indicators
    for (place, levels, indicated, shares), classifier in zip(
        nominal, mixed.classifiers, strict=True
    ):
        own = {"numbers": levels.numbers, "indicated": indicated, "shares": shares}
        own |= {"featured": indicated, "is_regression": 1}
        parts |= _named(f"category_{place}", **own, **classifier._asdict())
    chosen = [each.levels.nearest(whole.U * whole.s @ whole.Vt[:, each.place]) for each in nominal]
    return parts | {"row_levels": np.transpose(chosen)}


def mixed_model(archive: Archive, inner: Any, levels: dict[int, Any]) -> MixedModel:
    def read(place: int, *names: str) -> list[Array]:
        return [archive.arrays[f"nominal_{place}_{name}"] for name in names]

    places = [place for place, each in levels.items() if each.is_nominal]
    nominal = [
        Nominal(place, levels[place], *read(place, "indicated", "shares")) for place in places
    ]
    classifiers = [Classifier(*read(place, *Classifier._fields)) for place in places]
    return MixedModel(Layout(None, nominal, archive.header["with_indicators"]), inner, classifiers)


def _named(prefix: str, **items: Any) -> dict[str, Any]:
    return {f"{prefix}_{name}": item for name, item in items.items()}
