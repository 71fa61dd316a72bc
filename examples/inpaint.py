"""Repair a colour photograph that has scratches, and one that has lost pixels at random.

Usage: python examples/inpaint.py [picture.png]
"""

import sys
from typing import Any

import numpy as np
import skimage.data
import skimage.draw
from matplotlib.figure import Figure
from numpy.typing import NDArray

import lrcore


def scratches(height: int, width: int, random: np.random.Generator) -> NDArray[np.bool_]:
    lost = np.zeros((height, width), bool)
    for _ in range(25):
        top, left = random.integers(height // 2), random.integers(width - 1)
        rows, cols = skimage.draw.line(top, left, top + height // 2, (left + width // 3) % width)
        lost[rows, cols] = lost[rows, np.minimum(cols + 1, width - 1)] = True
    return lost


def repair(damaged: NDArray[Any]) -> NDArray[Any]:
    repaired: NDArray[Any] = lrcore.ncarl(damaged, smooth=True).fill()
    return repaired.clip(0, 1)


def main(path: str, stride: int = 1) -> None:
    photograph = skimage.data.coffee()[::stride, ::stride] / 255
    height, width, _ = photograph.shape
    random = np.random.default_rng(0)
    losses = {
        "Scratches": scratches(height, width, random),
        "Half of the pixels lost": random.random((height, width)) < 0.5,
    }

    figure = Figure(figsize=(12, 8.6), layout="constrained")
    for (left, right), (name, lost) in zip(figure.subplots(2, 2), losses.items(), strict=True):
        damaged = np.where(lost[..., None], np.nan, photograph)
        repaired = repair(damaged)
        error = np.linalg.norm((repaired - photograph)[lost]) / np.linalg.norm(photograph[lost])
        print(f"{name}: relative error on the lost pixels {error:.3f}")
        for axes, title, picture in [(left, name, damaged), (right, "Repaired", repaired)]:
            axes.imshow(np.nan_to_num(picture, nan=1))
            axes.set_title(title)
            axes.set_axis_off()
    figure.savefig(path, dpi=100)


if __name__ == "__main__":
    main(sys.argv[1] if len(sys.argv) > 1 else "inpainted.png")
