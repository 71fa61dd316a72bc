"""Saves a small fit of each kind with the installed lrcore, and one for each kind of label named.

Usage: PYTHONPATH=tests/support python tests/stored/make_fits.py VERSION [LABELS ...]
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

import lrcore
from every_label import LABELS

STORED = Path(__file__).parent


def make():
    whole = np.outer(np.arange(1.0, 13), [2, 3, 5])
    gappy, spoilt = whole.copy(), np.outer(np.arange(1.0, 13), np.arange(11.0, 21))
    gappy[1, 1] = np.nan
    spoilt[4, 2] += 500
    return {
        "plain": lrcore.admira(gappy, 1),
        "table": lrcore.complete(pd.DataFrame(gappy, list("abcdefghijkl"), list("xyz"))),
        "robust": lrcore.lrmc(spoilt, 1),
        "graph": lrcore.ncarl(gappy),
    }


if __name__ == "__main__":
    version, *names = sys.argv[1:]
    for name in names:
        (folder := STORED / f"labels-{version}").mkdir(exist_ok=True)
        lrcore.admira(pd.DataFrame(np.ones((4, 1)), LABELS[name]), 1).save(folder / f"{name}.npz")
    if not names:
        for kind, fit in make().items():
            fit.save(STORED / f"fit-{version}-{kind}.npz")
