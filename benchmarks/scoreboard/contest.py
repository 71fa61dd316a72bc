"""One problem, the ways to solve it, and how they did."""

import time
import warnings
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ..common.applications import rms

Job: TypeAlias = Callable[[], Any]

# Beyond these multiples of a rival's error, ours has lost. Knowing the rank is an unfair advantage.
MARGIN, MARGIN_OF_GIVEN_RANK = 1.05, 2.0
GIVEN_RANK = "given the rank"
COVER = 0.87, 0.93  # What 90% intervals should hold.
COVER_ERRORS = 3  # A few cells cannot show that, so each end gives way by so many standard errors.


class Rival(NamedTuple):
    name: str
    job: Job
    error: Callable[[Any], float] | None = None  # If it is compared by another measure than usual.


class Contest(NamedTuple):
    ours: Job
    error: Callable[[Any], float]  # Of any job's result. Lower is better.
    simple: Rival
    peer: Rival | None = None
    inside: Callable[[Any], Any] | None = None  # Flags the values that our 90% intervals hold.
    about: str = ""


Entry: TypeAlias = tuple[str, Callable[[], Contest]]  # A name, and what builds it.
Group: TypeAlias = Callable[[], Iterator[Entry]]


class Versus(NamedTuple):
    name: str
    error: float
    seconds: float
    ratio: float  # Our error over this one, by the same measure.


class Score(NamedTuple):
    error: float
    seconds: float
    warned: bool
    simple: Versus
    peer: Versus | None
    cover: float | None
    cells: int  # That the cover was measured on.

    def losses(self) -> Iterator[str]:
        """In error."""
        for rival in filter(None, (self.simple, self.peer)):
            if not rival.ratio <= (MARGIN_OF_GIVEN_RANK if rival.name == GIVEN_RANK else MARGIN):
                yield f"{rival.ratio:.3g} times the error of {rival.name!r}"

    def shortfalls(self) -> Iterator[str]:
        """In cover, and in time beside a peer that is as accurate."""
        if self.cover is not None:
            chance = COVER_ERRORS * (0.9 * 0.1 / self.cells) ** 0.5
            if not COVER[0] - chance <= self.cover <= COVER[1] + chance:
                yield f"covers {self.cover:.1%}"
        peer = self.peer
        is_as_good = peer and peer.name != GIVEN_RANK and peer.ratio * MARGIN >= 1
        if peer and is_as_good and peer.seconds < self.seconds:
            yield f"{self.seconds / peer.seconds:.2g} times the time of {peer.name!r}"


def play(contest: Contest, patience: float = 0) -> Score:
    """Each job is repeated for its least time, until it has taken ``patience`` seconds."""
    found, seconds, warned = _timed(contest.ours, patience)

    def versus(rival: Rival) -> Versus:
        theirs, their_seconds, _ = _timed(rival.job, patience)
        measure = rival.error or contest.error
        ours, error = measure(found), measure(theirs)
        return Versus(
            rival.name, error, their_seconds, 1 if ours == error else ours / (error or np.nan)
        )

    inside = contest.inside(found) if contest.inside else None
    return Score(
        contest.error(found),
        seconds,
        warned,
        versus(contest.simple),
        contest.peer and versus(contest.peer),
        None if inside is None else float(np.mean(inside)),
        0 if inside is None else np.size(inside),
    )


def _timed(job: Job, patience: float) -> tuple[Any, float, bool]:
    times: list[float] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        while not times or sum(times) < patience:
            start = time.perf_counter()
            found = job()
            times.append(time.perf_counter() - start)
    return found, min(times), bool(caught)


def as_array(result: Any) -> Any:
    """Of a fit or of a baseline's answer."""
    return result.to_array() if hasattr(result, "to_array") else np.asarray(result)


def misfit(truth: Any, where: Any = ..., unit: Any = 1) -> Callable[[Any], float]:
    return lambda result: rms(((as_array(result) - truth) / unit)[where])


def within_interval(truth: Any, where: Any) -> Callable[[Any], Any]:
    def inside(fit: Any) -> Any:
        low, high = fit.interval(*np.nonzero(where))
        return (low <= truth[where]) & (truth[where] <= high)

    return inside
