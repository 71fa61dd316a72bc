"""fit.similar, against the correlations of the dense matrix."""

import pickle

import numpy as np
import pandas as pd
import pytest

import lrcore

RANDOM = np.random.default_rng(0)
WHOLE = 2 + RANDOM.normal(size=(80, 3)) @ RANDOM.normal(size=(3, 12))
GAPS = np.where(RANDOM.random(WHOLE.shape) < 0.2, np.nan, RANDOM.normal(WHOLE, 0.05))
NAMES = list("abcdefghijkl")
FITS = {
    "admira": lambda: lrcore.admira(GAPS, 4),
    "single": lambda: lrcore.admira(GAPS.astype("f4"), 4),
    "huge": lambda: lrcore.admira(1e150 * GAPS, 4),
    "complex": lambda: lrcore.admira(WHOLE + 1j * WHOLE[::-1, ::-1], 5),
    "lrmc": lambda: lrcore.lrmc(WHOLE, 4),
    "ncarl": lambda: lrcore.ncarl(GAPS),
    "complete": lambda: lrcore.complete(GAPS * np.logspace(-3, 3, 12)),
    "mixture": lambda: lrcore.complete(GAPS, model="mixture"),
    "recommend": lambda: lrcore.recommend(WHOLE > 3),
}


@pytest.mark.parametrize("name", FITS)
def test_it_ranks_by_correlation(name):
    fit = FITS[name]()
    cols, values = fit.similar(range(12), 11)
    whole = fit.to_array()
    expected = np.corrcoef(whole.T / abs(whole).max()).real - 9 * np.eye(12)
    np.testing.assert_allclose(values, -np.sort(-expected)[:, :11], atol=1e-4)
    np.testing.assert_allclose(values, np.take_along_axis(expected, cols, 1), atol=1e-4)


def test_labels_candidates_and_stored_fits(tmp_path):
    fit = lrcore.admira(pd.DataFrame(GAPS, columns=NAMES), 4)
    pickled = pickle.dumps(fit)
    order = [NAMES[j] for j in FITS["admira"]().similar(2, 11).cols]
    assert fit.similar("c", 11).cols.tolist() == order
    among = fit.similar(["c"], 3, among=["c", order[5], order[1]]).cols
    assert among.loc["c"].tolist()[:2] == [order[1], order[5]]
    assert among.isna().to_numpy().tolist() == [[False, False, True]]
    assert fit.similar("z", 2, unknown="nan").values.isna().all()
    assert len(pickle.dumps(fit)) == len(pickled)
    fit.save(tmp_path / "fit.npz", with_data=False)
    assert lrcore.load(tmp_path / "fit.npz").similar("c", 11).cols.tolist() == order
    with pytest.raises(IndexError, match="cols has 'z'"):
        fit.similar("z", 2)
    with pytest.raises(ValueError, match="not a matrix"):
        fit.similar([["a"], ["b"]], 2)


def test_xarray_and_categories():
    import xarray

    array = xarray.DataArray(GAPS, {"item": NAMES}, ("user", "item"))
    assert lrcore.admira(array, 4).similar(["c"], 2).cols.dims == ("item", "place")
    table = pd.DataFrame(GAPS[:, :3], columns=NAMES[:3])
    table["high"] = pd.Categorical(np.where(WHOLE[:, 0] > 2, "yes", "no"))
    assert lrcore.complete(table).similar("high", 1).cols.tolist() == ["a"]


def test_a_constant_column_is_like_none():
    fit = lrcore.admira(np.column_stack([WHOLE, np.full(80, 3.0), np.zeros(80)]), 4)
    assert not fit.similar([12, 13], 5).values.any()
