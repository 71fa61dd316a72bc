"""lrcore as a guest: interrupts, exceptions, threads, forks and other libraries' settings."""

import os
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import threadpoolctl
from scipy.sparse.linalg import LinearOperator

import helpers
import lrcore
from helpers import (
    assert_same_bits,
    blas_threads,
    gaussian_matrix,
    hide,
    require_visible_blas,
    run_python,
)
from lrcore import _core

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs signals and fork")


class Failure(Exception):
    pass


def fail(_):
    raise Failure


def test_exception_in_a_callback_or_an_operator(data):
    before = lrcore.admira(data, 3)
    with pytest.raises(Failure):
        lrcore.admira(data, 3, callback=fail)
    with pytest.raises(Failure):
        lrcore.svds(LinearOperator((99, 99), fail, lambda y: y, dtype=float), 2)
    assert_same_bits(lrcore.admira(data, 3), before)


@posix_only
@pytest.mark.parametrize(
    "endless",
    [
        "lrcore.admira(data, 3, tol=0, max_iter=10**12)",
        "lrcore.admira(data, 3, tol=0, max_iter=10**12, refine=False)",
        "lrcore.tarm(data, 3, tol=0, max_iter=10**12)",
        "lrcore.rcg(data.values, 3, operator=dct, tol=0, max_iter=10**9)",
        "lrcore.svds(scipy.sparse.diags_array(np.linspace(1, 2, 10**5)), 3, max_iter=10**12)",
    ],
)
def test_ctrl_c_ends_a_run_that_would_not_end_by_itself(endless):
    source = f"""
import os, signal, threading, numpy as np, scipy.sparse, lrcore
from lrcore.operators import PartialDCT
signal.signal(signal.SIGINT, signal.default_int_handler)
data, _ = lrcore.datasets.make_completion((900, 900), 3, oversampling=20, noise=0.1)
dct = PartialDCT(data.shape, len(data))
threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT)).start()
try:
    {endless}
except KeyboardInterrupt:
    print("interrupted, then", lrcore.admira(data, 3).status)
"""
    assert run_python(source) == "interrupted, then stationary\n"


@posix_only
def test_forked_child_after_the_parent_used_threads():
    source = """
import os, signal, lrcore
data, _ = lrcore.datasets.make_completion((900, 900), 3, oversampling=20)
solve = lambda: lrcore.admira(data, 3, n_threads=2).U.tobytes()
before = solve()
child = os.fork()
if child == 0:
    signal.alarm(60)
    os._exit(solve() != before)
print(os.waitpid(child, 0)[1], solve() == before)
"""
    assert run_python(source) == "0 True\n"


@pytest.mark.parametrize("callback", ["None", "lambda fit: time.sleep(0.02)"])
def test_clean_exit_while_a_daemon_thread_solves(callback):
    source = f"""
import threading, time, lrcore
data, _ = lrcore.datasets.make_completion((300, 300), 4, oversampling=8, noise=0.1)
options = dict(tol=0, max_iter=10**12, callback={callback})
threading.Thread(target=lrcore.admira, args=(data, 4), kwargs=options, daemon=True).start()
time.sleep(0.3)
print("leaving")
"""
    assert run_python(source) == "leaving\n"


def test_several_python_threads_at_once():
    problems = [hide(gaussian_matrix((400, 300), 4, seed), 0.3) for seed in range(6)]
    before = blas_threads()
    with ThreadPoolExecutor(3) as pool:
        together = list(pool.map(lambda data: lrcore.admira(data, 4), problems))
    for fit, data in zip(together, problems, strict=True):
        assert_same_bits(fit, lrcore.admira(data, 4))
    assert blas_threads() == before


def test_a_callback_may_call_lrcore(data):
    inner = []
    outer = lrcore.admira(data, 3, callback=lambda _: inner.append(lrcore.admira(data, 3)))
    assert_same_bits(inner[-1], outer)


def test_blas_is_held_at_one_thread_and_restored(data):
    require_visible_blas()
    with threadpoolctl.threadpool_limits(2, "blas"):
        before, during = blas_threads(), []
        with pytest.raises(Failure):
            lrcore.admira(data, 3, callback=lambda fit: fail(during.extend(blas_threads())))
        assert set(during) == {1}
        assert blas_threads() == before


def test_blas_is_held_from_any_thread(data):
    require_visible_blas()
    lrcore.admira(data, 3)
    before, during = blas_threads(), []
    with ThreadPoolExecutor(1) as pool:
        pool.submit(
            lrcore.admira, data, 3, callback=lambda _: during.extend(blas_threads())
        ).result()
    assert (set(during), blas_threads()) == ({1}, before)


