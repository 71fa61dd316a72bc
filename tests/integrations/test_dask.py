"""lrcore.dask, on two worker processes and with no client."""

import contextlib
import pickle
import threading
import time
import warnings

import dask
import dask.array as da
import dask.dataframe as dd
import distributed
import numpy as np
import pandas as pd
import pytest

import lrcore
from helpers import (
    assert_is_svd,
    assert_same_bits,
    coordinates,
    corrupt,
    gaussian_matrix,
    hide,
    relative_error,
)
from lrcore._cluster.shards import Shards

TRUTH = gaussian_matrix((200, 150), 3)
DATA = {"admira": hide(TRUTH, 0.3), "lrmc": hide(corrupt(TRUTH), 0.6)}
UNEVEN = (1, 0, 7, 130, 62), (3, 147, 0)


@contextlib.contextmanager
def started(**options):
    """Not the default client, so that the tests without one can share the module."""
    settings = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(
            host="127.0.0.1", silence_logs=50, **settings | options
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture(scope="module")
def two_workers():
    with started() as client:
        yield client


@pytest.fixture
def client(two_workers):
    with two_workers.as_current():
        yield two_workers


@pytest.fixture(params=["cluster", "no client"])
def anywhere(request):
    if request.param == "cluster":
        request.getfixturevalue("client")


@pytest.fixture(params=DATA)
def name(request):
    return request.param


def as_frame(rows, cols, values, names=("row", "col", "value")):
    """Shuffled, in partitions that are empty, tiny and large."""
    frame = pd.DataFrame(dict(zip(names, (rows, cols, values), strict=True)))
    frame = frame.sample(frac=1, random_state=0)
    ends = [0, 0, 1, 3, len(frame) // 4, len(frame), len(frame)]
    return dd.from_map(lambda a, b: frame.iloc[a:b], ends[:-1], ends[1:], meta=frame.iloc[:0])


def solve(name, data=None, **options):
    data = da.from_array(DATA[name], UNEVEN) if data is None else data
    return getattr(lrcore.dask, name)(data, options.pop("rank", 3), **options)


def eventually(condition):
    for _ in range(400):
        if condition():
            return True
        time.sleep(0.05)
    return False


def is_idle(client):
    def busy(dask_worker):
        return len(dask_worker.state.tasks) + len(lrcore._cluster.post._boxes)

    return eventually(lambda: not any(client.run(busy).values()))


@pytest.mark.usefixtures("anywhere")
@pytest.mark.parametrize("form", ["array", "frame"])
def test_recovers_and_agrees_with_the_local_solver(name, form):
    fit = solve(name, as_frame(*coordinates(DATA[name])) if form == "frame" else None)
    local = getattr(lrcore, name)(DATA[name], 3)
    assert isinstance(fit, type(local))
    assert fit.status == local.status == "tolerance"
    assert abs(fit.n_iter - local.n_iter) <= 1
    assert_is_svd(fit.U, fit.s, fit.Vt)
    assert isinstance(fit.to_array(), da.Array)
    assert relative_error(fit.to_array().compute(), TRUTH) < 1e-6
    assert (fit - local).norm() < 1e-7 * local.norm()
    assert fit.predict(5, 7) == pytest.approx(TRUTH[5, 7], abs=1e-6)


@pytest.mark.usefixtures("anywhere")
@pytest.mark.parametrize("unit", [1, 1j])
def test_lrmc_finds_its_rank_and_each_rows_noise(unit):
    deviations = np.where(np.arange(200) % 5 == 0, 0.1, 0.01)[:, None]
    data = unit * (DATA["lrmc"] + deviations * np.random.default_rng(5).normal(size=TRUTH.shape))
    fit, local = lrcore.dask.lrmc(da.from_array(data, UNEVEN)), lrcore.lrmc(data)
    assert fit.rank == local.rank == 3
    assert abs(fit.outliers - local.outliers).max() < 1e-6


@pytest.mark.usefixtures("anywhere")
def test_what_needs_the_data(tmp_path):
    fit, local = solve("lrmc"), lrcore.lrmc(DATA["lrmc"], 3)
    np.testing.assert_allclose(fit.fill().compute(), local.fill(), atol=1e-6)
    np.testing.assert_array_equal(fit.top_k([199, 0], 4).cols, local.top_k([199, 0], 4).cols)
    assert abs(fit.outliers - local.outliers).max() < 1e-6

    fit.save(tmp_path / "fit.npz")
    for twin in lrcore.load(tmp_path / "fit.npz"), pickle.loads(pickle.dumps(fit)):
        assert isinstance(twin, lrcore.RobustFit)
        assert_same_bits(twin, fit)
        assert twin.outliers.nnz == fit.outliers.nnz


@pytest.mark.usefixtures("client")
def test_a_callback_can_save_and_stop_and_init_resumes(name, tmp_path):
    def checkpoint(fit):
        fit.save(tmp_path / "fit.npz")
        return fit.n_iter == 6

    whole, stopped = solve(name), solve(name, callback=checkpoint)
    assert stopped.status == "stopped"
    np.testing.assert_array_equal(stopped.history, whole.history[:6])
    resumed = solve(name, init=lrcore.load(tmp_path / "fit.npz"))
    assert resumed.n_iter < whole.n_iter
    assert relative_error(resumed.to_array().compute(), TRUTH) < 1e-6


@pytest.mark.usefixtures("client")
def test_options(capsys):
    assert solve("admira", rank=None, progress=True).rank == 3
    assert "admira" in capsys.readouterr().err
    assert solve("admira", da.from_array(DATA["admira"].astype("f4"), 64)).dtype == np.float32
    assert relative_error(solve("lrmc", subsample=0.7).to_array().compute(), TRUTH) < 1e-6

    video = np.outer(np.arange(1, 41), np.arange(1, 31) % 5 + 1).astype(np.uint8)
    spoilt = video.copy()
    spoilt[3, 4] = 255
    fit = solve("lrmc", da.from_array(spoilt, (9, 20)), rank=1)
    np.testing.assert_allclose(fit.to_array().compute(), video, atol=1e-5)


@pytest.mark.usefixtures("client")
@pytest.mark.parametrize("matrix", [[[2.0]], [[1.0, 2, 3]], [[1.0], [2]], [[0.0, 0], [0, 0]]])
def test_tiny_matrices(name, matrix):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", lrcore.UnderdeterminedWarning)
        fit = solve(name, da.from_array(np.array(matrix), 1), rank=1)
    np.testing.assert_allclose(fit.to_array().compute(), matrix, atol=1e-6)


@pytest.mark.usefixtures("client")
def test_warnings_are_the_local_ones(name):
    data = DATA[name].copy()
    data[[0, 150]] = data[:, 9] = np.nan
    with pytest.warns(Warning) as local:
        expected = getattr(lrcore, name)(data, 3, max_iter=2)
    with pytest.warns(Warning) as remote:
        fit = solve(name, da.from_array(data, 64), max_iter=2)
    assert [str(w.message) for w in remote] == [str(w.message) for w in local]
    assert {w.filename for w in remote} == {__file__}
    np.testing.assert_array_equal(fit.undetermined_rows, expected.undetermined_rows)
    np.testing.assert_array_equal(fit.undetermined_cols, expected.undetermined_cols)


def same_error(local, remote):
    with pytest.raises((ValueError, TypeError, IndexError)) as expected:
        local()
    with pytest.raises(expected.type) as found:
        remote()
    assert str(found.value) == str(expected.value)


def test_bad_values_give_the_local_error_and_the_cluster_goes_on(client, name):
    local = getattr(lrcore, name)
    spoilt = DATA[name].copy()
    spoilt[170, 20] = -np.inf
    for data, rank in (spoilt, 3), (DATA[name], 151), (spoilt * np.nan, 1), (spoilt[0], 1):
        same_error(
            lambda: local(data, rank),  # noqa: B023
            lambda: solve(name, da.from_array(data, 64), rank=rank),  # noqa: B023
        )
    for which, bad in (2, np.nan), (2, np.inf), (0, -1), (1, 0.5):
        lists = [
            a.astype(np.result_type(a, bad)) if k == which else a
            for k, a in enumerate(coordinates(DATA[name]))
        ]
        lists[which][-9] = bad
        same_error(lambda: lrcore.Observed(*lists), lambda: solve(name, as_frame(*lists)))  # noqa: B023
    assert solve(name).converged


@pytest.mark.usefixtures("anywhere")
def test_frames():
    rows, cols, values = coordinates(DATA["admira"])
    twice = as_frame(np.tile(rows, 2), np.tile(cols, 2), np.concatenate([values + 1, values - 1]))
    with pytest.raises(ValueError, match=r"duplicate entry at row \d+.*duplicates='mean'"):
        solve("admira", twice)
    assert solve("admira", twice, duplicates="mean").residual < 1e-9

    named = as_frame(values, cols, rows, ("value", "column", "row")).assign(note="text")
    with pytest.warns(lrcore.UnderdeterminedWarning):
        assert solve("admira", named, shape=(203, 150)).shape == (203, 150)
    assert solve("admira", as_frame(rows, cols, values, "abc")).shape == TRUTH.shape
    with pytest.raises(ValueError, match="select three"):
        solve("admira", as_frame(cols, rows, values, ("col", "row", "rating")))
    with pytest.raises(TypeError, match="Dask array or DataFrame"):
        solve("admira", TRUTH)


def test_workers_hold_equal_shares_of_skewed_rows(client):
    data = hide(np.ones((2000, 300)), np.linspace(1, 0, 2000)[:, None] ** 4)
    workers = sorted(client.nthreads())
    with Shards(as_frame(*coordinates(data)), None, "error", False, workers) as shards:
        sizes = dask.compute(*(shard.observations.size for shard in shards.held))
    assert sum(sizes) == np.isfinite(data).sum()
    assert sizes[0] == pytest.approx(sizes[1], rel=0.1)


def test_data_are_read_once_and_the_graph_does_not_grow(client, tmp_path):
    def read(block):
        with open(tmp_path / "reads", "a") as log:
            log.write(".")
        return block

    data = da.from_array(DATA["admira"], 100).map_blocks(read, meta=np.empty((0, 0)))
    tasks = []
    fit = solve(
        "admira", data, callback=lambda _: tasks.append(len(client.cluster.scheduler.tasks))
    )
    assert len(tasks) == fit.n_iter > 10
    assert max(tasks) <= tasks[0] + 2
    assert (tmp_path / "reads").read_text() == "...."
    assert is_idle(client)


@pytest.mark.parametrize("error", [KeyboardInterrupt, ZeroDivisionError])
def test_an_exception_on_the_client_stops_the_workers(client, error):
    def interrupt(fit):
        raise error

    with pytest.raises(error):
        solve("admira", callback=interrupt)
    assert solve("admira").converged
    assert is_idle(client)


@pytest.mark.parametrize(("name", "victim"), [("admira", 0), ("lrmc", 1)])
def test_a_killed_worker_changes_nothing(name, victim):
    seen = []
    with started() as client, client.as_current():
        undisturbed = solve(name)
        nannies = sorted(client.cluster.workers.values(), key=lambda nanny: nanny.worker_address)

        def kill(fit):
            seen.append(fit.n_iter)
            if fit.n_iter == 4:
                nannies[victim].process.process._process.kill()

        assert_same_bits(solve(name, callback=kill), undisturbed)
        client.wait_for_workers(2, timeout=60)  # Closing a cluster in mid-restart can hang.
    assert seen == list(range(1, undisturbed.n_iter + 1))


def test_a_worker_lost_with_no_callback_leaves_its_shard_to_another():
    options = {"tol": 0, "max_iter": 60}
    with (
        started(processes=False, protocol="tcp://", n_workers=3) as client,
        client.as_current(),
    ):
        with pytest.warns(lrcore.ConvergenceWarning):
            undisturbed = solve("lrmc", **options)
        victim = client.cluster.workers[1]

        def close():
            eventually(lambda: victim.state.long_running)
            client.sync(victim.close, executor_wait=False)

        closer = threading.Thread(target=close)
        closer.start()
        with pytest.warns(lrcore.ConvergenceWarning):
            assert_same_bits(solve("lrmc", **options), undisturbed)
        closer.join()
        assert len(client.nthreads()) == 2


@pytest.mark.parametrize("form", ["array", "frame"])
def test_complete(anywhere, form):
    data = hide(TRUTH + 0.2 * np.random.default_rng(1).normal(size=TRUTH.shape), 0.5)
    data[150, 4] = -999
    lazy = da.from_array(data, UNEVEN) if form == "array" else as_frame(*coordinates(data))
    fit, local = lrcore.dask.complete(lazy), lrcore.complete(data)
    assert fit.converged
    assert isinstance(fit.to_array(), da.Array)
    assert relative_error(fit.to_array().compute(), local.to_array()) < 0.01
    for copy in (fit, pickle.loads(pickle.dumps(fit))):
        assert np.argwhere(copy.outliers.toarray()).tolist() == [[150, 4]]
        np.testing.assert_allclose(copy.interval(199, 3), local.interval(199, 3), atol=0.1)


def test_complete_gives_no_negative_fill():
    data = hide(TRUTH.clip(0), 0.5)
    fit = lrcore.dask.complete(da.from_array(data, UNEVEN), max_rank=2)
    expected = np.where(np.isnan(data), fit.to_array().compute(), data)
    assert expected.min() < 0
    np.testing.assert_array_equal(fit.fill().compute(), expected.clip(0))


def test_complete_takes_weights_and_bounds_as_the_local_one_does(client):
    data, weights = weighted_table()
    options = {"weights": weights, "bounds": (-2, 2)}
    data = data.clip(-2, 2)
    fit = lrcore.dask.complete(da.from_array(data, UNEVEN), **options)
    filled, local = fit.fill().compute(), lrcore.complete(data, **options).fill()
    assert (filled.min(), filled.max()) == (-2, 2)
    assert relative_error(filled, local) < 0.03
    assert relative_error(lrcore.complete(data, bounds=(-2, 2)).fill(), local) > 0.1


def test_fill_does_not_round_large_integers_in_silence():
    times = 2**55 * np.outer(np.arange(1, 9), np.arange(1, 5)) + 1
    fit = lrcore.dask.admira(da.from_array(times, chunks=4), 1)
    with pytest.raises(ValueError, match="would round observed integers"):
        fit.fill().compute()


def weighted_table():
    """Noise that follows the weights, and wild values wherever they are zero."""
    random = np.random.default_rng(0)
    weights = 10 ** random.uniform(-1, 1, TRUTH.shape)
    data = hide(TRUTH + 0.1 * random.normal(size=TRUTH.shape) / weights**0.5, 0.4)
    unwanted = random.random(TRUTH.shape) < 0.1
    weights[np.isnan(data)] = np.nan
    return data + 100 * unwanted, np.where(unwanted, 0, weights)


@pytest.mark.parametrize("form", ["array", "column", "series"])
def test_weights_give_the_local_fit(anywhere, form):
    data, weights = weighted_table()
    if form == "array":
        fit = lrcore.dask.admira(da.from_array(data, UNEVEN), weights=da.from_array(weights, 60))
        expected = np.where(weights > 0, data, fit.to_array().compute())
        np.testing.assert_allclose(fit.fill().compute(), expected)
    else:
        i, j, values = coordinates(data)
        lines = pd.DataFrame({"w": weights[i, j], "i": i, "j": j, "y": values})
        frame = dd.from_pandas(lines.sample(frac=1, random_state=0), 3, sort=False)
        given = (frame, "w") if form == "column" else (frame[["i", "j", "y"]], frame["w"])
        fit = lrcore.dask.admira(given[0], weights=given[1])
    local = lrcore.admira(data, weights=weights)
    assert (fit - local).norm() < 1e-4 * local.norm()
    assert relative_error(fit.to_array().compute(), TRUTH) < 0.02


@pytest.mark.parametrize("shape", [(200, 1), (1, 150)])
def test_a_weight_for_each_line(shape):
    data = hide(TRUTH + 0.1 * gaussian_matrix(TRUTH.shape, 150), 0.4)
    weights = np.random.default_rng(0).lognormal(size=shape)
    fit = lrcore.dask.admira(da.from_array(data, 70), 3, weights=weights)
    assert (fit - lrcore.admira(data, 3, weights=weights)).norm() < 1e-6 * fit.norm()


@pytest.mark.parametrize(
    ("duplicates", "value", "weight"),
    [("mean", 5, 4), ("sum", 8, 0.75), ("first", 2, 1), ("last", 6, 3)],
)
def test_weights_of_duplicates(duplicates, value, weight):
    lines = {"row": [0, 0, 0, 7], "col": 0, "value": [2.0, 6, 99, 99], "w": [1, 3, 0, 0]}
    frame = dd.from_pandas(pd.DataFrame(lines), 4)
    with Shards(frame, None, duplicates, False, [], "w") as shards:
        problem = shards.held[0].compute().problem()
    assert problem.shape == (8, 1)
    assert problem.observations.entries().values.tolist() == [value]
    assert problem.weights == pytest.approx([weight])


def test_bad_weights():
    array = da.ones((4, 3), chunks=2)
    lines = pd.DataFrame({"row": [0, 1], "col": [1, 0], "value": 1.0, "w": [1, np.nan]})
    frame = dd.from_pandas(lines, 2)
    for data, weights, kind, text in [
        (array, 1 - 2 * np.eye(4, 3, -3), ValueError, "weights is -1.0 at row 3, column 0"),
        (array, 0 * array, ValueError, "every weight is zero"),
        (array, 1j * array, TypeError, "weights is complex"),
        (array, array.T, ValueError, r"weights has shape \(3, 4\)"),
        (array, array[0], ValueError, r"weights has shape \(3,\)"),
        (array, "w", TypeError, "weights must be a Dask or NumPy array"),
        (frame, "w", ValueError, "weights is missing at row 1, column 0"),
        (frame, "v", ValueError, "weights is 'v', but data has the columns"),
        (frame, array, TypeError, "a column's name or a Dask Series"),
        (frame, lines["value"], TypeError, "a column's name or a Dask Series"),
        (frame, dd.from_pandas(lines["value"], 1), ValueError, "1 partitions, and data 2"),
        (frame, dd.from_pandas(pd.Series(1, [5, 6]), 2), ValueError, "another index"),
    ]:
        with pytest.raises(kind, match=text):
            lrcore.dask.admira(data, 1, weights=weights)
