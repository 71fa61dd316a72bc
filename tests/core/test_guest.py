"""Whatever befalls a solver, the process goes on working, and the next call gives the same bits."""

import os
import signal
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from every_solver import SOLVERS
from helpers import gaussian_matrix, hide
from lrcore import _core

# Large enough for threads. A few iterations show all that there is to see.
DATA = hide(gaussian_matrix((260, 140), 4) + gaussian_matrix((260, 140), 100, seed=3) / 100, 0.6)
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs signals and fork")


@pytest.fixture(params=SOLVERS)
def bits(request):
    def solve(max_iter=6, **options):
        fit = SOLVERS[request.param](DATA, 4, n_threads=2, max_iter=max_iter, **options)
        return fit.U.tobytes() + fit.s.tobytes() + fit.Vt.tobytes()

    return solve


def test_several_python_threads(bits):
    with ThreadPoolExecutor(3) as pool:
        assert set(pool.map(lambda _: bits(), range(3))) == {bits()}


def test_an_exception_in_a_callback(bits):
    before = bits()
    with pytest.raises(ZeroDivisionError):
        bits(callback=lambda fit: 1 / 0)
    assert bits() == before


def test_a_failed_allocation(bits):
    before, failures = bits(), 0
    for count in np.geomspace(1, 3000, 25).astype(int):
        try:
            _core.testing.fail_allocation(count)
            assert bits() == before
        except MemoryError:
            failures += 1
        finally:
            _core.testing.fail_allocation(0)
    assert failures > 8
    assert bits() == before


@posix_only
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_child(bits):
    before = bits()
    if (child := os.fork()) == 0:
        try:
            signal.alarm(120)
            os._exit(bits() != before)
        finally:
            os._exit(2)
    assert os.waitpid(child, 0)[1] == 0


@posix_only
@pytest.mark.parametrize("name", SOLVERS)
def test_ctrl_c_reaches_into_the_core(name):
    """A handler runs twice at one instruction only if the core lets it run in mid-call."""
    places = []

    def interrupt(_, frame):
        places.append((frame, frame.f_lasti))
        in_the_core = frame.f_code.co_name in ("call", "solve", "solver", "<lambda>")
        if in_the_core and places[-2:] == [places[-1]] * 2:
            signal.setitimer(signal.ITIMER_REAL, 0)
            raise KeyboardInterrupt

    def solve(data, **options):
        return SOLVERS[name](data, 4, n_threads=2, **options).U.tobytes()

    before = solve(DATA, max_iter=6)
    handler = signal.signal(signal.SIGALRM, interrupt)
    try:
        signal.setitimer(signal.ITIMER_REAL, 0.01, 0.01)
        with pytest.raises(KeyboardInterrupt):
            for side in 260 * 2 ** np.arange(5):  # Some solvers end by themselves, and soon.
                solve(hide(gaussian_matrix((side, side), 100), 0.6), tol=0, max_iter=3000)
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, handler)
    assert solve(DATA, max_iter=6) == before