def test_global_random_state_is_untouched(data):
    before = np.random.get_state()[1:3]  # noqa: NPY002
    lrcore.admira(data, 3, random_state=None)
    np.testing.assert_equal(np.random.get_state()[1:3], before)  # noqa: NPY002


def test_import_is_light_and_nothing_global_changes():
    source = """
import random, sys, warnings, numpy as np, scipy.sparse.linalg, threadpoolctl
def state():
    blas = [i["num_threads"] for i in threadpoolctl.threadpool_info() if i["user_api"] == "blas"]
    return random.getstate(), list(warnings.filters), np.geterr(), blas, 5e-324 * np.ones(1)[0] > 0
before = state()
import lrcore
lrcore.complete(np.eye(30)).fill(), lrcore.lrmc(np.ones((9, 9)), 1).predict(0, 0, by="label")
extras = "pandas tqdm matplotlib sklearn dask narwhals polars pyarrow xarray"
print(set(extras.split()) & set(sys.modules))
print(state() == before)
"""
    assert run_python(source) == "set()\nTrue\n"


@pytest.mark.skipif(not _core.built_with_openmp or sys.platform != "linux", reason="needs both")
def test_the_default_thread_count_follows_its_surroundings():
    source = """
import os, threadpoolctl, lrcore
count = lrcore._core.default_thread_count
os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
print(count())
with threadpoolctl.threadpool_limits(251):
    print(count())
"""
    env = {name: value for name, value in os.environ.items() if name != "OMP_NUM_THREADS"}
    assert run_python(source, env).split() == ["1", "251"]
    assert run_python(source, env | {"OMP_NUM_THREADS": "3"}).split() == ["3", "251"]


@pytest.mark.skipif(sys.platform != "linux", reason="needs affinities")
def test_omp_num_threads_counts_only_as_the_library_loads():
    source = """
import os, lrcore
os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
os.environ["OMP_NUM_THREADS"] = "7"
print(lrcore._core.default_thread_count())
"""
    env = {name: value for name, value in os.environ.items() if name != "OMP_NUM_THREADS"}
    assert run_python(source, env) == "1\n"


@pytest.mark.skipif(sys.platform != "linux", reason="needs affinities")
@pytest.mark.parametrize("binding", [{}, {"OMP_PROC_BIND": "true"}])
def test_a_helper_is_started_and_may_run_on_any_processor(binding):
    source = """
import os
allowed = os.sched_getaffinity(0)
import numpy as np, lrcore.sklearn
tasks = lambda: set(os.listdir("/proc/self/task"))
X = np.random.default_rng(0).normal(size=(20_000, 20))
X[::2, 0] = np.nan
before = tasks()
lrcore.sklearn.LowRankImputer(n_threads=1).fit(X[:99]).transform(X)
print(tasks() == before)
lrcore.svds(X[1::2], 2, n_threads=2)
print([os.sched_getaffinity(int(task)) == allowed for task in tasks() - before])
"""
    assert run_python(source, os.environ | binding | {"OPENBLAS_NUM_THREADS": "1"}).split() == [
        "True",
        "[True]",
    ]


@pytest.mark.parametrize(
    ("groups", "files", "processors"),
    [
        ("0::/", {"cpu.max": "150000 100000"}, 2),
        ("0::/", {"cpu.max": "max 100000"}, 0),
        ("0::/a/b", {"a/cpu.max": "300000 100000", "a/b/cpu.max": "800000 100000"}, 3),
        ("3:cpu,cpuacct:/x", {"cpu/cpu.cfs_quota_us": "500", "cpu/cpu.cfs_period_us": "1000"}, 1),
        ("3:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "1000"}, 0),
    ],
)
def test_container_quotas(tmp_path, groups, files, processors):
    contents = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in {"proc/self/cgroup": groups, **contents}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert _core.testing.cpu_quota(str(tmp_path)) == processors


@pytest.mark.skipif(sys.platform != "linux" or "ASAN_OPTIONS" in os.environ, reason="needs a cap")
def test_a_job_too_large_for_a_memory_cap():
    source = f"""
import resource, sys, warnings
sys.path.insert(0, {os.path.dirname(helpers.__file__)!r})
import lrcore, every_solver
warnings.simplefilter("ignore")
small, _ = lrcore.datasets.make_completion((300, 300), 3, oversampling=20)
lrcore.admira(small, 3)
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 2**30, resource.RLIM_INFINITY))
for name, solver in every_solver.SOLVERS.items():
    try:
        name == "svds" or print(name, solver(lrcore.Observed([0], [0], [1], (10**7, 10**7)), 50))
    except MemoryError as error:
        assert "needs about" in str(error), name
print(lrcore.admira(small, 3).status)
"""
    assert run_python(source) == "tolerance\n"
