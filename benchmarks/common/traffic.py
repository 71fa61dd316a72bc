"""Traffic in time order, with three kinds of gap, and the simple ways to fill them."""

from typing import Any

import numpy as np

from .peers import peer
from .workloads import real_data

STEPS_A_DAY = {"hangzhou": 108, "metr_la": 288, "nyc_taxi": 24}
GAPS = ("random", "days", "blackout")
BLACKOUT_STEPS = 6
# The lower RMSE reported for LRTC-TNN and LATC, on these very masks.
PUBLISHED = {
    ("hangzhou", "random"): 24.95,
    ("hangzhou", "days"): 47.4,
    ("hangzhou", "blackout"): 28.6,
}


def traffic(name: str, gaps: str) -> tuple[Any, Any]:
    """Steps by sensors, and which cells to hide: single ones, a sensor's days, or all sensors'."""
    table = np.load(real_data(f"{name}.npz"))["data"].astype(float)
    (steps, sensors), day = table.shape, STEPS_A_DAY[name]
    span, width = {"random": (1, sensors), "days": (day, sensors), "blackout": (BLACKOUT_STEPS, 1)}[
        gaps
    ]
    blocks = steps // span
    if (name, gaps) in PUBLISHED:  # Their masks are drawn with time as the last axis.
        sides = (width, day, steps // day) if gaps == "random" else (width, blocks)
        lost = np.random.RandomState(1000).random_sample(sides).T.reshape(blocks, width) < 0.3
    else:
        lost = np.random.default_rng(0).random((blocks, width)) < 0.2
    return table, np.broadcast_to(lost.repeat(span, axis=0), table.shape)


def by_lines(data: Any) -> Any:
    return peer("pandas").DataFrame(data).interpolate(limit_direction="both").to_numpy()


def mean_day(data: Any, day: int) -> Any:
    frame = peer("pandas").DataFrame(data)
    return by_lines(frame.groupby(frame.index % day).transform("mean"))


def by_profile(data: Any, day: int) -> Any:
    """The mean day, plus straight lines through what that leaves."""
    usual = mean_day(data, day)
    return usual + by_lines(data - usual)


def simple_fills(data: Any, day: int) -> dict[str, Any]:
    return {
        "a line": by_lines(data),
        "the mean day": mean_day(data, day),
        "both": by_profile(data, day),
        "KNNImputer": peer("sklearn.impute").KNNImputer().fit_transform(data),
    }


def synthetic_traffic(steps: int, sensors: int = 50, day: int = 96) -> Any:
    """Each sensor has its own day and drift, and shares three slow causes. A fifth is lost."""
    random = np.random.default_rng(0)
    slow = peer("scipy.signal").lfilter([0.3], [1, -0.95], random.normal(size=(sensors + 3, steps)))
    table = np.resize(random.normal(size=(day, sensors)), (steps, sensors))
    table += slow[:3].T @ random.normal(size=(3, sensors)) + 0.5 * slow[3:].T
    return np.where(random.random(table.shape) < 0.2, np.nan, table)
