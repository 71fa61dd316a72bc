"""Seeded problems over shape, noise, gaps and structure, for the solvers that find their own rank.

Each is compared twice. Against the simple answer, the error is that of predicting new noisy values.
Against the same call given the rank, it is the distance from the noiseless matrix.
"""

import functools
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

import lrcore

from ..common import baselines
from ..common.applications import rms
from .contest import GIVEN_RANK, Contest, Entry, Rival, as_array, misfit, within_interval

SOLVERS = ("complete", "admira", "lrmc")
SEEDS = 200
# Errors under these shares of the signal and of the noise are all as good as none.
_EXACT, _NEGLIGIBLE_NOISE = 1e-3, 0.1


class Draw(NamedTuple):
    data: Any  # With NaN for a gap.
    signal: Any
    noise: Any  # Its deviation: one number, or one per cell.
    rank: int
    about: str


def draw(random: np.random.Generator, most_cells: int) -> Draw:
    """A matrix whose strong components have unit RMS, with noise and gaps."""
    form = random.choice(["narrow", "narrow", "wide", "square", "square", "sparse"])
    shorter = {"square": (30, 300), "sparse": (300, 1000)}.get(form, (5, 40))
    n = min(_log_uniform(random, *shorter), int(most_cells**0.5))
    m = min(n * _log_uniform(random, *((3, 100) if n <= 40 else (1, 3))), most_cells // n)
    rank = int(random.integers(1, max(min(n // 5, 8), 1) + 1))

    kind = random.choice(["gaussian", "gaussian", "positive", "blocks"])
    left, right = _factors(random, kind, m, rank), _factors(random, kind, n, rank)
    strength = random.choice(["even", "even", "decaying", "weak", "absent"])
    signal = left * np.geomspace(1, 0.1 if strength == "decaying" else 1, rank) @ right.T
    signal *= {"weak": 0.3, "absent": 0}.get(strength, 1) / rms(signal)
    noise = 1.0 if strength in ("weak", "absent") else random.choice([0, 0.01, 0.1, 0.3, 1])

    unknowns = rank * (m + n) / (m * n)
    share = random.uniform(3, 10) * unknowns if form == "sparse" else random.uniform(0.3, 0.95)
    gaps = random.choice(["even", "even", "skewed"])
    chance = np.full((m, n), max(share, min(3 * unknowns, 0.9)))
    if gaps == "skewed":
        chance *= random.lognormal(0, 0.5, (m, 1)) * random.lognormal(0, 0.5, n)
    seen = random.random((m, n)) < chance.clip(max=0.95)
    if form == "wide":
        signal, seen = signal.T, seen.T
    about = (
        f"{len(seen)} x {seen.shape[1]}, {seen.mean():.0%} seen ({gaps}), "
        f"rank {rank} ({kind}, {strength}), noise {noise:g}"
    )
    return Draw(np.where(seen, signal, np.nan), signal, noise, rank, about)


def _log_uniform(random: np.random.Generator, low: int, high: int) -> int:
    return round(low * math.pow(high / low, random.random()))


def _factors(random: np.random.Generator, kind: str, lines: int, rank: int) -> Any:
    if kind == "blocks":
        return np.eye(rank)[random.permutation(np.arange(lines) % rank)]
    return (random.exponential if kind == "positive" else random.normal)(size=(lines, rank))


def contest(solver: str, seed: int, most_cells: int = 500_000) -> Contest:
    random = np.random.default_rng([SOLVERS.index(solver), seed])
    data, signal, noise, rank, about = draw(random, most_cells)
    options: dict[str, Any] = {}
    if solver == "complete":
        offsets = random.choice([0, 0.5, 2]) * random.normal(size=(2, max(data.shape)))
        shift = 3 + offsets[0, : len(data), None] + offsets[1, : data.shape[1]]
        data, signal = data + shift, signal + shift
    elif solver == "admira" and noise > 0 and random.random() < 0.4:
        varying = [data.shape, (len(data), 1), (1, data.shape[1])][random.integers(3)]
        noise = noise * np.broadcast_to(10 ** random.uniform(-1, 0.5, varying), data.shape)
        options["weights"], about = noise**-2, f"{about}, weights {varying}"
    elif solver == "lrmc":
        share, size = random.choice([0, 0.02, 0.1, 0.15]), random.choice([5, 100])
        spikes = random.uniform(-size * (random.random() < 0.7), size, data.shape)
        data = data + spikes * (random.random(data.shape) < share)
        about += f", {share:.0%} outliers from {spikes.min():.0f} to {size}"

    values = noise * random.normal(size=data.shape)
    data, values, gaps = data + values, signal + values, np.isnan(data)
    floor = _EXACT * rms(signal) + _NEGLIGIBLE_NOISE * rms(noise)

    def distance(result: Any) -> float:
        return float(np.hypot(misfit(signal, gaps)(result), floor))

    def prediction_error(result: Any) -> float:
        return float(np.hypot(distance(result), rms(np.broadcast_to(noise, gaps.shape)[gaps])))

    solve = functools.partial(getattr(lrcore, solver), data, **options)
    is_table = solver == "complete"
    simple = (
        Rival("offsets", lambda: as_array(baselines.offsets(data)))
        if is_table
        else Rival("zero", lambda: np.zeros(data.shape))
    )
    given = functools.partial(solve, **{"max_rank" if is_table else "rank": rank})
    inside = within_interval(values, gaps) if is_table and rms(noise) > 0 else None
    return Contest(
        solve, prediction_error, simple, Rival(GIVEN_RANK, given, distance), inside, about
    )


def sweep(solver: str, seeds: range = range(SEEDS)) -> Iterator[Entry]:
    for seed in seeds:
        yield f"{solver} sweep {seed}", functools.partial(contest, solver, seed)
