"""Keeping a run, and naming what a later one does differently."""

import json
import statistics
from collections.abc import Iterator, Mapping
from pathlib import Path

from .contest import Score

VERSION = 1
# A change counts beyond these: a share of the error, points of cover, and a ratio of times, which
# must also differ by so many seconds. Two runs of one build on a busy host stay within them.
_ERROR_CHANGE, _COVER_CHANGE, _TIME_RATIO, _LEAST_SECONDS = 0.01, 0.01, 1.3, 0.05

Figures = dict[str, float]


def _figures(score: Score) -> Figures:
    rivals = score.simple.seconds + (score.peer.seconds if score.peer else 0)
    found = {"error": score.error, "seconds": score.seconds, "rivals": rivals, "cover": score.cover}
    rounded = {name: float(f"{x:.5g}") for name, x in found.items() if x is not None}
    return rounded | ({"warned": 1} if score.warned else {})


def read(path: Path) -> dict[str, Figures]:
    if not path.exists():
        return {}
    stored = json.loads(path.read_text())
    if stored.pop("version") != VERSION:
        raise ValueError(f"{path} is not a run of version {VERSION}")
    return dict(stored)


def write(path: Path, scores: Mapping[str, Score]) -> None:
    """Problems that were not run keep their figures. Each has a line, so that diffs read well."""
    figures = {"version": VERSION} | read(path) | {name: _figures(x) for name, x in scores.items()}
    lines = (f"{json.dumps(name)}: {json.dumps(own)}" for name, own in figures.items())
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n")


def changes(stored: Mapping[str, Figures], scores: Mapping[str, Score]) -> Iterator[str]:
    """Times are first scaled by how much faster the rivals ran, since hosts differ."""
    pairs = {name: (stored[name], _figures(x)) for name, x in scores.items() if name in stored}
    paces = [
        new["rivals"] / old["rivals"]
        for name, (old, new) in pairs.items()
        if old["rivals"] > _LEAST_SECONDS and " sweep " not in name  # There the rival is lrcore.
    ]
    pace = statistics.median(paces or [1])
    for name, (old, new) in pairs.items():
        found = []
        if not abs(new["error"] - old["error"]) <= _ERROR_CHANGE * old["error"]:
            found.append(f"error {old['error']:.4g} to {new['error']:.4g}")
        if abs(new.get("cover", 0) - old.get("cover", 0)) > _COVER_CHANGE:
            found.append(f"cover {old.get('cover', 0):.1%} to {new.get('cover', 0):.1%}")
        shorter, longer = sorted([pace * old["seconds"], new["seconds"]])
        if longer > max(_TIME_RATIO * shorter, shorter + _LEAST_SECONDS):
            found.append(f"{pace * old['seconds']:.2f} s to {new['seconds']:.2f} s")
        if new.get("warned") != old.get("warned"):
            found.append("now warns" if new.get("warned") else "no longer warns")
        if found:
            yield f"{name}: {', '.join(found)}"
    yield from (f"{name}: new" for name in scores if name not in stored and stored)
