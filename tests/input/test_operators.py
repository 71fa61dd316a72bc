"""Operators against their explicit matrices and adjoints, and the checks on a caller's own."""

import numpy as np
import pytest
import scipy.sparse
from numpy.testing import assert_allclose
from scipy.sparse.linalg import LinearOperator

import lrcore
from lrcore.operators import Dense, Gaussian, Mask, PartialDCT, from_linear_operator

SHAPE, SIZE, COUNT = (5, 7), 35, 20
RANDOM = np.random.default_rng(0)
REAL = RANDOM.standard_normal((COUNT, SIZE))
COMPLEX = REAL + 1j * RANDOM.standard_normal((COUNT, SIZE))
POSITIONS = RANDOM.permutation(SIZE)[:COUNT]


def own(matvec=REAL.dot, rmatvec=REAL.T.dot, dtype=float):
    return LinearOperator((COUNT, SIZE), matvec, rmatvec, dtype=dtype)


def explicit(operator):
    return np.column_stack([operator.forward(e.reshape(SHAPE)) for e in np.eye(SIZE)])


def dct_case():
    operator = PartialDCT(SHAPE, COUNT, random_state=3)
    k, j = np.ogrid[:SIZE, :SIZE]
    cosines = np.sqrt((1 + (k > 0)) / SIZE) * np.cos(np.pi * k * (2 * j + 1) / (2 * SIZE))
    return operator, cosines[operator._kept] * operator._signs


CASES = {
    "mask": (Mask(*np.divmod(POSITIONS, 7), SHAPE), np.eye(SIZE)[POSITIONS]),
    "dense": (Dense(np.asfortranarray(REAL), SHAPE), REAL),
    "complex dense": (Dense(COMPLEX, SHAPE), COMPLEX),
    "gaussian": (Gaussian(SHAPE, COUNT, 1), Gaussian(SHAPE, COUNT, 1)._matrix),
    "dct": dct_case(),
    "own": (from_linear_operator(own(), SHAPE), REAL),
    "own sparse": (from_linear_operator(scipy.sparse.csr_array(REAL), SHAPE), REAL),
    "own complex": (
        from_linear_operator(own(COMPLEX.dot, COMPLEX.conj().T.dot, complex), SHAPE),
        COMPLEX,
    ),
}


@pytest.mark.parametrize("dtype", ["f4", "f8", "c8", "c16"])
@pytest.mark.parametrize("case", CASES)
def test_agrees_with_its_matrix_and_its_adjoint(case, dtype):
    operator, matrix = CASES[case]
    values = COMPLEX if dtype[0] == "c" else REAL
    X, y = values[0].reshape(SHAPE).astype(dtype), values[:, 1].astype(dtype)
    accuracy = 300 * float(np.finfo(dtype).eps)

    image, back = operator.forward(X), operator.adjoint(y)
    assert (operator.shape, operator.n_measurements) == (SHAPE, COUNT)
    assert image.real.dtype == back.real.dtype == X.real.dtype
    assert_allclose(image, matrix @ X.ravel(), atol=accuracy)
    assert_allclose(back, (matrix.conj().T @ y).reshape(SHAPE), atol=accuracy)
    assert_allclose(np.vdot(y, image), np.vdot(back, X), atol=10 * accuracy)


@pytest.mark.parametrize("case", CASES)
def test_takes_a_factored_matrix(case):
    operator, matrix = CASES[case]
    x = lrcore.datasets.make_low_rank(SHAPE, 2)
    assert_allclose(operator.forward(x), matrix @ x.to_array().ravel(), atol=1e-12)


def test_normalisation_and_seeds():
    dct = explicit(PartialDCT(SHAPE, COUNT))
    assert_allclose(dct @ dct.T, np.eye(COUNT), atol=1e-14)
    assert (explicit(Gaussian(SHAPE, 2000)) ** 2).sum(axis=1).mean() == pytest.approx(1, rel=0.02)
    for kind in (Gaussian, PartialDCT):
        one, same, other = (explicit(kind(SHAPE, COUNT, seed)) for seed in (1, 1, 2))
        assert np.array_equal(one, same)
        assert not np.array_equal(one, other)


@pytest.mark.parametrize(
    ("op", "error", "message"),
    [
        (own(rmatvec=lambda y: 1.02 * REAL.T @ y), ValueError, "not the adjoint"),
        (own(rmatvec=lambda y: (REAL.T @ y).reshape(SHAPE).T.ravel()), ValueError, "C order"),
        (own(rmatvec=lambda y: REAL[1:].T @ y[1:]), ValueError, "not the adjoint"),
        (own(COMPLEX.dot, COMPLEX.T.dot, complex), ValueError, "not the adjoint"),
        (own(rmatvec=None), TypeError, "no rmatvec"),
        (own(matvec=REAL[1:].dot), ValueError, r"op.matvec\(x\) must have length 20"),
        (own(rmatvec=lambda y: np.full(SIZE, np.inf)), ValueError, r"op.rmatvec\(x\)\[0\] is inf"),
        (own(matvec=COMPLEX.dot), TypeError, "complex dtype"),
        (np.zeros((COUNT, SIZE)), ValueError, "measures nothing"),
        (REAL[:, 1:], ValueError, "35 entries"),
        (len, TypeError, "LinearOperator"),
    ],
)
def test_bad_operator_of_the_callers_own(op, error, message):
    with pytest.raises(error, match=message):
        from_linear_operator(op, SHAPE)


