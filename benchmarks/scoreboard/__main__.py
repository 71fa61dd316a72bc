"""Prints each problem's error, time and cover; then every loss, and each change since a run.

LRCORE_DATA names the folder of real data. A problem whose file or peer is absent is skipped.
"""

import argparse
import functools
from pathlib import Path

from . import solvers, stored, sweeps, tables
from .contest import Group, Score, play

_PATIENCE = 0.1  # Seconds for which a quick job is repeated. The sweeps have too many for that.


def _groups(seeds: range) -> dict[str, Group]:
    real = (tables.mixed, tables.dense, tables.ratings, tables.series)
    named = {each.__name__: each for each in (*real, solvers.known_rank, solvers.applications)}
    return named | {name: functools.partial(sweeps.sweep, name, seeds) for name in sweeps.SOLVERS}


def _line(name: str, score: Score) -> str:
    cover = "" if score.cover is None else f"{score.cover:.1%}"
    rivals = filter(None, (score.simple, score.peer))
    others = "; ".join(f"{each.name} {each.error:.4g}, {each.seconds:.2f} s" for each in rivals)
    return f"  {name:32}{score.error:10.4g}{score.seconds:7.2f} s{cover:>7}   {others}"


def _report(title: str, lines: list[str]) -> None:
    print(f"\n{title}: {len(lines)}", *(f"  {line}" for line in lines), sep="\n")


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.scoreboard", description=__doc__)
    names = list(_groups(range(0)))
    parser.add_argument("groups", nargs="*", help=f"any of {', '.join(names)}; by default all")
    parser.add_argument("--run", type=Path, default=Path(__file__).with_name("run.json"))
    parser.add_argument("--store", action="store_true", help="write this run to that file")
    parser.add_argument("--seeds", type=int, nargs=2, default=(0, sweeps.SEEDS), help="from, to")
    given = parser.parse_args()
    if unknown := set(given.groups) - set(names):
        parser.error(f"there is no group {unknown.pop()!r}")

    scores: dict[str, Score] = {}
    titles, skipped = {}, []
    for group in given.groups or names:
        is_sweep, own = group in sweeps.SOLVERS, []
        print(f"{group:34}{'error':>10}{'time':>9}{'cover':>7}   the simple thing; the peer")
        for name, build in _groups(range(*given.seeds))[group]():
            try:
                contest = build()
                scores[name] = play(contest, 0 if is_sweep else _PATIENCE)
            except NotImplementedError as absent:
                skipped.append(f"{name}: {absent}")
                continue
            own.append(scores[name])
            titles[name] = f"{name} ({contest.about})" if contest.about else name
            if not is_sweep:
                print(_line(name, scores[name]), flush=True)
        if is_sweep:
            seconds, warned = sum(x.seconds for x in own), sum(x.warned for x in own)
            print(f"  {len(own)} problems in {seconds:.1f} s, {warned} with a warning", flush=True)

    def listed(found: dict[str, list[str]]) -> list[str]:
        return [f"{titles[name]}: {'; '.join(each)}" for name, each in found.items() if each]

    for title, warned in (("Losses in silence", False), ("Losses with a warning", True)):
        _report(
            title, listed({k: list(x.losses()) for k, x in scores.items() if x.warned == warned})
        )
    _report(
        "Shortfalls in time or cover", listed({k: list(x.shortfalls()) for k, x in scores.items()})
    )
    _report(f"Changes since {given.run.name}", list(stored.changes(stored.read(given.run), scores)))
    _report("Skipped", skipped)
    if given.store:
        stored.write(given.run, scores)


if __name__ == "__main__":
    main()
