"""D1 to D6: mostly observed tables, beside the NumPy that a user would otherwise write."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

import lrcore

from . import baselines, peers
from .applications import as_columns, rms
from .contests import Contest
from .workloads import real_data

PEERS: dict[str, Callable[[Any], Any]] = {
    "D1": functools.partial(baselines.gaussian_em, rounds=2, steps=2, ridge=1e-3),
    "D2": functools.partial(baselines.gaussian_em, rounds=6, steps=3, ridge=0.03),
    "D3": functools.partial(baselines.gaussian_em, rounds=4, steps=2, ridge=1e-3),
    "D4": functools.partial(baselines.refilled_components, rank=30),
    "D5": functools.partial(baselines.gaussian_em, rounds=2, steps=2, ridge=1e-3),
    "D6": lambda data: baselines.gaussian_em(data.T, rounds=12, steps=6, ridge=1e-3).T,
}
_SIZES = {"D3": (100_000, 20, 5), "D4": (10_000, 300, 30)}


def _whole(name: str, random: np.random.Generator) -> Any:
    if name in _SIZES:
        m, n, rank = _SIZES[name]
        signal = random.normal(size=(m, rank)) @ random.normal(size=(rank, n)) / rank**0.5
        return signal + 0.3 * random.normal(size=(m, n))
    if name == "D1":
        return as_columns(np.load(real_data("sentinel2_ndvi.npz"))["ndvi"])
    if name == "D2":
        pixels = peers.peer("sklearn.datasets").load_digits().data
        pixels = pixels[:, pixels.std(axis=0) > 0.5]
        return (pixels - pixels.mean(axis=0)) / pixels.std(axis=0)
    if name == "D5":
        return np.load(real_data("token_embeddings.npy"))
    months = as_columns(np.load(real_data("ostia_sst.npz"))["sst"]).T
    return months[:, ~np.isnan(months).any(axis=0)]


def workload(name: str) -> tuple[Any, Any]:
    """The table with its gaps, and the whole of it. Rows and columns are shuffled."""
    random = np.random.default_rng(0)
    whole = random.permutation(random.permutation(_whole(name, random)), axis=1)
    whole = np.ascontiguousarray(whole, float)
    share = {"D2": 0.2, "D6": 0.5}.get(name, 0.1)
    return np.where(random.random(whole.shape) < share, np.nan, whole), whole


def fill(data: Any, model: str) -> Any:
    return lrcore.complete(data, model=model).fill()


def contest(name: str, model: str) -> Contest:
    data, whole = workload(name)
    gaps = np.isnan(data)
    return Contest(
        lambda: fill(data, model),
        peers.on_either_count("NumPy", lambda: PEERS[name](data)),
        lambda filled: f"error {rms((filled - whole)[gaps]) / whole.std():.4f}",
    )


CONTESTS: dict[str, Callable[[], Contest]] = {
    name + suffix: functools.partial(contest, name, model)
    for name in PEERS
    for suffix, model in (("", "auto"), ("-gaussian", "gaussian"))
}