@pytest.mark.parametrize("solver", [lrcore.admira, lrcore.tarm, lrcore.rcg])
@pytest.mark.parametrize(
    ("fault", "error", "message"),
    [
        (lambda y: y * np.nan, ValueError, r"op.matvec\(x\)\[0\] is nan"),
        (lambda y: y[1:], ValueError, "length 20"),
        (lambda y: {}[0], KeyError, "0"),
    ],
)
def test_operator_that_goes_wrong_in_mid_solve(solver, fault, error, message):
    steps = []
    operator = from_linear_operator(own(lambda x: fault(REAL @ x) if steps else REAL @ x), SHAPE)
    with pytest.raises(error, match=message):
        solver(REAL[:, 0], 1, operator=operator, callback=steps.append)


def test_a_result_too_small_for_its_type_is_an_error():
    with pytest.raises(ValueError, match="underflows float32"):
        lrcore.admira(np.full(SIZE, 1e-30, "f4"), 1, operator=Dense(1e20 * np.eye(SIZE), SHAPE))


def test_operator_may_overwrite_its_argument():
    def scribbling(matrix):
        def product(vector):
            result = matrix @ vector
            vector[:] = 0
            return result

        return product

    operator = from_linear_operator(own(scribbling(REAL), scribbling(REAL.T)), SHAPE)
    fit, expected = (
        lrcore.tarm(REAL[:, 0], 1, operator=A, tol=0.6) for A in (operator, CASES["own"][0])
    )
    assert fit.n_iter > 0
    assert_allclose(fit.to_array(), expected.to_array())


@pytest.mark.parametrize(
    ("make", "error", "message"),
    [
        (lambda: Mask([0, 0], [1, 1], SHAPE), ValueError, "duplicate entry at row 0, column 1"),
        (lambda: Mask([5], [0], SHAPE), IndexError, "rows has 5"),
        (lambda: Mask([0, 1], [0], SHAPE), ValueError, "one length"),
        (lambda: Dense(REAL, (6, 6)), ValueError, "35 columns"),
        (lambda: Dense(REAL * np.nan, SHAPE), ValueError, r"matrix\[0, 0\] is nan"),
        (lambda: Dense(scipy.sparse.eye_array(35), SHAPE), TypeError, "from_linear_operator"),
        (lambda: PartialDCT(SHAPE, 36), ValueError, "from 1 to 35"),
        (lambda: Gaussian(SHAPE, 0), ValueError, "n_measurements"),
        (lambda: Gaussian((10**4, 10**4), 10**6), MemoryError, "GB.*PartialDCT"),
        (lambda: PartialDCT((10**7, 10**7), 10), MemoryError, "GB.*Mask"),
        (
            lambda: CASES["dct"][0].forward(np.ones((7, 5))),
            ValueError,
            r"X must have shape \(5, 7\)",
        ),
        (lambda: CASES["mask"][0].adjoint(np.ones(3)), ValueError, "length 20"),
    ],
)
def test_bad_arguments(make, error, message):
    with pytest.raises(error, match=message):
        make()


@pytest.mark.parametrize("solver", [lrcore.admira, lrcore.tarm])
@pytest.mark.parametrize(
    ("y", "operator", "error", "message"),
    [
        (
            np.ones(19),
            CASES["dct"][0],
            ValueError,
            r"length 20, one value per measurement.*\(19,\)",
        ),
        (np.ones(SHAPE), CASES["mask"][0], ValueError, "length 20"),
        (np.r_[np.ones(19), np.nan], CASES["mask"][0], ValueError, r"data\[19\] is nan"),
        (np.r_[np.inf, np.ones(19)], CASES["dense"][0], ValueError, r"data\[0\] is inf"),
        (np.ones(20), REAL, TypeError, r"Dense\(matrix, shape\)"),
        (np.ones(20), Dense(0 * REAL, SHAPE), ValueError, "operator is zero"),
        (np.ones(20, "f4"), Dense(1e-60 * REAL, SHAPE), ValueError, "rounds to zero"),
    ],
)
def test_bad_measurements(solver, y, operator, error, message):
    with pytest.raises(error, match=message):
        solver(y, 1, operator=operator)
