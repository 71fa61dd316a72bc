"""A hash of each solver's result, and its error, over a spread of problems.

Two builds that print the same lines give the same bits. Usage: python -m benchmarks.fingerprints
"""

import functools
import hashlib
import itertools
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

import lrcore
from lrcore import operators

Case = tuple[str, Callable[[], lrcore.LowRank], Any]  # A name, a solve and the true matrix.

AT_A_RANK = "admira tarm svp niht rgrad rcg isvd gauss_newton lrmc scaled_gd".split()  # noqa: SIM905


def masked_problems() -> Iterator[tuple[str, Any, Any, int]]:
    random = np.random.default_rng(0)
    kinds = {  # The shape, the rank, the share observed, the noise and the condition number.
        "exact": ((300, 200), 4, 0.3, 0, 1),
        "noisy": ((150, 260), 3, 0.4, 0.2, 3),
        "scarce": ((200, 200), 3, 0.075, 0, 1),
        "ill-conditioned": ((160, 120), 4, 0.4, 0, 300),
        "high-rank": ((220, 200), 27, 0.7, 0, 2),
        "full": ((60, 40), 3, 1, 0.1, 2),
        "tiny": ((7, 5), 1, 0.8, 0.05, 1),
    }
    for name, ((m, n), rank, share, noise, condition) in kinds.items():
        weights = np.geomspace(1, 1 / condition, rank)
        truth = random.standard_normal((m, rank)) * weights @ random.standard_normal((rank, n))
        data = truth + noise * random.standard_normal((m, n))
        yield name, np.where(random.random((m, n)) < share, data, np.nan), truth, rank
    truth = random.standard_normal((100, 2)) @ random.standard_normal((2, 100))
    band = abs(np.arange(100)[:, None] - np.arange(100)) <= 12
    yield "banded", np.where(band, truth, np.nan), truth, 2


def calls_on(data: Any, rank: int) -> Iterator[tuple[str, Callable[[], lrcore.LowRank]]]:
    call = functools.partial
    for name, spare in itertools.product(AT_A_RANK, (0, 2)):
        if name != "gauss_newton" or rank < 10:
            yield f"{name}+{spare}", call(getattr(lrcore, name), data, rank + spare, max_iter=400)
    for name in ("admira", "isvd", "complete", "ncarl", "svt"):
        yield name, call(getattr(lrcore, name), data, max_iter=300)
    start = lrcore.LowRank(*lrcore.svds(np.nan_to_num(data), max(rank - 1, 1)))
    for name in AT_A_RANK:
        yield f"{name} warm", call(getattr(lrcore, name), data, rank, init=start, max_iter=40)
    yield "admira as published", call(lrcore.admira, data, rank, refine=False, max_iter=60)
    yield "admira to a bound", call(lrcore.admira, data, max_residual=0.25)
    yield "isvd to a share", call(lrcore.isvd, data, tau=0.5, max_iter=300)
    yield "soft_impute", call(lrcore.soft_impute, data, 3.0, max_iter=100)
    yield "svds", lambda: lrcore.LowRank(*lrcore.svds(np.nan_to_num(data), rank))


def cases() -> Iterator[Case]:
    call, random = functools.partial, np.random.default_rng(1)
    for problem, data, truth, rank in masked_problems():
        for dtype in ("f8", "f4") if problem in ("exact", "noisy") else ("f8",):
            for name, solve in calls_on(data.astype(dtype), rank):
                yield f"{problem} {dtype} {name}", solve, truth
        yield f"{problem} complex", call(lrcore.admira, data * (1 + 2j), rank), truth * (1 + 2j)
        units = 10.0 ** random.integers(-3, 4, data.shape[1]) * (np.arange(data.shape[1]) != 1)
        yield f"{problem} units", call(lrcore.complete, data * units + 5), truth * units + 5

        spoilt = data + (random.random(data.shape) < 0.05) * random.uniform(-9, 9, data.shape)
        for spare, order in itertools.product((0, 2), (np.ascontiguousarray, np.asfortranarray)):
            solve = call(lrcore.lrmc, order(spoilt), rank + spare, max_iter=400)
            yield f"{problem} outliers lrmc+{spare} {order.__name__}", solve, truth
        solve = call(lrcore.scaled_gd, spoilt, rank + 1, outlier_fraction=0.15, max_iter=200)
        yield f"{problem} outliers scaled_gd", solve, truth
        yield f"{problem} subsample", call(lrcore.lrmc, spoilt, rank, subsample=0.7), truth

    truth = random.standard_normal((30, 2)) @ random.standard_normal((2, 24))
    for kind, noise in itertools.product((operators.Gaussian, operators.PartialDCT), (0, 0.05)):
        operator = kind((30, 24), 400)
        y = operator.forward(truth) + noise * random.standard_normal(400)
        for name, given in [*itertools.product(AT_A_RANK[:6], (2, 4)), ("admira", None)]:
            solve = call(getattr(lrcore, name), y, given, operator=operator, max_iter=300)
            yield f"{kind.__name__} {noise} {name} {given}", solve, truth

    seen, factors = lrcore.datasets.make_completion((3000, 2500), 6, oversampling=5, noise=0.1)
    for name, given in (("admira", 6), ("admira", None), ("rcg", 6), ("lrmc", 6)):
        yield f"large {name} {given}", call(getattr(lrcore, name), seen, given), factors.to_array()
    yield "large complete", call(lrcore.complete, seen), factors.to_array()
    spoilt, factors = lrcore.datasets.make_corrupted((150, 120), 3)
    learn = call(lrcore.train_lrmc, [(spoilt, factors)], 3, n_layers=4, max_evaluations=5)
    yield "trained lrmc", lambda: lrcore.lrmc(spoilt, 3, schedule=learn()), factors.to_array()


def main() -> None:
    warnings.simplefilter("ignore")
    for name, solve, truth in cases():
        fit = solve()
        parts = fit.U, fit.s, fit.Vt, getattr(fit, "history", np.empty(0))
        digest = hashlib.sha256(b"".join(part.tobytes() for part in parts)).hexdigest()[:12]
        error = np.linalg.norm(fit.to_array() - truth) / np.linalg.norm(truth)
        account = getattr(fit, "status", "-"), getattr(fit, "n_iter", "-")
        print(f"{name}: {digest} error {error:.3e} rank {fit.rank}", *account, flush=True)


if __name__ == "__main__":
    main()
