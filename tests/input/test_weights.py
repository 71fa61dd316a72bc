"""The forms of ``weights``, for every solver that takes them."""

import numpy as np
import pandas as pd
import pytest
import scipy.sparse
import xarray as xr

import lrcore
from helpers import assert_same_bits, coordinates
from weighted import unevenly_noisy

_, _, DATA, WEIGHTS = unevenly_noisy((40, 16), 1, 0.8)
ROWS, COLS, VALUES = coordinates(DATA)
LABELS = {"index": [f"r{i:02}" for i in range(40)], "columns": [f"c{j:02}" for j in range(16)]}
FRAME, WEIGHT_FRAME = pd.DataFrame(DATA, **LABELS), pd.DataFrame(WEIGHTS, **LABELS)


@pytest.fixture(params=["complete", "admira"])
def solve(request):
    return getattr(lrcore, request.param)


def by_id(frame):
    long = frame.reset_index().melt("index").sample(frac=1, random_state=0)
    return lrcore.Observed.from_frame(long, "index", "variable", "value")


def sparse(values):
    return scipy.sparse.coo_array((values[::-1], (ROWS[::-1], COLS[::-1])))


FORMS = {
    "anything at the gaps": lambda: (DATA, np.where(np.isnan(DATA), -np.inf, WEIGHTS)),
    "lists": lambda: (DATA.tolist(), WEIGHTS.tolist()),
    "sparse": lambda: (sparse(VALUES), sparse(WEIGHTS[ROWS, COLS])),
    "more weights than data": lambda: (DATA, scipy.sparse.csc_array(WEIGHTS)),
    "dense for sparse": lambda: (sparse(VALUES), np.asfortranarray(WEIGHTS)),
    "observed": lambda: [lrcore.Observed(ROWS, COLS, x[ROWS, COLS]) for x in (DATA, WEIGHTS)],
    "frames in other orders": lambda: (FRAME, WEIGHT_FRAME.iloc[::-1, ::-1].assign(more=1)),
    "array for a frame": lambda: (FRAME, WEIGHTS),
    "ids": lambda: (by_id(FRAME), by_id(WEIGHT_FRAME)),
    "frame for ids": lambda: (by_id(FRAME), WEIGHT_FRAME[::-1]),
    "polars": lambda: (
        FRAME,
        pytest.importorskip("polars").DataFrame(WEIGHT_FRAME.iloc[:, ::-1].to_dict("list")),
    ),
    "xarray, turned": lambda: (xr.DataArray(FRAME), xr.DataArray(WEIGHT_FRAME).T),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_bits(solve, form):
    data, weights = FORMS[form]()
    assert_same_bits(solve(data, weights=weights), solve(DATA, weights=WEIGHTS))


@pytest.mark.parametrize("line", [WEIGHTS[:1], WEIGHTS[:, :1]])
def test_one_line_serves_all(solve, line):
    assert_same_bits(solve(DATA, weights=line), solve(DATA, weights=line + 0 * WEIGHTS))


@pytest.mark.parametrize("is_large", [False, True])
@pytest.mark.parametrize("form", [np.asarray, scipy.sparse.csr_array])
def test_zero_is_a_gap(solve, form, is_large, monkeypatch):
    if is_large:
        monkeypatch.setattr("lrcore._results.source._MOST_BYTES_COPIED", 0)
    kept = np.random.default_rng(0).random(DATA.shape) < 0.9
    fit = solve(FRAME.where(kept, 1e200), weights=form(WEIGHTS * kept))
    expected = solve(FRAME.where(kept), weights=WEIGHTS)
    assert_same_bits(fit, expected)
    pd.testing.assert_frame_equal(fit.fill(), expected.fill())


def test_large_integers_survive_beside_a_zero_weight():
    data = pd.DataFrame(2**60 + np.arange(1, 13).reshape(4, 3))
    filled = lrcore.complete(data, weights=np.arange(12).reshape(4, 3)).fill()
    assert filled[1].tolist() == data[1].tolist()
    assert filled.iloc[0, 0] != data.iloc[0, 0].item()


def spoilt(value):
    weights = WEIGHT_FRAME.copy()
    weights.iloc[ROWS[0], COLS[0]] = value
    return weights


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        (spoilt(-1), r"is -1.0 at row 'r00', column 'c0\d'"),
        (spoilt(np.inf), "is inf at row 'r00'"),
        (spoilt(np.nan), "is missing at row 'r00'"),
        (WEIGHT_FRAME[1:], "is missing at row 'r00'"),
        (by_id(WEIGHT_FRAME.iloc[:, :-1]), "is missing at .* 'c15'"),
        (pd.concat([WEIGHT_FRAME] * 2), "labels repeat"),
        (0 * WEIGHTS, "every weight is zero"),
        (WEIGHTS.T, r"shape \(16, 40\); it must have the data's"),
        (WEIGHTS[ROWS, COLS], "does not say where each belongs"),
        (2.0, "must be 2-D"),
        (WEIGHTS + 0j, "complex"),
        (np.full(DATA.shape, "a"), "text"),
    ],
)
def test_bad_weights(solve, weights, message):
    with pytest.raises((ValueError, TypeError), match=message):
        solve(FRAME, weights=weights)
