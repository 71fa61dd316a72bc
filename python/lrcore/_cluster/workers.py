"""Which of a cluster's workers can take a task."""

from typing import Any

_UNDER_WAY_OR_DONE = {"executing", "long-running", "memory", "error"}


def running_workers(client: Any) -> dict[str, int]:
    """The threads of each that is not paused or retiring. There may be none."""
    workers = client.scheduler_info(n_workers=-1)["workers"]
    return {name: each["nthreads"] for name, each in workers.items() if each["status"] == "running"}


def wait_for_running_workers(client: Any) -> dict[str, int]:
    while not (workers := running_workers(client)):
        # An adaptive cluster starts a worker only when a task is waiting for one.
        client.submit(_nothing, pure=False).result()
    return workers


def has_yet_to_start(client: Any, worker: str, keys: list[str]) -> bool:
    """Whether any of these tasks is still waiting there. A paused worker answers this."""
    return bool(client.run(_any_waiting, keys, workers=[worker])[worker])


def _nothing() -> None:
    pass


def _any_waiting(keys: list[str], dask_worker: Any) -> bool:
    tasks = dask_worker.state.tasks
    return any(key not in tasks or tasks[key].state not in _UNDER_WAY_OR_DONE for key in keys)
