"""Saves a small fit of each kind with the installed lrcore, and one for each kind of label named.

Usage: PYTHONPATH=tests/support python tests/stored/make_fits.py VERSION [LABELS ...]
"""

import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd

import lrcore
from every_label import LABELS

STORED = Path(__file__).parent


def mixed_table():
    """Its numbers are fitted on a log scale."""
    random = np.random.default_rng(0)
    size = random.normal(size=(120, 1))
    numbers = np.exp(size * [0.5, 1, 1.5, -1] + 0.05 * random.normal(size=(120, 4)))
    frame = pd.DataFrame(numbers.clip(None, 30), columns=list("wxyz"))
    return frame.assign(kind=np.where(size[:, 0] > 0, "big", "small"))


def chosen_ratings():
    """Even rows like the first 50 columns and odd rows the rest, and mostly rate those."""
    random = np.random.default_rng(0)
    likes = (np.arange(300)[:, None] % 2 == 0) == (np.arange(100) < 50)
    rated = random.random(likes.shape) < np.where(likes, 0.2, 0.06)
    return np.where(rated, 2 * likes - 1 + 2 * random.normal(size=likes.shape), np.nan)


def shifts():
    """Two series by the hour, which repeat their own eight hours, with a little drift."""
    random = np.random.default_rng(0)
    values = np.tile([[0, 3, 1, 4, 1, 5, 9, 2], [6, 5, 3, 5, 8, 9, 7, 0]], 16).T
    values = values + 0.05 * random.normal(size=(128, 2)).cumsum(axis=0)
    values[random.random(values.shape) < 0.1] = np.nan
    return pd.DataFrame(values, pd.date_range("2024-01-01", periods=128, freq="h"), ["in", "out"])


def curve():
    """A parabola, which no straight line follows."""
    random = np.random.default_rng(0)
    x = random.uniform(-2, 2, 300)
    return pd.DataFrame({"x": x, "y": x**2 - 1 + 0.05 * random.normal(size=300)})


def censored():
    """Three readings of one level, which go unreported below -0.5."""
    random = np.random.default_rng(0)
    readings = random.normal(size=(100, 1)) + 0.3 * random.normal(size=(100, 3))
    return np.where(readings < -0.5, np.nan, readings)


def ranges():
    """Among five points, but for the first and the last, which are 10 apart."""
    points = np.array([0, 5, 4j, 3 + 1j, 6 + 8j])
    apart = abs(points[:, None] - points)
    return np.where(apart < 9.9, apart, np.nan)


def doubling():
    days = pd.date_range("2024-01-01", periods=12)
    return pd.Series(2.0 ** np.arange(12), days, name="cells").mask(days.day == 5)


def make():
    whole = np.outer(np.arange(1.0, 13), [2, 3, 5])
    gappy, spoilt = whole.copy(), np.outer(np.arange(1.0, 13), np.arange(11.0, 21))
    gappy[1, 1] = np.nan
    spoilt[4, 2] += 500
    frame = pd.DataFrame(gappy, list("abcdefghijkl"), list("xyz"))
    return {
        "plain": lrcore.admira(gappy, 1),
        "table": lrcore.complete(frame, bounds=(-np.inf, None)),
        "weighted": lrcore.complete(frame, weights=1 / whole),
        "mixed": lrcore.complete(mixed_table(), bounds=(None, 30)),
        "guided": lrcore.complete(chosen_ratings(), max_rank=1, series=False),
        "series": lrcore.complete(shifts()),
        "curved": lrcore.complete(curve(), model="mixture"),
        "censored": lrcore.complete(censored(), gaps_within=(None, -0.5)),
        "robust": lrcore.lrmc(spoilt, 1),
        "graph": lrcore.ncarl(gappy),
        "positions": lrcore.locate(ranges()),
        "signal": lrcore.hankel(doubling()),
    }


if __name__ == "__main__":
    version, *names = sys.argv[1:]
    for name in names:
        (folder := STORED / f"labels-{version}").mkdir(exist_ok=True)
        lrcore.admira(pd.DataFrame(np.ones((4, 1)), LABELS[name]), 1).save(folder / f"{name}.npz")
    if not names:
        for kind, fit in make().items():
            fit.save(path := STORED / f"fit-{version}-{kind}.npz")
            if json.loads(np.load(path)["header"].tobytes())["version"] != int(version):
                path.unlink()  # Another version holds this kind.
