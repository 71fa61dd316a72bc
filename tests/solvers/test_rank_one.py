"""Operators that act on factors, against their dense matrices."""

import pickle

import numpy as np
import pytest
import scipy.sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

import lrcore
from lrcore.operators import Dense, RankOne

FORMS = [np.asarray, np.asfortranarray, scipy.sparse.coo_array, aslinearoperator]


def normal(seed, *shape, is_complex=False):
    parts = np.random.default_rng(seed).normal(size=(2, *shape))
    return parts[0] + 1j * parts[1] if is_complex else parts[0]


def problem(is_complex=False):
    A, B, P, Q = (
        normal(seed, *shape, is_complex=is_complex)
        for seed, shape in enumerate([(300, 12), (300, 9), (12, 2), (2, 9)])
    )
    return A, B, P @ Q, np.einsum("ki,ij,kj->k", A, P @ Q, B.conj())


def formed(A, B):
    return Dense((A[:, :, None] * B.conj()[:, None]).reshape(len(A), -1), (A.shape[1], B.shape[1]))


def intensities(rank=1, count=200, is_complex=True):
    A, F = normal(0, count, 32, is_complex=is_complex), normal(1, 32, rank, is_complex=is_complex)
    return RankOne(A, A.copy()), (abs(A @ F) ** 2).sum(axis=1), F @ F.T.conj()


def error(fit, X):
    return np.linalg.norm(fit.to_array() - X) / np.linalg.norm(X)


@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize("form", FORMS)
def test_its_products_and_a_fit(form, is_complex):
    A, B, X, y = problem(is_complex)
    operator = RankOne(form(A), form(B))
    np.testing.assert_allclose(operator.forward(X), y)
    np.testing.assert_allclose(operator.adjoint(y), formed(A, B).adjoint(y))
    fit = lrcore.admira(y, operator=operator)
    assert fit.rank == 2
    assert error(fit, X) < 1e-7
    np.testing.assert_allclose(operator.forward(fit), y, atol=1e-5)


@pytest.mark.parametrize("form", FORMS)
def test_real_sides_with_complex_data(form):
    A, B, X, y = problem()
    fit = lrcore.admira((1 + 2j) * y, 2, operator=RankOne(form(A), form(B)))
    assert error(fit, (1 + 2j) * X) < 1e-7


@pytest.mark.parametrize("name", ["admira", "tarm", "svp", "niht", "rgrad", "rcg", "soft_impute"])
def test_noisy_fits_agree_with_dense(name):
    A, B, _, y = problem()
    y, solver = y + normal(5, 300), getattr(lrcore, name)
    ours, dense = (solver(y, 2, operator=op, tol=1e-10) for op in (RankOne(A, B), formed(A, B)))
    assert error(ours, dense.to_array()) < (1e-3 if name == "tarm" else 1e-5)


@pytest.mark.parametrize("scale", [1, 1e6])
def test_weights_agree_with_dense(scale):
    A, B, X, y = problem()
    A *= scale
    weights = np.arange(300) % 5
    y = np.where(weights > 0, y + normal(5, 300), 1e6)
    ours, dense = (
        lrcore.admira(y, 2, operator=op, weights=weights, tol=1e-10)
        for op in (RankOne(A, B), formed(A, B))
    )
    assert error(dense, X / scale) < 0.05
    assert error(ours, dense.to_array()) < 1e-5


@pytest.mark.parametrize("name", ["admira", "tarm", "rcg", "soft_impute"])
@pytest.mark.filterwarnings("ignore::lrcore.ConvergenceWarning", "ignore:data cannot determine")
def test_a_matrix_that_could_not_be_formed(name):
    """It would take 80 GB. Only a corner is measured."""
    A, B, _, y = problem()
    left, right = (scipy.sparse.csr_array(side) for side in (A, B))
    left.resize(300, 100_000), right.resize(300, 100_000)
    fit = getattr(lrcore, name)(y, 2, operator=RankOne(left, right), max_iter=2)
    assert fit.shape == (100_000, 100_000)
    assert fit.residual < 1


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(("dtype", "scale"), [("f8", 1e-150), ("f8", 1e150), ("f4", 1e15)])
def test_sides_of_any_scale(form, dtype, scale):
    A, B, X, y = problem()
    operator = RankOne(form((scale * A).astype(dtype)), form(B.astype(dtype)))
    fit = lrcore.admira((scale * y).astype(dtype), 2, operator=operator)
    assert fit.dtype == dtype
    assert error(fit, X) < 1e-4


@pytest.mark.parametrize("form", FORMS)
def test_a_few_rows_do_not_drown_the_rest(form):
    A, B, X, _ = problem()
    A[:3] *= 1e5
    operator = RankOne(form(A), form(B))
    assert error(lrcore.admira(operator.forward(X), 2, operator=operator), X) < 1e-6


