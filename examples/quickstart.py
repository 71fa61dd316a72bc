"""Recover a photograph from half of its pixels, then complete a 20,000 x 20,000 matrix.

Usage: python examples/quickstart.py [picture.png]
"""

import sys
import time

import numpy as np
import skimage.data
from matplotlib.figure import Figure

import lrcore


def recover_photograph(path: str, rank: int = 40) -> None:
    photograph = skimage.data.camera() / 255
    hidden = np.random.default_rng(0).random(photograph.shape) < 0.5
    damaged = np.where(hidden, np.nan, photograph)

    fit = lrcore.admira(damaged, rank=rank)

    recovered = np.where(hidden, fit.to_array(), photograph)
    error = np.linalg.norm((recovered - photograph)[hidden]) / np.linalg.norm(photograph[hidden])
    print(f"Photograph, half hidden, rank {rank}: {fit.message}")
    print(f"  relative error on the hidden pixels: {error:.3f}")

    figure = Figure(figsize=(16, 5.7), layout="constrained")
    pictures = {
        "Original": photograph,
        "Half of the pixels hidden": np.nan_to_num(damaged),
        f"Gaps filled at rank {rank}": recovered,
    }
    for axes, (title, picture) in zip(figure.subplots(1, 3), pictures.items(), strict=True):
        axes.imshow(picture, cmap="gray", vmin=0, vmax=1)
        axes.set_title(title, fontsize=16)
        axes.set_axis_off()
    figure.savefig(path, dpi=100)
    print(f"  saved {path}")


def complete_large_matrix(side: int = 20_000, rank: int = 10) -> None:
    observed, truth = lrcore.datasets.make_completion((side, side), rank, oversampling=5)

    start = time.perf_counter()
    fit = lrcore.admira(observed, rank=rank)
    seconds = time.perf_counter() - start

    error = (fit - truth).norm() / truth.norm()
    print(f"{side} x {side}, rank {rank}, {len(observed) / side**2:.1%} observed: {fit.message}")
    print(f"  time: {seconds:.2f} s; relative error on the whole matrix: {error:.1e}")


if __name__ == "__main__":
    recover_photograph(sys.argv[1] if len(sys.argv) > 1 else "photograph.png")
    complete_large_matrix()
