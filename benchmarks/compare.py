"""lrcore beside its peers: time to accuracy, ratio and peak memory above the input.

Usage: python -m benchmarks.compare [workload ...]
"""

import argparse
import contextlib
import importlib.metadata
import os

import threadpoolctl

import lrcore

from .common import (
    click_contests,
    contests,
    dense_tables,
    high_rank,
    noisy_contests,
    quick_calls,
    structured_contests,
    svd_contests,
    video_contests,
)
from .common.contests import Contest
from .common.measuring import Job, best_times, measure_once

CONTESTS = contests.CONTESTS | svd_contests.CONTESTS | noisy_contests.CONTESTS
CONTESTS |= dense_tables.CONTESTS | high_rank.CONTESTS | quick_calls.CONTESTS
CONTESTS |= video_contests.CONTESTS | click_contests.CONTESTS
CONTESTS |= structured_contests.CONTESTS


def print_versions() -> None:
    lrcore.show_config()
    for name in (
        "cmfrec",
        "fancyimpute",
        "implicit",
        "joblib",
        "opencv-python-headless",
        "rpca",
        "scikit-learn",
    ):
        with contextlib.suppress(importlib.metadata.PackageNotFoundError):
            print(name, importlib.metadata.version(name))
    kernels = {library.get("architecture") for library in threadpoolctl.threadpool_info()}
    print("BLAS kernels:", *filter(None, kernels))
    if "OPENBLAS_CORETYPE" in os.environ:
        print("OPENBLAS_CORETYPE is set, and may slow the peers")


def table_row(name: str, contest: Contest) -> str:
    jobs = {"lrcore": contest.ours, **contest.theirs}
    if contest.yardstick:
        jobs.update([contest.yardstick])
    times, details = {}, {}
    for job in jobs:
        times[job], details[job] = first_run(jobs[job], contest)
    more = best_times(jobs, rounds=min(int(12 / sum(times.values())), 40))
    times = {job: min(times[job], more[job]) for job in jobs}
    peer = min(contest.theirs, key=times.__getitem__)
    ours, theirs = (", ".join([f"{times[j]:.3g} s", *details[j]]) for j in ("lrcore", peer))
    theirs += "".join(f"; {job}, {times[job]:.3g} s" for job in contest.theirs if job != peer)
    if contest.yardstick:
        other = contest.yardstick[0]
        ours += f", {times['lrcore'] / times[other]:.3g} times {other}'s time"
    return f"| {name} | {ours} | {peer} | {theirs} | {times[peer] / times['lrcore']:.3g} |"


def first_run(job: Job, contest: Contest) -> tuple[float, list[str]]:
    """The seconds, and what the table says beside them."""
    seconds, peak, result = measure_once(job)
    details = [f"{peak / 1e6:.0f} MB"] if contest.in_process else []
    if contest.describe:
        details.append(contest.describe(result))
    return seconds, details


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
            with contextlib.closing(CONTESTS[name]()) as contest:
                print(table_row(name, contest), flush=True)
        except NotImplementedError as reason:
            print(f"| {name} | skipped: {reason} | | | |")


if __name__ == "__main__":
    main()
