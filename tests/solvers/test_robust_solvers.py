"""What both solvers for data with outliers must do."""

import pickle
import tracemalloc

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

TRUTH = gaussian_matrix((150, 120), 3)
DATA = hide(corrupt(TRUTH, 0.05), 0.8)
NOISY = DATA + 0.01 * np.random.default_rng(3).standard_normal(DATA.shape)


def scaled_gd(data, rank, **options):
    return lrcore.scaled_gd(data, rank, **{"outlier_fraction": 0.2} | options)


@pytest.fixture(params=[lrcore.lrmc, scaled_gd], ids=lambda solver: solver.__name__)
def solver(request):
    return request.param


def read_only(array):
    array = array.copy()
    array.flags.writeable = False
    return array


FORMS = {
    "fortran": np.asfortranarray,
    "strided": lambda x: np.repeat(x, 2, axis=1)[:, ::2],
    "reversed rows": lambda x: x[::-1].copy()[::-1],
    "part of a wider array": lambda x: np.hstack([x, x])[:, : x.shape[1]],
    "big-endian": lambda x: x.astype(">f8"),
    "long double": lambda x: x.astype(np.longdouble),
    "read-only": read_only,
    "masked": np.ma.masked_invalid,
    "list": np.ndarray.tolist,
    "frame": pd.DataFrame,
    "observed": lambda x: lrcore.Observed(*coordinates(x)),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_answer(solver, form):
    expected, fit = solver(NOISY, 3), solver(FORMS[form](NOISY), 3)
    assert relative_error(fit.to_array(), expected.to_array()) < 1e-7
    assert abs(fit.outliers - expected.outliers).max() < 1e-5


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_outliers_are_those_that_were_added(solver, dtype):
    fit = solver(DATA.astype(dtype), 3)
    assert (fit.status, fit.outliers.dtype, fit.outliers.format) == ("tolerance", dtype, "csr")
    assert_is_svd(fit.U, fit.s, fit.Vt)
    added, found = np.nan_to_num(DATA - TRUTH), fit.outliers.toarray()
    np.testing.assert_allclose(found, added, atol=5e-3 if dtype == np.float32 else 1e-5)
    assert not found[added == 0].any()


def test_lrmc_tells_outliers_from_noise():
    found, added = lrcore.lrmc(NOISY, 3).outliers.toarray(), np.nan_to_num(DATA - TRUTH)
    assert found[abs(added) > 0.1].all()
    assert np.count_nonzero(found[added == 0]) < 5


def test_outliers_refuse_changed_data_and_survive_pickling(solver, monkeypatch):
    monkeypatch.setattr("lrcore._results.source._MOST_BYTES_COPIED", 0)
    data = DATA.copy()
    early, late = solver(data, 3), solver(data, 3)
    stored = pickle.dumps(early)
    assert len(stored) < data.nbytes / 2
    data[5, 5] = 100
    assert (pickle.loads(stored).outliers != early.outliers).nnz == 0
    with pytest.raises(ValueError, match="changed since the fit"):
        _ = late.outliers


@pytest.mark.parametrize("dtype", ["u1", "u2", "i4", "f4"])
@pytest.mark.parametrize("order", ["C", "F"])
def test_video_types_agree_with_float64(dtype, order):
    random = np.random.default_rng(0)
    video = np.outer(random.integers(1, 20, 700), random.integers(5, 12, 45))
    clean, hit = video.copy(), random.random(video.shape) < 0.1
    video[hit] = 255
    fit = lrcore.lrmc(video.astype(dtype, order), 1)
    assert fit.dtype == (np.float32 if dtype == "f4" else np.float64)
    np.testing.assert_allclose(fit.to_array(), clean, atol=1e-2 if dtype == "f4" else 1e-5)
    np.testing.assert_array_equal(fit.outliers.toarray().round(), video - clean)


@pytest.mark.parametrize("dtype", ["u1", "f4"])
def test_video_is_not_copied(dtype):
    frames = np.random.default_rng(0).integers(0, 256, (400, 100, 200)).astype(dtype)
    tracemalloc.start()
    lrcore.lrmc(frames.reshape(400, -1).T, 1, callback=lambda fit: True)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < frames.nbytes / 2


@pytest.mark.parametrize(
    ("dtype", "scale"), [("f8", 1e-300), ("f8", 1e150), ("f8", 1e300), ("f4", 1e-30), ("f4", 1e30)]
)
def test_extreme_scales(solver, dtype, scale):
    fit = solver((scale * DATA).astype(dtype), 3)
    assert relative_error(fit.to_array().astype(float) / scale, TRUTH) < 2e-5
    assert abs(fit.outliers.toarray() / scale - np.nan_to_num(DATA - TRUTH)).max() < 5e-3


@pytest.mark.parametrize("observed", [1, 0.7])
@pytest.mark.parametrize("value", [0, -3, 1e150])
def test_constants(solver, value, observed):
    fit = solver(hide(np.full((60, 50), float(value)), observed), 2)
    assert fit.converged
    np.testing.assert_allclose(fit.to_array(), value, rtol=1e-6)
    assert fit.outliers.nnz == 0
    assert_is_svd(fit.U, fit.s, fit.Vt)


@pytest.mark.parametrize("solver", [lrcore.lrmc, lrcore.scaled_gd])
@pytest.mark.parametrize("shape", [(1, 1), (1, 9), (9, 1), (1, 5000), (6, 6), (4, 7)])
def test_rank_equal_to_the_shorter_side(solver, shape):
    matrix = gaussian_matrix(shape, 9)
    assert relative_error(solver(matrix, min(shape)).to_array(), matrix) < 1e-7


def test_a_few_values_among_very_many_zeros():
    matrix = np.zeros((1500, 1500))
    matrix[700:703, 900:904] = np.outer([1, 2, 3], [4, 5, 6, 7]) * 1e-20
    assert relative_error(lrcore.lrmc(matrix, 1).to_array(), matrix) < 1e-6


def test_rank_above_the_true_rank(solver):
    fit = solver(DATA, 5)
    assert fit.rank == 5
    assert relative_error(fit.to_array(), TRUTH) < 1e-7


def test_empty_lines_are_named_and_spoil_nothing_else(solver):
    data = DATA.copy()
    data[4] = data[:, 7] = np.nan
    with pytest.warns(lrcore.UnderdeterminedWarning, match="1 of the rows and 1 of the"):
        fit = solver(data, 3)
    assert (fit.undetermined_rows.tolist(), fit.undetermined_cols.tolist()) == ([4], [7])
    expected = TRUTH.copy()
    expected[4] = expected[:, 7] = 0
    assert relative_error(fit.to_array(), expected) < 1e-7


@pytest.mark.filterwarnings("ignore::lrcore.ConvergenceWarning")
def test_disconnected_mask(solver):
    data = TRUTH.copy()
    data[:50, 40:] = data[50:, :40] = np.nan
    with pytest.warns(lrcore.UnderdeterminedWarning, match="2 disconnected pieces"):
        assert solver(data, 3, max_iter=50).undetermined_rows.tolist() == list(range(50))


def test_warm_starts(solver):
    cold = solver(DATA, 3)
    assert solver(DATA, 3, init=cold).n_iter <= 1
    for init in (cold.truncate(1), 1e200 * cold, -cold, 0 * cold):
        assert relative_error(solver(DATA, 3, init=init).to_array(), TRUTH) < 1e-7


def test_zero_tolerance_runs_to_max_iter_and_returns_the_best(solver):
    with pytest.warns(lrcore.ConvergenceWarning, match=solver.__name__):
        fit = solver(NOISY, 3, tol=0, max_iter=90)
    assert fit.n_iter == 90
    assert fit.residual == fit.history.min()


def test_same_bits_on_threads(solver):
    data = corrupt(gaussian_matrix((600, 300), 2))
    assert_same_bits(*(solver(data, 2, n_threads=3) for _ in range(2)))


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("seed", range(40))
def test_any_small_problem_gives_a_finite_fit(solver, seed):
    random = np.random.default_rng(seed)
    shape = tuple(random.integers(1, 14, 2))
    data = hide(gaussian_matrix(shape, random.integers(1, 4), seed) ** 3, random.random(), seed)
    data[0, 0] = 1
    data = data.astype(random.choice(["f4", "f8"]))
    fit = solver(data, random.integers(1, min(shape) + 1), max_iter=150)
    assert_is_svd(fit.U, fit.s, fit.Vt)
    assert np.isfinite(fit.outliers.data).all()


@pytest.mark.parametrize(
    ("data", "error", "text"),
    [
        ([[1, 2], [np.inf, 4]], ValueError, r"data\[1, 0\] is inf"),
        (np.asfortranarray([[1, 2, -np.inf], [3, 4, 5]]), ValueError, r"data\[0, 2\] is -inf"),
        (np.full((3, 3), np.nan), ValueError, "no observations"),
        (np.ones((4, 3, 3)), ValueError, "must be 2-D"),
    ],
)
def test_bad_data(solver, data, error, text):
    with pytest.raises(error, match=text):
        solver(data, 1)


def test_scaled_gd_refuses_complex_data():
    with pytest.raises(TypeError, match="complex"):
        scaled_gd(np.ones((3, 3), complex), 1)


@pytest.mark.parametrize(
    ("solver", "options"),
    [
        (lrcore.lrmc, {"subsample": 0}),
        (lrcore.lrmc, {"subsample": 1.5}),
        (lrcore.lrmc, {"subsample": 1e-300}),
        (lrcore.lrmc, {"subsample": "half"}),
        (lrcore.lrmc, {"schedule": "file.json"}),
        (lrcore.scaled_gd, {"outlier_fraction": 1}),
        (lrcore.scaled_gd, {"outlier_fraction": -0.1}),
        (lrcore.scaled_gd, {"step": 0}),
    ],
)
def test_bad_options(solver, options):
    with pytest.raises((ValueError, TypeError), match=next(iter(options))):
        solver(DATA, 3, **options)
