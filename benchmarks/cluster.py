"""lrcore.dask on a LocalCluster of two one-thread workers, beside the local two-thread solver.

Usage: python -m benchmarks.cluster [speed] [costs]
"""

import sys
import tempfile
import warnings
from pathlib import Path
from typing import Any
from unittest import mock

import dask.dataframe
import distributed
import numpy as np
import pandas as pd
import psutil

import lrcore
import lrcore.dask

from .common.measuring import best_times, peak_memory, reset_peak_memory, status_bytes
from .common.workloads import RANK, relative_error

FILES = 8


def write_parquet(data: lrcore.Observed, folder: str, shuffle: bool = False) -> Any:
    frame = pd.DataFrame({"row": data.rows, "col": data.cols, "value": data.values})
    if shuffle:
        frame = frame.sample(frac=1, random_state=0)
    for k, part in enumerate(np.array_split(np.arange(len(frame)), FILES)):
        frame.iloc[part].to_parquet(Path(folder, f"{k}.parquet"), index=False)
    return dask.dataframe.read_parquet(folder)


def speed(client: Any) -> None:
    """C2, to a relative error of 1e-4."""
    data, truth = lrcore.datasets.make_completion((200_000, 200_000), RANK, oversampling=5)
    for shuffle in (False, True):
        with tempfile.TemporaryDirectory() as folder:
            print("Shuffled files" if shuffle else "Files in row order")
            _compare(client, write_parquet(data, folder, shuffle), folder, data, truth)


def _compare(
    client: Any, frame: Any, folder: str, data: lrcore.Observed, truth: lrcore.LowRank
) -> None:
    options: dict[str, Any] = {"rank": RANK, "tol": 5e-5}

    def from_files() -> object:
        table = pd.read_parquet(folder)
        return lrcore.admira(lrcore.Observed(table.row, table.col, table.value), **options)

    solving = []

    def on_cluster() -> lrcore.Fit:
        with distributed.get_task_stream(client) as stream:
            fit = lrcore.dask.admira(frame, **options)
        spans = [task["startstops"][-1] for task in stream.data if "take_part" in task["key"]]
        solving.append(max(x["stop"] for x in spans) - min(x["start"] for x in spans))
        return fit

    jobs = {
        "local, from memory": lambda: lrcore.admira(data, **options),
        "local, from Parquet": from_files,
        "cluster, from Parquet": on_cluster,
    }
    times = best_times(jobs, 3) | {"cluster, from its shards": min(solving)}
    for name, seconds in times.items():
        print(f"  {name:26}{seconds:5.2f} s")

    def count_held(_: lrcore.Fit) -> bool:
        print(f"  observations held: {list(client.run(_held).values())}")
        return True

    client.run(_reset_peak)
    peak, fit = peak_memory(on_cluster)
    peaks = [round(x / 1e6) for x in client.run(_added_at_peak).values()]
    print(f"  error {relative_error(fit, truth):.0e}")
    print(f"  MB added at the peak: client {peak / 1e6:.0f}, workers {peaks}", flush=True)
    lrcore.dask.admira(frame, **options, callback=count_held)


def _held(dask_worker: Any) -> int:
    return sum(x.observations.size for x in dask_worker.data.values() if hasattr(x, "observations"))


def _reset_peak(dask_worker: Any) -> None:
    dask_worker.memory_before = reset_peak_memory()


def _added_at_peak(dask_worker: Any) -> int:
    return int(status_bytes("VmHWM") - dask_worker.memory_before)


def costs(client: Any) -> None:
    """The manual's cost model beside measurement, in double precision."""
    for shape, oversampling in [
        ((50_000, 50_000), 4),
        ((50_000, 50_000), 16),
        ((400_000, 20_000), 5),
        ((200_000, 200_000), 5),
    ]:
        data, _ = lrcore.datasets.make_completion(shape, RANK, oversampling=oversampling)
        (m, n), size = shape, len(data)
        models = {
            lrcore.dask.admira: (76 * size / 2 + 1000 * (m / 2 + n), 4 * n * RANK),
            lrcore.dask.lrmc: (60 * size / 2 + 600 * (m / 2 + n), 8 * n * (RANK + 1) + 60_000),
        }
        with tempfile.TemporaryDirectory() as folder:
            frame = write_parquet(data, folder)
            for solver, (memory, message) in models.items():
                client.run(_reset_peak)
                sent = _bytes_by_iteration(solver, frame)
                peak = max(client.run(_added_at_peak).values())
                print(f"{solver.__name__}, {m} x {n}, {size:,} observations")
                print(f"  MB per worker: {peak / 1e6:.0f}, model {memory / 1e6:.0f}")
                print(f"  MB per iteration: {(sent / 1e6).round(1)}, sweep {2 * message / 1e6:.1f}")


def _bytes_by_iteration(solver: Any, frame: Any) -> Any:
    """All that cross loopback. The progress display marks them: a callback would add factors."""
    counts: list[int] = []
    display = mock.Mock(show=lambda _: counts.append(psutil.net_io_counters(True)["lo"].bytes_sent))
    with mock.patch("lrcore._engine.run.progress_display", return_value=display):
        solver(frame, RANK, max_iter=12, progress=True)
    return np.diff(counts)


if __name__ == "__main__":
    warnings.simplefilter("ignore", lrcore.ConvergenceWarning)
    with distributed.Client(
        n_workers=2, threads_per_worker=1, dashboard_address="127.0.0.1:0"
    ) as two:
        for part in (speed, costs):
            if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
                part(two)