@pytest.mark.parametrize("solver", [lrcore.admira, lrcore.rcg])
def test_features_with_means_units_and_a_copy(solver):
    A, B, X, _ = problem()
    A, B = (A + 5) * np.logspace(-3, 3, 12), B + 5
    B[:, 0] = B[:, 1]
    operator = RankOne(A, B)
    y = operator.forward(X / np.logspace(-3, 3, 12)[:, None])
    seen = []
    fit = solver(y, 2, operator=operator, callback=seen.append)
    for found in (fit, seen[-1]):
        np.testing.assert_allclose(operator.forward(found), y, atol=1e-6 * abs(y).max())
    assert solver(y, 2, operator=operator, init=fit, tol=1e-7).n_iter == 0


@pytest.mark.parametrize(
    ("rank", "count", "is_complex"), [(1, 130, True), (1, 130, False), (3, 400, True)]
)
@pytest.mark.parametrize(("is_told", "psd"), [(True, True), (False, True), (True, False)])
def test_intensities(rank, count, is_complex, is_told, psd):
    operator, y, X = intensities(rank, count, is_complex)
    fit = lrcore.admira(y, rank if is_told else None, operator=operator, psd=psd)
    assert fit.rank == rank
    assert error(fit, X) < 1e-6


def test_noisy_intensities_get_their_weighted_least_squares_fit():
    operator, y, X = intensities()
    weights = np.where(np.arange(200) % 20, 1 / (1 + y), 0)
    y = np.where(weights > 0, y + np.sqrt(1 + y) * normal(2, 200), 1e9)
    fit = lrcore.admira(y, operator=operator, psd=True, weights=weights, tol=1e-12)
    misfit = y - operator.forward(fit)
    gradient, size = (operator.adjoint(weights * e) @ fit.U for e in (misfit, y))
    assert fit.rank == 1
    assert np.linalg.norm(gradient) < 1e-6 * np.linalg.norm(size)
    assert fit.residual**2 == pytest.approx(weights @ abs(misfit) ** 2 / (weights @ y**2))
    assert error(fit, X) < np.linalg.norm((y - operator.forward(X))[weights > 0]) / np.linalg.norm(
        y[weights > 0]
    )


def test_an_unseen_column_stays_zero():
    A, x = np.pad(normal(0, 100, 10), [(0, 0), (0, 1)]), np.append(normal(1, 10), 0)
    for side in (A, scipy.sparse.csr_array(A), aslinearoperator(A)):
        fit = lrcore.admira((A @ x) ** 2, 1, operator=RankOne(side, side), psd=True)
        assert error(fit, np.outer(x, x)) < 1e-6


def test_intensities_from_a_start_and_with_nothing_to_fit():
    operator, y, X = intensities()
    fit = lrcore.admira(y, 1, operator=operator, psd=True)
    assert lrcore.admira(y, 1, operator=operator, psd=True, init=fit, tol=1e-8).n_iter == 0
    assert error(lrcore.admira(y, 1, operator=operator, psd=True, init=-fit), X) < 1e-6
    assert not lrcore.admira(0 * y, 1, operator=operator, psd=True).s.any()
    with pytest.warns(lrcore.ConvergenceWarning, match="better than zero"):
        lrcore.admira(-y, 1, operator=operator, psd=True)


@pytest.mark.parametrize("noise", [0, 0.1])
def test_psd_with_two_sides_and_from_a_start(noise):
    A, B, F = normal(0, 300, 12), normal(1, 300, 12), normal(2, 12, 2)
    y = RankOne(A, B).forward(F @ F.T) + noise * normal(3, 300)
    cold = lrcore.admira(y, 2, operator=RankOne(A, B), psd=True)
    warm = lrcore.admira(y, 2, operator=RankOne(A, B), psd=True, init=cold.truncate(1))
    assert error(cold, lrcore.admira(y, 2, operator=formed(A, B), psd=True).to_array()) < 1e-3
    assert max(error(cold, F @ F.T), error(warm, F @ F.T)) < 1e-7 + noise / 20


def test_it_can_be_pickled():
    operator, y, X = intensities()
    assert error(lrcore.admira(y, 1, operator=pickle.loads(pickle.dumps(operator))), X) < 1e-6


ONES = np.ones((3, 2))


@pytest.mark.parametrize(
    ("left", "words"),
    [
        (np.ones((4, 2)), "left has 4 rows and right has 3"),
        (np.ones(3), "left must be 2-D"),
        (ONES * np.nan, r"left\[0, 0\] is nan"),
        (0 * ONES, "left is zero"),
        (scipy.sparse.csr_array((3, 2)), "left is zero"),
        (LinearOperator((3, 2), ONES.dot), "both products"),
        (LinearOperator((3, 2), ONES.dot, (2 * ONES.T).dot), "not the adjoint of left"),
    ],
)
def test_bad_sides(left, words):
    with pytest.raises((ValueError, TypeError), match=words):
        RankOne(left, ONES)
