import errno
import io
import json
import os
import pickle
import stat
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import lrcore
from helpers import assert_same_bits, corrupt

STORED = Path(__file__).parents[1] / "stored"
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs modes and pipes")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "fit.npz"


@pytest.mark.parametrize("by_pickle", [False, True])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("name", ["admira", "complete", "ncarl"])
def test_a_stored_fit_gives_the_same_bits(name, dtype, by_pickle, noisy, path):
    fit = getattr(lrcore, name)(noisy.astype(dtype))
    fit.save(path)
    back = pickle.loads(pickle.dumps(fit)) if by_pickle else lrcore.load(path)
    assert_same_bits(fit, back)
    assert repr(back) == repr(fit)
    uses = [
        lambda f: f.predict(range(45), range(45)),
        lambda f: f.fill(),
        lambda f: f.top_k([1], 3),
    ]
    uses += [lambda f: f.transform(noisy[:2])]
    uses += [lambda f: f.interval(1, 2)] * (name == "complete")
    uses += [lambda f: f.graph.toarray()] * (name == "ncarl")
    for use in uses:
        np.testing.assert_array_equal(use(back), use(fit))


def test_a_robust_fit_keeps_its_outliers_and_not_its_data(truth, path):
    fit = lrcore.lrmc(corrupt(truth), 3)
    fit.save(path)
    assert (lrcore.load(path).outliers != fit.outliers).nnz == 0
    with pytest.raises(ValueError, match="without its data"):
        lrcore.load(path).fill()
    fit.save(path, with_data=True)
    np.testing.assert_array_equal(lrcore.load(path).fill(), fit.fill())


since_3 = pytest.mark.parametrize("version", [3, 4])


@pytest.mark.parametrize("version", [1, 2])
def test_a_file_of_each_version_opens(version):
    def load(kind):
        return lrcore.load(STORED / f"fit-{version}-{kind}.npz")

    table = load("table")
    assert table.fill().loc["b", "y"] == pytest.approx(6, abs=0.01)
    assert table.interval("b", "y")[0] < table.predict("b", "y")
    assert load("plain").predict(1, 1) == pytest.approx(6)
    assert load("robust").outliers[4, 2] == pytest.approx(500)
    assert load("graph").graph.shape == (3, 3)


@since_3
def test_a_weighted_fit_opens(version):
    table = lrcore.load(STORED / f"fit-{version}-weighted.npz")
    low, high = table.interval("b", "y", weights=100)
    assert table.interval("b", "y", weights=1e-4)[0] < low < table.predict("b", "y") < high


def test_a_file_has_the_oldest_version_that_holds_it(path):
    for name, version in (("fit-3-weighted.npz", 4), ("fit-2-plain.npz", 2)):
        fit = lrcore.load(STORED / name)
        fit.save(path)
        assert json.loads(np.load(path)["header"].tobytes())["version"] == version


@since_3
def test_a_fit_with_levels_bounds_and_logs_opens(version):
    fit = lrcore.load(STORED / f"fit-{version}-mixed.npz")
    filled = fit.transform(pd.DataFrame({"x": [np.e, 25, 1 / np.e]}))
    assert list(filled.kind) == ["big", "big", "small"]
    np.testing.assert_allclose(filled.y, np.exp([1.5, np.log(30), -1.5]), rtol=0.2)


@since_3
def test_a_fit_that_learned_from_its_mask_opens(version):
    neutral = np.full((2, 100), np.nan)
    neutral[0, :15] = neutral[1, -15:] = 0
    filled = lrcore.load(STORED / f"fit-{version}-guided.npz").transform(neutral)
    assert filled[0, 20:50].mean() > filled[1, 20:50].mean() + 0.5


def test_a_mixture_opens():
    filled = lrcore.load(STORED / "fit-4-curved.npz").transform(pd.DataFrame({"x": [-1.5, 0, 1.5]}))
    np.testing.assert_allclose(filled.y, [1.25, -1, 1.25], atol=0.4)  # A line misses by 0.9.


def test_a_fit_with_limits_on_its_gaps_opens():
    fit = lrcore.load(STORED / "fit-4-censored.npz")
    assert -1 < fit.transform([[0, 0, np.nan]])[0, 2] < -0.5


@since_3
def test_a_series_opens(version):
    fit = lrcore.load(STORED / f"fit-{version}-series.npz")
    later = pd.DataFrame(np.nan, pd.date_range("2024-01-06 13:00", periods=3, freq="h"), ["in"])
    np.testing.assert_allclose(np.diff(fit.transform(later)["in"]), [4, -7], atol=0.3)
    low, high = fit.interval(range(128), 0)
    assert 0 < min(high - low) < max(high - low) < 1


def test_foreign_and_newer_files(path):
    np.savez(path, x=np.ones(3))
    with pytest.raises(ValueError, match="not a saved fit"):
        lrcore.load(path)
    header = json.dumps({"format": "lrcore fit", "version": 99})
    np.savez(path, header=np.frombuffer(header.encode(), np.uint8))
    with pytest.raises(ValueError, match="upgrade"):
        lrcore.load(path)


