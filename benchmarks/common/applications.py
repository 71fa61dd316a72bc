"""The problems of the papers' applications. Each is seeded, and most are made from real data."""

from typing import Any, TypeAlias

import numpy as np
import skimage.color
import skimage.data
from numpy.typing import ArrayLike, NDArray
from PIL import Image, ImageDraw, ImageFont
from scipy.fft import fft2, ifft2
from scipy.ndimage import gaussian_filter
from scipy.sparse.linalg import LinearOperator
from scipy.spatial.distance import pdist, squareform
from skimage.transform import downscale_local_mean
from sklearn.datasets import load_digits

import lrcore

from .workloads import real_data

Array: TypeAlias = NDArray[Any]


def rms(values: ArrayLike) -> float:
    return float(np.sqrt(np.mean(np.abs(values) ** 2)))


def as_columns(stack: Array) -> Array:
    return stack.reshape(len(stack), -1).T


def complex_normal(random: np.random.Generator, *shape: int) -> Array:
    return random.standard_normal(shape) + 1j * random.standard_normal(shape)


def video(name: str) -> tuple[Array, Array]:
    """Pixels by frames, and their labels: 255 moves, up to 50 does not, and the rest is unknown."""
    clip = np.load(real_data(f"cdnet_{name}.npz"))
    return as_columns(clip["frames"]), as_columns(clip["truth"])


def f_measure(flagged: Array, labels: Array) -> float:
    hits, false = (flagged & (labels == 255)).sum(), (flagged & (labels <= 50)).sum()
    return float(2 * hits / (hits + false + (labels == 255).sum()))


def faces(seed: int = 0, side: int = 30) -> tuple[Array, Array, Array]:
    """Pixels by lights with a patch of noise on every second face, the truth, and the patches."""
    truth = np.load(real_data("yaleb.npz"))["faces"][0].astype(float)
    random, patches = np.random.default_rng(seed), np.zeros(truth.shape, bool)
    for face in patches[::2]:
        top, left = (random.integers(length - side) for length in face.shape)
        face[top : top + side, left : left + side] = True
    data = truth.copy()
    data[patches] = random.uniform(0, 255, patches.sum())
    return as_columns(data), as_columns(truth), as_columns(patches)


def clouds() -> tuple[Array, Array, Array, Array]:
    """Pixels by dates with real cloud pasted on ten clear dates, the truth, that cloud, and all."""
    stack = np.load(real_data("sentinel2_ndvi.npz"))
    truth, cloud = as_columns(stack["ndvi"]).astype(float), as_columns(stack["cloud"])
    cover = cloud.mean(axis=0)
    clear = np.flatnonzero(cover < 0.005)[1::3][:10]
    shapes = np.resize(np.flatnonzero((cover > 0.15) & (cover < 0.65)), len(clear))
    overcast = np.flatnonzero(cover > 0.99)[: len(clear)]
    data, pasted = truth.copy(), np.zeros(cloud.shape, bool)
    pasted[:, clear] = cloud[:, shapes]
    data[:, clear] = np.where(pasted[:, clear], truth[:, overcast], truth[:, clear])
    return data, truth, pasted, cloud | pasted


def ultrasound(seed: int = 0, side: int = 48, frames: int = 100) -> tuple[Array, Array]:
    """Simulated pixels by frames, and their blood: ten bubbles, 30 dB below moving tissue."""
    random = np.random.default_rng(seed)
    y, x, t = np.ogrid[:side, :side, :frames]
    speckle = gaussian_filter(complex_normal(random, side, side), 1)[..., None]
    turn = np.pi * t / frames
    phase = (1.5 * y * np.sin(2 * turn) + 0.8 * x * np.cos(3 * turn)) / (side - 1)
    blood = np.zeros(phase.shape, complex)
    for depth in np.resize([10, 24, 38], 10):
        start, speed, doppler = random.uniform([0, 0.2, -0.15], [side, 1, 0.15])
        squares = (y - depth) ** 2 + (x - (start + speed * t) % side) ** 2
        blood += np.exp(-squares / 2 + 2j * np.pi * doppler * t)
    tissue = 30 * speckle / rms(speckle) * np.exp(1j * phase)
    echoes = tissue + blood + 0.01 * complex_normal(random, *blood.shape)
    return echoes.reshape(-1, frames), blood.reshape(-1, frames)


