import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import lrcore
from helpers import assert_same_bits, corrupt

STORED = Path(__file__).parents[1] / "stored"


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


@pytest.mark.parametrize(
    "index",
    [
        pd.date_range("2020-03-28", periods=4, tz="UTC", name="day"),
        pd.period_range("2020", periods=4, freq="M"),
        pd.timedelta_range("1h", periods=4),
        pd.interval_range(0, 4),
        pd.Index(["a", 1, 2.5, (1, "b")], dtype=object),
        pd.CategoricalIndex(list("abcd")),
        pd.MultiIndex.from_product([["x", "y"], [1, 2]], names=["p", "q"]),
    ],
)
def test_labels_are_stored(index, path):
    lrcore.admira(pd.DataFrame(np.ones((4, 3)), index), 1).save(path)
    back = lrcore.load(path).row_labels
    assert (list(back), back.dtype, back.names) == (list(index), index.dtype, index.names)


def test_version_1_opens():
    table = lrcore.load(STORED / "fit-1-table.npz")
    assert table.fill().loc["b", "y"] == pytest.approx(6, abs=0.01)
    assert table.interval("b", "y")[0] < table.predict("b", "y")
    assert lrcore.load(STORED / "fit-1-plain.npz").predict(1, 1) == pytest.approx(6)
    assert lrcore.load(STORED / "fit-1-robust.npz").outliers[4, 2] == pytest.approx(500)
    assert lrcore.load(STORED / "fit-1-graph.npz").graph.shape == (3, 3)


def test_foreign_and_newer_files(path):
    np.savez(path, x=np.ones(3))
    with pytest.raises(ValueError, match="not a saved fit"):
        lrcore.load(path)
    header = json.dumps({"format": "lrcore fit", "version": 2})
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
