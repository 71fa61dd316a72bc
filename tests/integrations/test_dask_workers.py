"""Clusters whose workers are yet to start, or are paused."""

import contextlib
import threading
from concurrent.futures import Future

import dask.array as da
import distributed
import pytest
from distributed.core import Status

import lrcore
from helpers import assert_same_bits, corrupt, gaussian_matrix, hide, relative_error

TRUTH = gaussian_matrix((200, 50), 2)
DATA = da.from_array(hide(corrupt(TRUTH), 0.8), (40, 50))
HUNG = 120  # Seconds. It only turns a hang into a failure.


@contextlib.contextmanager
def started(n_workers):
    """In this process, so that a test can look into the scheduler and the workers."""
    places = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    cluster = distributed.LocalCluster(
        n_workers=n_workers, threads_per_worker=1, processes=False, silence_logs=50, **places
    )
    with cluster, distributed.Client(cluster, set_as_default=False) as client:
        yield client


def solve(client, **options):
    fit = Future()

    def run():
        try:
            with client.as_current():
                fit.set_result(lrcore.dask.lrmc(DATA, 2, **options))
        except Exception as error:
            fit.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return fit.result(HUNG)


def pause(client, place):
    def stop_taking_tasks(dask_worker):
        dask_worker.memory_manager.memory_pause_fraction = False  # Or it would resume at once.
        dask_worker.status = Status.paused

    address = sorted(client.nthreads())[place]
    client.run(stop_taking_tasks, workers=[address])
    while client.cluster.scheduler.workers[address].status != Status.paused:
        distributed.wait(client.submit(int, pure=False), HUNG)


def test_an_adaptive_cluster_with_no_workers():
    with started(0) as client:
        client.cluster.adapt(minimum=0, maximum=2, interval="100ms", wait_count=100)
        assert relative_error(lrcore.LowRank.to_array(solve(client)), TRUTH) < 1e-6


@pytest.mark.parametrize("place", [0, 1])
def test_a_worker_that_is_paused_already(place):
    with started(2) as client:
        pause(client, place)
        assert relative_error(lrcore.LowRank.to_array(solve(client)), TRUTH) < 1e-6


@pytest.mark.parametrize("place", [0, 1])
def test_a_worker_that_pauses_during_the_fit(place, monkeypatch):
    """The first relays the reports, so its pause restarts the fit. The other's does no harm."""
    monkeypatch.setattr("lrcore._cluster.attempt._LONGEST_PAUSE", 0.5)
    seen = []

    def watch(fit):
        seen.append(fit.n_iter)
        if fit.n_iter == 3:
            pause(client, place)

    with started(2) as client:
        undisturbed = solve(client)
        assert_same_bits(solve(client, callback=watch), undisturbed)
    assert seen == list(range(1, undisturbed.n_iter + 1))
