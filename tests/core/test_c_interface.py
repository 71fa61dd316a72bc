"""The C interface gives Python's answers, bit for bit. Its errors are tested in cpp/tests/c."""

import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.sparse
from scipy.sparse.linalg import aslinearoperator

import c_client
import lrcore
from helpers import blas_threads, coordinates, corrupt, gaussian_matrix, hide
from sensors import sensors, with_gaps

SHAPE = 150, 110
AT = [0, 7, 149], [109, 3, 3]
ALL_TYPES = ["f4", "f8", "c8", "c16"]


def low_rank(dtype="f8", noise=0.0, shape=SHAPE):
    matrix = gaussian_matrix(shape, 3) + noise * np.random.default_rng(5).standard_normal(shape)
    if np.dtype(dtype).kind == "c":
        matrix = matrix * np.exp(1j * np.arange(shape[1]))
    return matrix.astype(dtype)


def compressed(data):
    rows, cols, values = coordinates(data)
    return scipy.sparse.csr_array((values, (rows, cols)), data.shape)


FORMS = {
    "rows": np.ascontiguousarray,
    "columns": np.asfortranarray,
    "strided": lambda data: np.hstack([data, data])[:, : data.shape[1]],
    "sparse": compressed,
}


def assert_agree(solver, data, rank, handle=None, operator=None, **options):
    own = {"max_rank" if solver == "complete" else "rank": rank}
    if operator is not None:
        own["operator"] = operator
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fit = getattr(lrcore, solver)(data, **own, **options)
    if options.get("tol") == 0:
        options["zero_tol"] = 1
    at = [np.mod(places, side) for places, side in zip(AT, fit.shape, strict=True)]
    found = c_client.solve(solver, handle or c_client.matrix(data), rank, at, **options)

    for name in ("U", "s", "Vt", "status", "converged", "residual", "n_iter"):
        np.testing.assert_array_equal(getattr(found, name), getattr(fit, name), name)
    np.testing.assert_array_equal(found.undetermined_rows, fit.undetermined_rows)
    np.testing.assert_array_equal(found.undetermined_cols, fit.undetermined_cols)
    np.testing.assert_array_equal(
        found.predicted, lrcore.LowRank(fit.U, fit.s, fit.Vt).predict(*at)
    )
    assert len(found.history) == fit.n_iter
    assert found.underdetermined == any(w.category is lrcore.UnderdeterminedWarning for w in caught)
    return found


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("dtype", ALL_TYPES)
def test_admira(form, dtype):
    assert assert_agree("admira", FORMS[form](hide(low_rank(dtype), 0.4)), 3).converged


@pytest.mark.parametrize("observed", [0.4, 1])
@pytest.mark.parametrize("rank", [None, 5])
def test_admira_under_noise(rank, observed):
    assert_agree("admira", hide(low_rank(noise=0.1), observed), rank)


@pytest.mark.parametrize("form", ["columns", "sparse"])
@pytest.mark.parametrize(("dtype", "max_rank"), [("f4", None), ("f8", None), ("f8", 2)])
def test_complete(form, dtype, max_rank):
    table = hide(low_rank(noise=0.1, shape=(150, 12)) * np.logspace(-3, 4, 12) + 5, 0.8)
    table[:, 4], table[1:, 5], table[:, 6] = 7, np.nan, np.nan
    assert_agree("complete", FORMS[form](table.astype(dtype)), max_rank)


def test_complete_on_a_log_scale():
    logs = low_rank(noise=0.1, shape=(150, 12))
    assert len(assert_agree("complete", hide(np.exp(logs / logs.std()), 0.8), None).s) == 12


@pytest.mark.parametrize("along_rows", [True, False])
def test_complete_as_a_series(along_rows):
    data = with_gaps(sensors(SHAPE[0], SHAPE[1], period=10))
    assert len(assert_agree("complete", data if along_rows else data.T, None).s) == SHAPE[1]


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(("dtype", "observed"), [("f4", 1), ("f8", 0.7), ("f8", 0.22), ("c8", 0.7)])
@pytest.mark.parametrize("rank", [None, 3])
def test_lrmc(form, dtype, observed, rank):
    data = hide(corrupt(low_rank(dtype), 0.05), observed).astype(dtype)
    assert_agree("lrmc", FORMS[form](data), rank)


def test_lrmc_names_a_row_of_outliers():
    data = corrupt(low_rank(shape=(70, 55)), 0.05)
    data[9] = np.random.default_rng(0).standard_normal(55)
    assert 9 in assert_agree("lrmc", data, 3).undetermined_rows


@pytest.mark.parametrize("form", [*FORMS, "implicit"])
@pytest.mark.parametrize("dtype", ALL_TYPES)
def test_svds(form, dtype):
    A = low_rank(dtype, noise=1)
    A = aslinearoperator(A) if form == "implicit" else FORMS[form](A)
    found = c_client.solve(
        "svds", (c_client.implicit if form == "implicit" else c_client.matrix)(A), 5
    )
    iterated = lrcore.svds(A, 5, callback=lambda fit: None)  # Unwatched, a small one is direct.
    for ours, theirs in zip((found.U, found.s, found.Vt), iterated, strict=True):
        np.testing.assert_array_equal(ours, theirs)


@pytest.mark.parametrize(("dtype", "longest_row"), [("f8", 1), ("f8", 1e4), ("c16", 1e4)])
@pytest.mark.parametrize("rank", [None, 3])
def test_an_operator_by_callbacks(dtype, longest_row, rank):
    shape = 16, 12
    rows = np.random.default_rng(0).standard_normal((180, 192)).astype(dtype)
    rows[0] *= longest_row
    y, A = rows @ low_rank(dtype, shape=shape).ravel(), aslinearoperator(rows)
    operator = lrcore.operators.from_linear_operator(A, shape)
    assert assert_agree("admira", y, rank, c_client.measured(y, A, shape), operator).converged


@pytest.mark.parametrize("solver", ["admira", "complete", "lrmc"])
@pytest.mark.parametrize(
    "options",
    [
        {"tol": 1e-3},
        {"tol": 0, "max_iter": 12},
        {"random_state": 1, "n_threads": 3},
        {"random_state": 2**64 - 12345, "n_threads": 1},
    ],
    ids=str,
)
def test_options(solver, options):
    assert_agree(solver, hide(low_rank(noise=0.1, shape=(70, 55)), 0.6), 3, **options)


@pytest.mark.parametrize("solver", ["admira", "complete", "lrmc"])
def test_what_the_data_cannot_determine(solver):
    data = hide(low_rank(shape=(70, 55)), 0.9)
    data[:20, 15:] = data[20:, :15] = data[33] = data[:, 40] = data[50, 17:] = np.nan
    assert {0, 33} <= set(assert_agree(solver, data, 3, max_iter=30).undetermined_rows)


def test_calls_from_c_and_from_python_overlap():
    data = hide(low_rank(), 0.4)
    handle, before = c_client.matrix(data), blas_threads()
    jobs = [lambda: c_client.solve("admira", handle, 3), lambda: lrcore.admira(data, 3)] * 8
    with ThreadPoolExecutor(4) as pool:
        first, *rest = pool.map(lambda job: job(), jobs)
    for fit in rest:
        np.testing.assert_array_equal(fit.U, first.U)
    assert blas_threads() == before