def test_a_failed_save_leaves_the_old_file(data, path, monkeypatch):
    fit = lrcore.admira(data, 3)
    fit.save(path)
    monkeypatch.setattr(np, "savez", lambda file, **arrays: file.write(b"x") / 0)
    with pytest.raises(ZeroDivisionError):
        fit.save(path)
    assert_same_bits(fit, lrcore.load(path))
    assert list(path.parent.iterdir()) == [path]


@pytest.fixture(params=["fit", "schedule"])
def savable(request, data):
    return lrcore.admira(data, 3) if request.param == "fit" else lrcore.Schedule((1.0,), (1.0,))


@posix_only
@pytest.mark.parametrize("mode", [0o600, 0o640, 0o666, 0o400])
def test_saving_again_keeps_the_permissions(savable, mode, path):
    savable.save(path)
    path.chmod(mode)
    os.utime(path, (0, 0))
    link = path.with_name("link")
    link.symlink_to(path)
    savable.save(link)
    assert link.is_symlink()
    assert stat.S_IMODE(path.stat().st_mode) == mode
    assert path.stat().st_mtime > 0


@posix_only
def test_a_private_file_is_private_while_it_is_written(data, path, monkeypatch):
    modes = []
    path.touch(0o600)
    monkeypatch.setattr(np, "savez", lambda file, **_: modes.append(os.stat(file.name).st_mode))
    lrcore.admira(data, 3).save(path)
    assert list(map(stat.S_IMODE, modes)) == [0o600]


@posix_only
def test_only_an_ordinary_file_is_replaced(savable, path):
    os.mkfifo(path)
    with pytest.raises(ValueError, match=r"fit\.npz.*pipe.*ordinary file"):
        savable.save(path)
    with pytest.raises(IsADirectoryError):
        savable.save(path.parent)
    assert path.is_fifo()
    assert list(path.parent.iterdir()) == [path]


def test_a_very_long_schedule_loads(path):
    schedule = lrcore.Schedule((1 / 3,) * 30_000, (1 / 7,) * 30_000)
    schedule.save(path)
    assert lrcore.Schedule.load(path) == schedule


@pytest.mark.parametrize("error", [MemoryError(), OSError(errno.EIO, "Input/output error")])
def test_the_machines_trouble_is_not_called_damage(error, monkeypatch):
    def fail(*_):
        raise error

    monkeypatch.setattr(np.lib.npyio.NpzFile, "__getitem__", fail)
    with pytest.raises(type(error)):
        lrcore.load(STORED / "fit-2-plain.npz")


def contents(name):
    with np.load(STORED / name) as stored:
        arrays = dict(stored)
    return json.loads(arrays.pop("header").tobytes()), arrays


def assert_damaged(path, header, arrays):
    np.savez(path, header=np.frombuffer(json.dumps(header).encode(), np.uint8), **arrays)
    with pytest.raises(ValueError, match="is damaged"):
        lrcore.load(path)


@pytest.mark.parametrize("kind", ["robust", "graph"])
@pytest.mark.parametrize("shape", [[600, 400], [10**14, 3], [3, 10**14], [3], 3, None])
def test_a_sparse_shape_must_suit_the_factors(kind, shape, path):
    header, arrays = contents(f"fit-2-{kind}.npz")
    assert_damaged(path, header | {"sparse_shape": shape}, arrays)


@pytest.mark.parametrize(
    "kind", ["2-plain", "2-robust", "2-graph", "2-table", "3-weighted", "3-series"]
)
def test_every_array_is_needed_in_its_own_shape(kind, path):
    header, arrays = contents(f"fit-{kind}.npz")
    for name, array in arrays.items():
        assert_damaged(path, header, arrays | {name: np.stack([array, array])})
        assert_damaged(path, header, {key: arrays[key] for key in arrays.keys() - {name}})


def test_labels_must_suit_the_factors(path):
    header, arrays = contents("fit-2-table.npz")
    header["labels"][0] = {"kind": "range", "names": [None], "range": [0, 10**14, 1]}
    assert_damaged(path, header, arrays)


def test_an_array_that_claims_to_be_enormous_is_damage(path):
    claim = io.BytesIO()
    form = {"descr": "<f8", "fortran_order": False, "shape": (10**14, 2)}
    np.lib.format.write_array_header_1_0(claim, form)
    with zipfile.ZipFile(path, "w") as file:
        file.writestr("U.npy", claim.getvalue())
    with pytest.raises(ValueError, match=r"damaged.*U\.npy is too short"):
        lrcore.load(path)


@pytest.mark.parametrize("by_pickle", [False, True])
def test_changed_data_are_not_dropped_in_silence(by_pickle, data, path, monkeypatch):
    def stored():
        return pickle.loads(pickle.dumps(fit)) if by_pickle else fit.save(path) or lrcore.load(path)

    monkeypatch.setattr("lrcore._results.source._MOST_BYTES_COPIED", 0)
    frame = pd.DataFrame(data)
    fit = lrcore.admira(frame, 3)
    pd.testing.assert_frame_equal(stored().fill(), fit.fill())
    frame["note"] = "text"
    with pytest.warns(UserWarning, match="changed since the fit.*stored without") as told:
        assert_same_bits(stored(), fit)
    assert [each.filename for each in told] == [__file__]
    fit.save(path, with_data=False)
    with pytest.raises(ValueError, match="changed since the fit"):
        fit.save(path, with_data=True)
