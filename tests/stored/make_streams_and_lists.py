"""Saves and pickles a small Background and ListFit with the installed lrcore.

Usage: python tests/stored/make_streams_and_lists.py BACKGROUND_VERSION FIT_VERSION
"""

import pickle
import sys
from pathlib import Path

import numpy as np

import lrcore

STORED = Path(__file__).parent

if __name__ == "__main__":
    background = lrcore.Background()
    for _ in range(10):
        background.apply(np.tile(np.arange(0, 160, 10, dtype=np.uint8), (8, 1)))
    lists = lrcore.recommend([[1, 1, 0, 0], [1, 1, 0, 0], [1, 0, 0, 0], [0, 0, 1, 1], [0, 0, 1, 1]])
    for made, name in (
        (background, f"background-{sys.argv[1]}.bin"),
        (lists, f"lists-{sys.argv[2]}.npz"),
    ):
        made.save(STORED / name)
        (STORED / name).with_suffix(".pickle").write_bytes(pickle.dumps(made, protocol=4))
