"""Repair a photograph beside biharmonic inpainting, then complete a 20,000 x 20,000 matrix.

Usage: python examples/quickstart.py [picture.png]

The photograph comes with scikit-image, and is by Rachel Michetti (CC0).
"""

import sys
import time

import numpy as np
import skimage.data
from matplotlib.figure import Figure
from skimage.metrics import peak_signal_noise_ratio
from skimage.restoration import inpaint_biharmonic

import lrcore


def recover_photograph(path: str, rank: int | None = None) -> None:
    """With a rank, by low rank alone, which knows nothing of neighbouring pixels."""
    photograph = skimage.data.coffee()[10:290, 150:430] / 255
    hidden = np.random.default_rng(0).random(photograph.shape[:2]) < 0.5
    y, x = np.indices(hidden.shape)
    hidden |= (x + y // 4) % 64 < 14  # Wide scratches.
    damaged = np.where(hidden[..., None], np.nan, photograph)

    if rank is None:
        fit: lrcore.Fit = lrcore.ncarl(damaged, smooth=True)
    else:
        fit = lrcore.admira(damaged.reshape(len(damaged), -1), rank)

    print(f"Photograph, {hidden.mean():.0%} hidden: {fit.message}")
    pictures = {f"{hidden.mean():.0%} of the pixels hidden": np.nan_to_num(damaged, nan=0.5)}
    for name, repaired in {
        "scikit-image": inpaint_biharmonic(np.nan_to_num(damaged), hidden, channel_axis=2),
        "lrcore": fit.fill().reshape(photograph.shape).clip(0, 1),
    }.items():
        title = f"{name}: {peak_signal_noise_ratio(photograph, repaired):.1f} dB"
        pictures[title] = repaired
        print(f"  {title}")

    figure = Figure(figsize=(12, 4.35), layout="constrained")
    for axes, (title, picture) in zip(figure.subplots(1, 3), pictures.items(), strict=True):
        axes.imshow(picture)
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
