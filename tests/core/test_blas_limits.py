"""BLAS is at one thread during a solve, and every thread's own limit is as it was afterwards."""

import contextlib
import itertools
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
import threadpoolctl

import lrcore
from helpers import blas_threads, require_visible_blas
from lrcore._base.blas import SerialBlas, limits_of

PATIENCE = 60


def overlap(first, second):
    """Runs first(inside) here and second(inside) in a thread: first in, second in, first out."""
    first_in, second_in, first_out = (threading.Event() for _ in range(3))

    def meet(mine, theirs):
        mine.set()
        assert theirs.wait(PATIENCE)

    def later():
        assert first_in.wait(PATIENCE)
        return second(lambda: meet(second_in, first_out))

    with ThreadPoolExecutor(1) as pool:
        other = pool.submit(later)
        try:
            found = first(lambda: meet(first_in, second_in))
        finally:
            first_out.set()
        return found, other.result()


def test_overlapping_solves(data):
    """With whichever BLAS is installed. MKL and OpenMP's OpenBLAS have a limit per thread."""
    require_visible_blas()

    def solve(inside):
        during = []
        lrcore.admira(data, 3, callback=lambda _: inside() or during.extend(blas_threads()))
        return set(during)

    def in_a_new_thread():
        with ThreadPoolExecutor(1) as pool:
            return pool.submit(blas_threads).result()

    with threadpoolctl.threadpool_limits(2, "blas"):
        before = blas_threads(), in_a_new_thread()
        assert overlap(solve, solve) == ({1}, {1})
        assert (blas_threads(), in_a_new_thread()) == before


def test_a_solve_beside_the_thread_that_set_a_limit(data):
    require_visible_blas()
    during = []
    with threadpoolctl.threadpool_limits(2, "blas"), ThreadPoolExecutor(1) as pool:
        before = blas_threads()
        pool.submit(
            lrcore.admira, data, 3, callback=lambda _: during.extend(blas_threads())
        ).result()
        assert (set(during), blas_threads()) == ({1}, before)


class SharedLimit:
    """A library that lrcore knows nothing of, as threadpoolctl presents it."""

    internal_api, dynlib, count = "other", None, 8

    def get_num_threads(self):
        return self.count

    def set_num_threads(self, count):
        self.count = count


class LimitPerThread(SharedLimit, threading.local):
    pass


def serial_over(*libraries):
    limits = limits_of(libraries)
    return SerialBlas(lambda: limits)


def test_a_shared_limit_is_held_until_the_last_call_leaves():
    limit = SharedLimit()
    serial = serial_over(limit)

    def solve(inside):
        with serial:
            inside()
            return limit.count

    assert (*overlap(solve, solve), limit.count) == (1, 1, 8)


def test_each_thread_gets_its_own_limit_back_as_it_leaves():
    limit = LimitPerThread()
    serial = serial_over(limit, limit)

    def solve(own, inside):
        limit.count = own
        with serial:
            with serial:
                inside()
            during = limit.count
        return during, limit.count

    assert overlap(lambda f: solve(3, f), lambda f: solve(5, f)) == ((1, 3), (1, 5))


def test_the_next_call_mends_what_ctrl_c_at_any_line_has_left():
    shared, own = SharedLimit(), LimitPerThread()
    serial = serial_over(shared, own)

    def solve():
        with serial:
            return shared.count, own.count

    def interrupt_at(lines_left):
        def trace(frame, event, argument):
            is_ours = frame.f_globals["__name__"] == SerialBlas.__module__
            if is_ours and event == "line" and next(lines_left) == 0:
                raise KeyboardInterrupt
            return trace

        return trace

    tracer = sys.gettrace()
    for lines in range(80):
        with contextlib.suppress(KeyboardInterrupt):
            sys.settrace(interrupt_at(itertools.count(lines, -1)))
            solve()
        sys.settrace(tracer)
        assert (solve(), shared.count, own.count) == ((1, 1), 8, 8)


@pytest.mark.parametrize(("set_meanwhile", "afterwards"), [(1, 8), (4, 4)])
def test_a_limit_set_during_a_solve_stands(set_meanwhile, afterwards):
    limit = SharedLimit()
    with serial_over(limit):
        limit.count = set_meanwhile
    assert limit.count == afterwards
