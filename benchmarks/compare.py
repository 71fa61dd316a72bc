"""lrcore beside its peers: time to accuracy, ratio and peak memory above the input.

Usage: python -m benchmarks.compare [workload ...]
"""

import argparse
import contextlib
import functools
import importlib.metadata
import os

import threadpoolctl

import lrcore

from .common.contests import CONTESTS, Contest
from .common.measuring import best_times, peak_memory


def print_versions() -> None:
    lrcore.show_config()
    for name in ("cmfrec", "fancyimpute", "rpca", "scikit-learn"):
        with contextlib.suppress(importlib.metadata.PackageNotFoundError):
            print(name, importlib.metadata.version(name))
    kernels = {library.get("architecture") for library in threadpoolctl.threadpool_info()}
    print("BLAS kernels:", *filter(None, kernels))
    if "OPENBLAS_CORETYPE" in os.environ:
        print("OPENBLAS_CORETYPE is set, and may slow the peers")


def table_row(name: str, contest: Contest) -> str:
    jobs = {"lrcore": contest.ours, **contest.theirs}
    first = {job: peak_memory(functools.partial(best_times, {job: jobs[job]}, 1)) for job in jobs}
    times = {job: first[job][1][job] for job in jobs}
    more = best_times(jobs, rounds=min(int(12 / sum(times.values())), 40))
    times = {job: min(times[job], more[job]) for job in jobs}
    peer = min(contest.theirs, key=times.__getitem__)
    ours, theirs = (f"{times[j]:.3g} s, {first[j][0] / 1e6:.0f} MB" for j in ("lrcore", peer))
    return f"| {name} | {ours} | {peer} | {theirs} | {times[peer] / times['lrcore']:.3g} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("workloads", nargs="*", help=f"by default all: {', '.join(CONTESTS)}")
    names = parser.parse_args().workloads or list(CONTESTS)
    if unknown := set(names) - set(CONTESTS):
        parser.error(f"no such workload: {', '.join(unknown)}")

    print_versions()
    print("\n| Workload | lrcore | Peer | Peer's | Ratio |\n|---|---|---|---|---|")
    for name in names:
        try:
            print(table_row(name, CONTESTS[name]()), flush=True)
        except NotImplementedError as reason:
            print(f"| {name} | skipped: {reason} | | | |")


if __name__ == "__main__":
    main()
