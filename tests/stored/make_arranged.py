"""Saves and pickles a small panel and a small grid with the installed lrcore.

Usage: python tests/stored/make_arranged.py tests/stored/arranged-N
"""

import pickle
import sys
from pathlib import Path

import numpy as np
import pandas as pd

import lrcore

if __name__ == "__main__":
    values = np.outer(np.arange(1.0, 13), np.arange(1.0, 7))
    values[5, 1] = np.nan
    # Labels of plain objects and integers, so that any version of pandas can read them.
    unit, year = np.indices((6, 12)).reshape(2, -1)
    frame = pd.DataFrame({0: unit, 1: 2000 + year, 2: values.T.ravel()})
    frame.columns = pd.Index(["unit", "year", "x"], dtype=object)
    fits = {
        "panel": lrcore.complete(frame, time="year", group="unit"),
        "grid": lrcore.complete(values.reshape(12, 2, 3), time=0),
    }
    (folder := Path(sys.argv[1])).mkdir(exist_ok=True)
    for kind, fit in fits.items():
        fit.save(folder / f"{kind}.npz")
        (folder / f"{kind}.pickle").write_bytes(pickle.dumps(fit, protocol=4))
