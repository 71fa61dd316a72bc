"""Complex values in ``admira``, ``svds`` and ``LowRank``."""

import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from numpy.testing import assert_allclose
from scipy.sparse.linalg import aslinearoperator

import lrcore
from helpers import assert_is_svd, assert_same_bits, coordinates, hide, relative_error, truncated
from lrcore.operators import Dense, Gaussian, PartialDCT, from_linear_operator

both_precisions = pytest.mark.parametrize(("dtype", "accuracy"), [("c8", 3e-5), ("c16", 1e-7)])


def normal(shape, seed):
    parts = np.random.default_rng(seed).standard_normal((2, *shape))
    return parts[0] + 1j * parts[1]


def complex_matrix(shape, rank):
    return normal((shape[0], rank), 1) @ normal((rank, shape[1]), 2)


@both_precisions
@pytest.mark.parametrize("rank", [1, 2, 5, 9])
def test_completion(rank, dtype, accuracy):
    truth = complex_matrix((200, 160), rank)
    fit = lrcore.admira(hide(truth, 0.35, seed=7).astype(dtype), rank)
    assert (fit.dtype, fit.s.dtype.kind, fit.status) == (dtype, "f", "tolerance")
    assert fit.n_iter <= 45  # A wrong preconditioner would take more.
    assert relative_error(fit.to_array(), truth) < accuracy
    assert_is_svd(fit.U, fit.s, fit.Vt)


def test_options_and_forms():
    truth = complex_matrix((70, 50), 2)
    data = hide(truth, 0.7, seed=7)
    fit = lrcore.admira(data, 2)
    rows, cols, values = coordinates(data)
    for form in (
        np.where(np.isnan(data), None, data).tolist(),
        np.ma.masked_invalid(data),
        pd.DataFrame(data),
        scipy.sparse.csc_array((values, (rows, cols))),
        lrcore.Observed(rows, cols, values),
    ):
        assert_same_bits(lrcore.admira(form, 2), fit)
    assert lrcore.admira(data, 2, init=fit).n_iter == 0
    assert lrcore.admira(data, max_residual=1e-4).rank == 2
    assert relative_error(lrcore.admira(data, 2, refine=False).to_array(), truth) < 1e-7
    assert relative_error(lrcore.admira(1e150 * data, 4).to_array() / 1e150, truth) < 1e-7


def test_noise():
    data, truth = lrcore.datasets.make_completion(
        (400, 400), 4, oversampling=10, noise=0.1, dtype=complex
    )
    fit = lrcore.admira(data, 4)
    assert fit.status == "stationary"
    assert (fit - truth).norm() / truth.norm() < 1.15 * 0.1 / np.sqrt(10)


@both_precisions
@pytest.mark.parametrize(
    "operator",
    [
        Gaussian((24, 18), 260),
        PartialDCT((24, 18), 260),
        Dense(normal((260, 432), 3), (24, 18)),
        from_linear_operator(normal((260, 432), 3), (24, 18)),
        from_linear_operator(normal((260, 432), 3).real, (24, 18)),
    ],
)
def test_measurements(operator, dtype, accuracy):
    truth = complex_matrix((24, 18), 2)
    fit = lrcore.admira(operator.forward(truth.astype(dtype)), 2, operator=operator)
    assert fit.dtype == dtype
    assert relative_error(fit.to_array(), truth) < accuracy


@both_precisions
@pytest.mark.parametrize("shape", [(12, 9), (9, 12), (150, 210)])
@pytest.mark.parametrize(
    "form", [np.asarray, np.asfortranarray, scipy.sparse.csr_array, aslinearoperator]
)
def test_svds(form, shape, dtype, accuracy):
    A = normal(shape, 0) + complex_matrix(shape, 5)
    U, s, Vt = lrcore.svds(form(A.astype(dtype)), 5)
    assert U.dtype == dtype
    assert_is_svd(U, s, Vt)
    assert relative_error((U * s) @ Vt, truncated(A, 5)) < accuracy


def test_low_rank():
    x = lrcore.LowRank(normal((9, 3), 0), [3, -2, 1], normal((3, 7), 1))
    y, sparse = lrcore.datasets.make_low_rank((9, 7), 2), 1j * scipy.sparse.eye_array(9, 7)
    X, Y, v = (x.U * x.s) @ x.Vt, y.to_array(), normal((9,), 2)
    for ours, dense in [
        (x - y, X - Y),
        ((2 - 1j) * y + x, (2 - 1j) * Y + X),
        (x.T.conj() @ x, X.conj().T @ X),
        (x.truncate(2), truncated(X, 2)),
        (lrcore.LowRank(*lrcore.svds(x + sparse, 7)), X + sparse.toarray()),
    ]:
        assert_allclose(ours.to_array(), dense, atol=1e-12)
    assert x.norm() == pytest.approx(np.linalg.norm(X))
    assert_allclose(x.predict(np.arange(9)[:, None], np.arange(7)), X)
    assert_allclose(x.as_linear_operator().rmatvec(v), X.conj().T @ v)
    assert_allclose((x + sparse).rmatvec(v), (X + sparse.toarray()).conj().T @ v)


@pytest.mark.parametrize("name", ["tarm", "svp", "niht", "rgrad", "rcg"])
def test_other_solvers_say_that_they_are_real(name):
    with pytest.raises(TypeError, match=f"{name} does not support complex.*admira"):
        getattr(lrcore, name)(np.ones((3, 3), complex), 1)
    with pytest.raises(TypeError, match="complex"):
        getattr(lrcore, name)(np.ones(9), 1, operator=Dense(1j * np.eye(9), (3, 3)))


def test_complex_start_for_real_data(data):
    with pytest.raises(TypeError, match="init is complex"):
        lrcore.admira(data, 3, init=1j * lrcore.admira(data, 3))
