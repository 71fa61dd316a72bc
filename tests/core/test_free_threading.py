"""Threads that truly run at once. With the GIL, these still overlap in the core."""

import sysconfig
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import lrcore
from every_solver import SOLVERS
from helpers import assert_same_bits, run_python

THREADS = 4


def together(job):
    barrier = threading.Barrier(THREADS, timeout=60)

    def run(_):
        barrier.wait()
        return job()

    with ThreadPoolExecutor(THREADS) as pool:
        return list(pool.map(run, range(THREADS)))


@pytest.mark.skipif(not sysconfig.get_config_var("Py_GIL_DISABLED"), reason="this Python has a GIL")
def test_importing_leaves_the_gil_off(monkeypatch):
    monkeypatch.delenv("PYTHON_GIL", raising=False)
    assert run_python("import sys, lrcore; print(sys._is_gil_enabled())") == "False\n"


@pytest.mark.filterwarnings("ignore::lrcore.ConvergenceWarning")
@pytest.mark.parametrize("name", [name for name in SOLVERS if name != "svds"])
def test_four_threads_solve_the_same_data(name, noisy):
    def solve():
        return SOLVERS[name](noisy, 3, max_iter=20, callback=lambda fit: None)

    alone = solve()
    for fit in together(solve):
        assert_same_bits(fit, alone)


def test_four_threads_share_a_fit(noisy):
    def use(table, robust):
        return table.fill(), table.transform(noisy), table.top_k([0, 1], 3), robust.outliers.data

    expected = use(lrcore.complete(noisy), lrcore.lrmc(noisy, 3))
    fresh = lrcore.complete(noisy), lrcore.lrmc(noisy, 3)
    for found in together(lambda: use(*fresh)):
        np.testing.assert_equal(found, expected)
