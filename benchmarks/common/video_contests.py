"""Background against OpenCV's MOG2, on the same number of threads."""

import collections
import functools
import itertools
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

import lrcore

from . import peers
from .applications import f_measure
from .contests import Contest
from .workloads import real_data

_FIRST_SCORED = 25
_CLEAN = 0.01  # The share of still pixels that a clean mask may flag.


def _opencv() -> Any:
    cv2 = peers.peer("cv2")
    cv2.setNumThreads(lrcore._core.default_thread_count())
    return cv2


def _ours(frames: Iterable[Any]) -> Iterator[Any]:
    return map(lrcore.Background().apply, frames)


def _theirs(frames: Iterable[Any]) -> Iterator[Any]:
    """Its shadows count as motion, which scores better on these clips."""
    cv2 = _opencv()
    model = cv2.createBackgroundSubtractorMOG2()
    return (cv2.medianBlur(model.apply(frame), 5) > 0 for frame in frames)


def _contest(job: Callable[[Callable[[Any], Iterator[Any]]], Any], describe: Any) -> Contest:
    _opencv()
    return Contest(lambda: job(_ours), {"MOG2, 5 x 5 median": lambda: job(_theirs)}, describe)


def _labelled(name: str) -> tuple[Any, Any]:
    clip = np.load(real_data(f"cdnet_{name}.npz"))
    return clip["frames"], clip["truth"]


def accuracy(name: str) -> Contest:
    frames, truth = _labelled(name)
    return _contest(
        lambda masks: list(masks(frames))[_FIRST_SCORED:],
        lambda found: f"F {f_measure(np.array(found), truth[_FIRST_SCORED:]):.3f}",
    )


def speed(size: tuple[int, int] | None) -> Contest:
    """MOG2 alone, with no median, and with its search for shadows on and off."""
    cv2 = _opencv()
    file, frames = cv2.VideoCapture(str(real_data("vtest.avi"))), []
    while (frame := file.read()[1]) is not None:
        frames.append(cv2.resize(frame, size, interpolation=cv2.INTER_AREA) if size else frame)

    def through(make: Any, **options: bool) -> None:
        collections.deque(map(make(**options).apply, frames), 0)

    mog2 = functools.partial(through, cv2.createBackgroundSubtractorMOG2)
    theirs: Any = {"MOG2": mog2, "MOG2, no shadows": functools.partial(mog2, detectShadows=False)}
    return Contest(lambda: through(lrcore.Background), theirs, lambda _: f"{len(frames)} frames")


def endurance(count: int = 10_000) -> Contest:
    """The highway, to and fro. The table's memory is the peak over the whole run."""
    frames, truth = _labelled("highway")
    lap = [*range(len(frames)), *reversed(range(len(frames)))]
    laps = -(-count // len(lap))

    def scores(masks: Any) -> list[float]:
        stream = masks(frames[t] for t in lap * laps)
        each = (np.array(list(itertools.islice(stream, len(lap)))) for _ in range(laps))
        return [f_measure(found, truth[lap]) for found in each]

    return _contest(scores, lambda f: f"F {f[1]:.3f} in the second lap and {f[-1]:.3f} in the last")


def lights(at: int = 75) -> Contest:
    """On the highway: dimmer, brighter, nearly dark, on one side, and in a spot."""
    frames, truth = _labelled("highway")
    y, x = np.indices(frames.shape[1:]) / frames.shape[2]
    spot = 1 + np.exp(-((x - 0.6) ** 2 + (y - 0.4) ** 2) / 0.03)
    clips = [
        np.concatenate([frames[:at], (frames[at:] * change).round().clip(0, 255).astype(np.uint8)])
        for change in (0.5, 1.5, 0.15, np.where(x > 0.5, 0.5, 1), spot)
    ]

    def waits(masks: Any) -> list[int]:
        """The frames until no more is wrongly flagged, for good, than without the change."""

        def wrong(clip: Any) -> Any:
            return (np.array(list(masks(clip))) & (truth == 0)).mean(axis=(1, 2))[at:]

        usual = wrong(frames)
        return [np.flatnonzero(wrong(clip) > usual + _CLEAN).max(initial=-1) + 1 for clip in clips]

    return _contest(waits, lambda found: f"clean after {', '.join(map(str, found))} frames")


CONTESTS: dict[str, Callable[[], Contest]] = {
    **{f"video-{n}": functools.partial(accuracy, n) for n in ("highway", "traffic", "fall")},
    "video-320": functools.partial(speed, (320, 240)),
    "video-768": functools.partial(speed, None),
    "video-long": endurance,
    "video-lights": lights,
}
