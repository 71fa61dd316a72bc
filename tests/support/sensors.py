"""Series in time order, and the simple ways to fill them."""

import numpy as np
import pandas as pd
import scipy.signal


def chain(shape, rho, random):
    """Columns of unit variance whose neighbouring rows correlate by rho."""
    shocks = np.sqrt(1 - rho**2) * random.normal(size=(shape[0] + 200, shape[1]))
    return scipy.signal.lfilter([1], [1, -rho], shocks, axis=0)[200:]


def sensors(steps=480, count=8, period=24, seed=0):
    """Each has its own cycle and its own drift, and shares two slow causes."""
    random = np.random.default_rng(seed)
    cycles = np.resize(random.normal(size=(period, count)), (steps, count))
    shared = chain((steps, 2), 0.95, random) @ random.normal(size=(2, count))
    own = 0.5 * chain((steps, count), 0.9, random)
    return cycles + shared + own + 0.1 * random.normal(size=(steps, count))


def with_gaps(whole, kind="random", seed=1):
    """A fifth is lost: cell by cell, in runs of 24 steps, or in blackouts of 4."""
    (m, n), draw = whole.shape, np.random.default_rng(seed).random
    height, width = {"random": (1, n), "runs": (24, n), "blackouts": (4, 1)}[kind]
    luck = np.repeat(draw((m // height + 1, width)), height, axis=0)[:m]
    return np.where(luck < 0.2, np.nan, whole)


def by_profile(data, period=24):
    """Each column's mean cycle, plus a straight line through what that leaves."""
    frame = pd.DataFrame(data)
    cycle = frame.groupby(np.arange(len(frame)) % period).transform("mean")
    return (cycle + (frame - cycle).interpolate(limit_direction="both")).to_numpy()


def gap_error(filled, whole, data):
    return np.sqrt(np.mean((np.asarray(filled) - whole)[np.isnan(np.asarray(data))] ** 2))


def stamped(data, freq="h", **options):
    return pd.DataFrame(data, pd.date_range("2024-03-20", periods=len(data), freq=freq, **options))
