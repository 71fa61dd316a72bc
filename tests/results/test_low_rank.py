"""``LowRank`` against the dense matrix that it stands for."""

import numpy as np
import pytest
import scipy.sparse
from numpy.testing import assert_allclose

from helpers import assert_is_svd, truncated
from lrcore import LowRank


def random_factors(shape, rank, seed):
    random = np.random.default_rng(seed)
    U, s, Vt = (random.standard_normal(size) for size in ((shape[0], rank), rank, (rank, shape[1])))
    return LowRank(U, s, Vt), (U * s) @ Vt


@pytest.mark.parametrize("seed", range(25))
def test_algebra(seed):
    """Ranks go past the sides, and the factors are not orthogonal."""
    random = np.random.default_rng(seed)
    (m, n), ranks = random.integers(1, 25, 2), random.integers(1, 12, 2)
    (x, X), (y, Y) = random_factors((m, n), ranks[0], seed), random_factors((m, n), ranks[1], 99)
    keep = random.integers(1, min(m, n) + 1)

    for ours, dense in [
        (x + y, X + Y),
        (x - y, X - Y),
        (x + x, 2 * X),
        (x - x, 0 * X),
        (x @ y.T, X @ Y.T),
        (x.truncate(keep), truncated(X, keep)),
    ]:
        assert_allclose(ours.to_array(), dense, atol=1e-10)
        assert_is_svd(ours.U, ours.s, ours.Vt)
    assert_allclose((np.float64(-2) * x / 4).to_array(), -X / 2, atol=1e-12)
    assert x.norm() == pytest.approx(np.linalg.norm(X))


@pytest.mark.parametrize("operand", [np.ones(7), np.eye(7, 3), scipy.sparse.eye_array(7, 4)])
def test_products(operand):
    x, X = random_factors((7, 7), 3, 0)
    assert_allclose(x @ operand, X @ operand)
    assert_allclose(operand.T @ x, operand.T @ X)


def test_linear_operators():
    x, X = random_factors((9, 7), 3, 0)
    sparse = scipy.sparse.eye_array(9, 7)
    for operator, dense in [(x.as_linear_operator(), X), (sparse + x, X + sparse.toarray())]:
        assert_allclose(operator @ np.arange(7), dense @ np.arange(7))
        assert_allclose(operator.T @ np.eye(9), dense.T)
        assert_allclose(operator.rmatvec(np.arange(9)), np.arange(9) @ dense)


def test_subtracting_unsigned_integers():
    x, X = random_factors((3, 3), 2, 0)
    assert_allclose((x - scipy.sparse.eye_array(3, dtype=np.uint8)) @ np.eye(3), X - np.eye(3))


def test_norm_of_a_difference_survives_cancellation():
    x, _ = random_factors((5000, 4000), 4, 0)
    assert (x * (1 + 1e-11) - x).norm() == pytest.approx(1e-11 * x.norm(), rel=1e-3)


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_extreme_scales(scale):
    x, X = random_factors((9, 7), 3, 0)
    for scaled in (x * scale, LowRank(x.U * scale, x.s, x.Vt)):
        assert scaled.norm() / scale == pytest.approx(np.linalg.norm(X))


def test_predict_broadcasts():
    x, X = random_factors((9, 7), 3, 0)
    assert_allclose(x.predict(np.arange(9)[:, None], np.arange(7)), X)
    assert_allclose(x.predict([8.0, 0.0], np.uint8(6)), X[[8, 0], 6])
    assert isinstance(x.predict(2, 3), float)
    assert x.predict([], []).shape == (0,)


@pytest.mark.parametrize(
    ("rows", "cols", "error", "message"),
    [
        ([9], [0], IndexError, "rows has 9.*0 to 8"),
        ([0], [-1], IndexError, "cols has -1"),
        (np.array([2**64 - 1], np.uint64), [0], IndexError, "rows"),
        ([0.5], [0], TypeError, "rows must hold integers.*0.5"),
        ([0], [np.nan], TypeError, "cols"),
        ([True], [0], TypeError, "bool"),
        (["a"], [0], TypeError, "rows"),
        ([0, 1], [0, 1, 2], ValueError, "broadcast"),
    ],
)
def test_bad_indices(rows, cols, error, message):
    with pytest.raises(error, match=message):
        random_factors((9, 7), 3, 0)[0].predict(rows, cols)


def test_bad_factors_and_operands():
    x, y = random_factors((9, 7), 3, 0)[0], random_factors((7, 9), 3, 0)[0]
    with pytest.raises(ValueError, match=r"shapes \(m, rank\)"):
        LowRank(x.U, x.s[:2], x.Vt)
    with pytest.raises(ValueError, match=r"s\[1\] is nan"):
        LowRank(x.U, [1, np.nan, 1], x.Vt)
    with pytest.raises(ValueError, match="cannot add"):
        x + y
    with pytest.raises(ValueError, match="cannot multiply"):
        x @ x
    with pytest.raises(TypeError):
        x + 1


def test_factors_are_copied():
    U = np.ones((2, 1))
    x = LowRank(U, [1], [[1, 1]])
    U[0] = 5
    assert x.predict(0, 0) == 1
