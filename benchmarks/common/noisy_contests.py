"""N1 to N7 as contests. Noise sets no common accuracy, so each side's error goes by its time."""

import contextlib
import functools
from collections.abc import Callable
from typing import Any

import numpy as np

import lrcore

from . import libmf, noisy, peers, sharing
from .contests import Contest
from .workloads import RANK, relative_error

CMFREC_SWEEPS = 10  # Enough to reach its final error on N1.


def _rank_and_error(truth: lrcore.LowRank, fit: Any) -> str:
    estimate = fit if isinstance(fit, lrcore.LowRank) else peers.cmfrec_estimate(fit)
    return f"rank {estimate.rank}, error {relative_error(estimate, truth):.3g}"


def gaussian(solver: Callable[[Any], object], peer_rank: int = RANK) -> Contest:
    """N1 and N3. cmfrec cannot choose a rank, so it is told one."""
    peers.peer("cmfrec")
    data, truth = noisy.gaussian()
    theirs = peers.cmfrec_on_noise(data, truth, peer_rank, CMFREC_SWEEPS)
    return Contest(lambda: solver(data), theirs, functools.partial(_rank_and_error, truth))


def rank_too_high(rank: int = 15) -> Contest:
    """N2."""
    contest = gaussian(functools.partial(lrcore.admira, rank=rank), rank)
    data, _ = noisy.gaussian()
    return contest._replace(yardstick=("N1", lambda: lrcore.admira(data, RANK)))


def ratings(solver: Callable[[Any], object]) -> Contest:
    """N4, against the settings that give LIBMF its least error."""
    libmf.load()
    train, test = noisy.ratings()

    def describe(fit: Any) -> str:
        return f"test RMSE {noisy.rating_error(fit.predict(test.row, test.col), test):.4f}"

    theirs = functools.partial(libmf.Libmf, train, rank=32, penalty=0.03, epochs=12)
    return Contest(lambda: solver(train), {"LIBMF, rank 32, 12 epochs": theirs}, describe)


def decaying(solver: Callable[[Any], object]) -> Contest:
    """N5, against the best fixed rank."""
    data, truth = noisy.decaying()
    theirs = functools.partial(lrcore.admira, data, noisy.BEST_DECAYING_RANK)
    return Contest(
        lambda: solver(data),
        {f"admira(rank={noisy.BEST_DECAYING_RANK})": theirs},
        functools.partial(_rank_and_error, truth),
    )


def fully_observed() -> Contest:
    """N6."""
    data = noisy.echoes()

    def describe(fit: Any) -> str:
        return f"rank {fit.rank if isinstance(fit, lrcore.LowRank) else len(fit[1])}"

    theirs = functools.partial(np.linalg.svd, data, full_matrices=False)
    return Contest(lambda: lrcore.admira(data), {"numpy.linalg.svd": theirs}, describe)


def shared_cores(setting: str) -> Contest:
    """N7: default threads against one. Alone, two threads against one."""
    stack = contextlib.ExitStack()
    run = stack.enter_context(sharing.SETTINGS[setting]())
    return Contest(
        lambda: run(2 if setting == "alone" else None),
        {"lrcore, n_threads=1": lambda: run(1)},
        in_process=setting in ("busy", "alone"),
        close=stack.close,
    )


CONTESTS: dict[str, Callable[[], Contest]] = {
    "N1": lambda: gaussian(functools.partial(lrcore.admira, rank=RANK)),
    "N2": rank_too_high,
    "N3-admira": lambda: gaussian(lrcore.admira),
    "N3-complete": lambda: gaussian(lrcore.complete),
    "N4-3-sweeps": lambda: ratings(noisy.complete_briefly),
    "N4-default": lambda: ratings(lrcore.complete),
    "N5-admira": lambda: decaying(lrcore.admira),
    "N5-complete": lambda: decaying(lrcore.complete),
    "N6": fully_observed,
    **{f"N7-{name}": functools.partial(shared_cores, name) for name in sharing.SETTINGS},
}
