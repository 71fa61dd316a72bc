"""fill, transform and top_k, with and without labels."""

import numpy as np
import pandas as pd
import pytest
import scipy.sparse

import lrcore
from helpers import coordinates, corrupt, gaussian_matrix, hide, relative_error

SOLVERS = {
    "admira": lambda data: lrcore.admira(data, 3),
    "complete": lrcore.complete,
    "isvd": lrcore.isvd,
    "lrmc": lambda data: lrcore.lrmc(data, 3),
    "rcg": lambda data: lrcore.rcg(data, 3),
    "scaled_gd": lambda data: lrcore.scaled_gd(data, 3),
    "svt": lrcore.svt,
}


@pytest.fixture(params=SOLVERS)
def solver(request):
    return SOLVERS[request.param]


@pytest.fixture
def frame(data):
    return pd.DataFrame(data, [f"r{i}" for i in range(60)], [f"c{j}" for j in range(45)])


def test_fill_changes_only_the_gaps(solver, data):
    fit, expected = solver(data), data.copy()
    data[:] = 0  # Small data are copied.
    np.testing.assert_array_equal(
        fit.fill(), np.where(np.isnan(expected), fit.to_array(), expected)
    )


def test_large_data_must_not_change(solver, data, monkeypatch):
    monkeypatch.setattr("lrcore._results.source._MOST_BYTES_COPIED", 0)
    fit = solver(data)
    assert np.isfinite(fit.fill()).all()
    data *= 2
    with pytest.raises(ValueError, match="changed since the fit"):
        fit.fill()


def test_transform(solver, truth, data):
    fit = solver(data[:50])
    assert relative_error(fit.transform(data[50:]), truth[50:]) < 1e-2
    rows, cols, values = coordinates(data[50:])
    sparse = scipy.sparse.csr_array((values, (rows, cols)), shape=(10, 45))
    np.testing.assert_array_equal(fit.transform(sparse), fit.transform(data[50:]))
    assert np.isfinite(fit.transform(np.full((2, 45), np.nan))).all()
    with pytest.raises(ValueError, match="44 columns"):
        fit.transform(data[:, 1:])


def test_a_robust_transform_ignores_outliers(truth):
    data = hide(corrupt(truth, 0.1, size=20), 0.8)
    gaps = np.isnan(data[50:])
    assert (
        relative_error(lrcore.lrmc(truth[:50], 3).transform(data[50:])[gaps], truth[50:][gaps])
        < 1e-4
    )


def test_a_complex_transform(truth):
    matrix = (truth[:, :2] + 1j * truth[::-1, :2]) @ (truth[:2] + 1j * truth[2:4])
    data = hide(matrix, 0.6)
    assert relative_error(lrcore.admira(data[:50], 2).transform(data[50:]), matrix[50:]) < 1e-6


@pytest.mark.parametrize(("columns", "k"), [(40, 1), (40, 40), (2500, 7)])
def test_top_k_agrees_with_a_dense_sort(columns, k):
    data = hide(gaussian_matrix((70, columns), 2), 0.5)
    fit, rows = lrcore.admira(data, 2), np.r_[69:0:-1, 5]
    scores = np.where(np.isnan(data), fit.to_array(), np.nan)[rows]
    order = np.argsort(-scores, axis=1, kind="stable")[:, :k]
    expected = np.take_along_axis(scores, order, axis=1)
    cols, values = fit.top_k(rows, k)
    np.testing.assert_array_equal(cols, np.where(np.isnan(expected), -1, order))
    np.testing.assert_allclose(values, expected, atol=1e-12)
    np.testing.assert_array_equal(fit.top_k(5, k).cols, cols[-1])


def test_top_k_refuses_bad_arguments(data):
    fit = lrcore.admira(data, 3)
    with pytest.raises(ValueError, match="k must"):
        fit.top_k([0], 46)
    with pytest.raises(IndexError, match="rows"):
        fit.top_k([60], 1)


def test_an_operators_fit_has_no_gaps_to_fill(truth):
    A = lrcore.operators.PartialDCT(truth.shape, 1500)
    with pytest.raises(ValueError, match="to_array"):
        lrcore.admira(A.forward(truth), 3, operator=A).fill()


def test_labels_come_back(solver, frame):
    fit, plain = solver(frame.astype("Float64")), solver(frame.to_numpy())
    pd.testing.assert_frame_equal(
        fit.fill(), pd.DataFrame(plain.fill(), frame.index, frame.columns)
    )
    assert fit.predict("r3", "c4") == fit.predict(3, 4)
    best = fit.top_k(["r7", "r2"], 2).cols
    assert list(best.index) == ["r7", "r2"]
    assert (
        best.to_numpy().tolist() == frame.columns.to_numpy()[plain.top_k([7, 2], 2).cols].tolist()
    )
    pd.testing.assert_frame_equal(
        fit.transform(frame.iloc[:3, ::-1]), fit.transform(frame.iloc[:3])
    )
    with pytest.raises(IndexError, match="nobody"):
        fit.top_k(["nobody"], 1)


def test_a_text_column_is_named(frame):
    with pytest.raises(TypeError, match="city"):
        lrcore.admira(frame.assign(city="Oslo"), 1)


def test_a_long_table_with_integer_ids(truth, data):
    rows, cols, values = coordinates(data)
    long = pd.DataFrame({"user": 1000 - rows, "film": [f"f{j}" for j in cols], "stars": values})
    fit = lrcore.lrmc(lrcore.Observed.from_frame(long, "user", "film", "stars"), 3)
    assert fit.predict(998, "f11") == pytest.approx(truth[2, 11])
    assert fit.fill().loc[998, "f11"] == pytest.approx(truth[2, 11])
    assert fit.top_k(998, 1).cols[0] == f"f{np.where(np.isnan(data), truth, -99)[2].argmax()}"
    assert fit.outliers.nnz == 0
    with pytest.raises(ValueError, match=r"duplicate.*1000"):
        lrcore.Observed.from_frame(pd.concat([long, long]), "user", "film", "stars")
    with pytest.raises(ValueError, match="rating"):
        lrcore.Observed.from_frame(long, "user", "film", "rating")