def spiky(
    seed: int,
    share: float = 0.1,
    spikes: tuple[float, float] = (-5, 5),
    noise: float = 0,
    observed: float = 1,
    is_complex: bool = False,
) -> tuple[Array, Array]:
    """400 x 300 with uniform spikes on a share of the entries, and its truth: rank 5, unit RMS."""
    random, shape = np.random.default_rng(seed), (400, 300)

    def normal(*shape: int) -> Array:
        return complex_normal(random, *shape) / 2**0.5 if is_complex else random.normal(size=shape)

    truth = normal(400, 5) @ normal(5, 300)
    truth /= rms(truth)
    added = random.uniform(*spikes, shape) * (random.random(shape) < share)
    turned = added * np.exp(2j * np.pi * random.random(shape)) if is_complex else added
    data = truth + turned + noise * normal(*shape)
    return np.where(random.random(shape) < observed, data, np.nan), truth


def mri(seed: int = 0) -> tuple[Array, lrcore.operators.Operator, Array]:
    """Pixels by frames, an operator that keeps a quarter of the Fourier lines, and which."""
    scan = np.load(real_data("dce_mri.npz"))["frames"].astype(complex).transpose(1, 2, 0)
    random, height = np.random.default_rng(seed), len(scan)
    frequency = abs(np.fft.fftfreq(height, 1 / height))
    is_low = frequency < 4
    chance = ~is_low / (1 + frequency / 8) ** 2
    kept = np.zeros(scan.shape, bool)
    kept[is_low] = True
    for t in range(scan.shape[2]):
        kept[random.choice(height, height // 4 - 7, False, chance / chance.sum()), :, t] = True

    def forward(x: Array) -> Any:
        return fft2(x.reshape(scan.shape), axes=(0, 1), norm="ortho")[kept]

    def adjoint(y: Array) -> Any:
        lines = np.zeros_like(scan, order="C")
        lines[kept] = y
        return ifft2(lines, axes=(0, 1), norm="ortho").ravel()

    truth = scan.reshape(-1, scan.shape[2])
    products = LinearOperator((kept.sum(), scan.size), forward, adjoint, dtype=complex)
    return truth, lrcore.operators.from_linear_operator(products, truth.shape), kept


def kernel(observed: float, seed: int = 0, side: int = 400) -> tuple[Array, Array]:
    """A Gaussian kernel of scikit-learn's digits: its diagonal and some pairs, and all of it."""
    squares = squareform(pdist(load_digits().data[:side], "sqeuclidean"))
    whole = np.exp(-squares / np.median(squares))
    seen = np.triu(np.random.default_rng(seed).random(whole.shape) < observed, 1)
    return np.where(seen | seen.T | np.eye(side, dtype=bool), whole, np.nan), whole


def photograph(name: str, in_colour: bool = False) -> Array:
    """One of scikit-image's, at half its size."""
    picture = getattr(skimage.data, name)() / 255
    if picture.ndim == 3 and not in_colour:
        picture = skimage.color.rgb2gray(picture)
    even = picture[: len(picture) // 2 * 2, : picture.shape[1] // 2 * 2]
    return np.asarray(downscale_local_mean(even, (2, 2, 1)[: picture.ndim]))


def lost_pixels(kind: str, height: int, width: int, seed: int) -> Array:
    random, lost = np.random.default_rng(seed), np.zeros((height, width), bool)
    if kind == "random":
        lost = random.random(lost.shape) < 0.5
    elif kind == "lines":
        lost[random.random(height) < 0.05] = lost[:, random.random(width) < 0.05] = True
    elif kind == "blocks":
        for top, left in random.integers(10, [height - 40, width - 40], (2, 2)):
            lost[top : top + 30, left : left + 30] = True
    else:
        page, font = Image.new("L", (width, height)), ImageFont.load_default(20)
        for top in range(random.integers(8), height, 28):
            corner = -int(random.integers(60)), top
            ImageDraw.Draw(page).text(corner, "Sphinx of black quartz, judge my vow", 255, font)
        lost = np.array(page) > 60
    return lost
