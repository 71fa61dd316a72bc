"""What every solver that takes an operator must do."""

import pickle

import numpy as np
import pytest
from scipy.sparse.linalg import LinearOperator

import lrcore
from helpers import (
    assert_is_svd,
    assert_same_bits,
    coordinates,
    gaussian_matrix,
    hide,
    relative_error,
    residual_on,
    truncated,
)
from lrcore._solvers import projected
from lrcore.operators import Dense, Gaussian, Mask, PartialDCT, from_linear_operator

SHAPE, RANK, COUNT = (36, 28), 2, 560
TRUTH = gaussian_matrix(SHAPE, RANK)
MATRIX = np.random.default_rng(5).standard_normal((COUNT, TRUTH.size))
OPERATORS = {
    "mask": Mask(*np.divmod(np.random.default_rng(1).permutation(TRUTH.size)[:COUNT], 28), SHAPE),
    "dct": PartialDCT(SHAPE, COUNT),
    "gaussian": Gaussian(SHAPE, COUNT),
    "tiny": Dense(1e-20 * MATRIX, SHAPE),
    "huge": from_linear_operator(1e20 * MATRIX, SHAPE),
    "uneven rows": from_linear_operator(np.geomspace(1, 10, COUNT)[:, None] * MATRIX, SHAPE),
    "more rows than entries": Gaussian(SHAPE, 1500),
}


@pytest.fixture(params=["admira", *projected.__all__])
def solver(request):
    return getattr(lrcore, request.param)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("name", OPERATORS)
def test_recovers(solver, name, dtype):
    operator = OPERATORS[name]
    y = operator.forward(TRUTH).astype(dtype)
    fit = solver(y, RANK, operator=operator)
    assert (fit.converged, fit.dtype) == (True, dtype)
    assert relative_error(fit.to_array(), TRUTH) < (3e-5 if dtype == np.float32 else 1e-7)
    assert_is_svd(fit.U, fit.s, fit.Vt)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("name", ["mask", "dct", "gaussian"])
def test_noise_ends_near_the_oracle_and_says_converged(solver, name, dtype):
    operator = OPERATORS[name]
    clean = operator.forward(TRUTH)
    y = clean + 0.05 * clean.std() * np.random.default_rng(2).standard_normal(COUNT)
    fit = solver(y.astype(dtype), RANK, operator=operator)
    assert fit.status == "stationary"
    assert fit.residual == pytest.approx(relative_error(operator.forward(fit), y), rel=1e-4)
    assert relative_error(fit.to_array(), TRUTH) < 1.4 * 0.05 * np.sqrt(124 / COUNT)


@pytest.mark.parametrize("seed", range(4))
def test_small_noisy_problems_converge_too(solver, seed):
    random = np.random.default_rng(seed)
    data = hide(gaussian_matrix((50, 50), 3, seed) + 0.1 * random.standard_normal((50, 50)), 0.4, 9)
    assert solver(data, 3).status == "stationary"
    operator = Gaussian((20, 16), 220, seed)
    y = operator.forward(gaussian_matrix((20, 16), 2, seed)) + 0.01 * random.standard_normal(220)
    assert solver(y, 2, operator=operator).status == "stationary"


@pytest.mark.parametrize("factor", [1e3, 1e8])
def test_a_few_huge_rows_do_not_drown_the_rest(solver, factor):
    operator = Dense(np.r_[factor, factor / 2, np.ones(COUNT - 2)][:, None] * MATRIX, SHAPE)
    fit = solver(operator.forward(TRUTH), RANK, operator=operator)
    assert relative_error(fit.to_array(), TRUTH) < 1e-7


@pytest.mark.filterwarnings("ignore::lrcore.ConvergenceWarning")
def test_rows_with_a_common_mean_neither_diverge_nor_deceive(solver):
    operator = Dense(MATRIX > 0, SHAPE)
    fit = solver(operator.forward(TRUTH), RANK, operator=operator, max_iter=300)
    assert fit.status != "diverged"
    assert fit.converged == (relative_error(fit.to_array(), TRUTH) < 1e-6)
    # One direction has a hundred times the gain of the rest, which a step of set length crawls on.
    assert fit.converged or solver in (lrcore.svp, lrcore.niht)


def test_operator_that_computes_in_single_precision(solver):
    A = MATRIX.astype("f4")
    op = LinearOperator(A.shape, lambda x: A @ x.astype("f4"), lambda y: y.astype("f4") @ A)
    fit = solver(MATRIX @ TRUTH.ravel(), RANK, operator=from_linear_operator(op, SHAPE))
    assert (fit.converged, fit.dtype) == (True, np.float32)
    assert relative_error(fit.to_array(), TRUTH) < 3e-5


def test_a_mask_operator_is_the_same_as_a_matrix_with_gaps(solver, data):
    rows, cols, values = (array[::-1] for array in coordinates(data))
    assert_same_bits(solver(values, 3, operator=Mask(rows, cols, data.shape)), solver(data, 3))


@pytest.mark.parametrize("extra", [1, 3])
@pytest.mark.parametrize("name", ["mask", "dct"])
def test_rank_above_the_true_rank(solver, name, extra):
    fit = solver(OPERATORS[name].forward(TRUTH), RANK + extra, operator=OPERATORS[name])
    assert fit.rank == RANK + extra
    assert relative_error(fit.to_array(), TRUTH) < 1e-6


@pytest.mark.parametrize("name", ["mask", "dct"])
@pytest.mark.parametrize("value", [0, 1e-150, -3, 1e150])
def test_constants(solver, name, value):
    fit = solver(OPERATORS[name].forward(np.full(SHAPE, value)), 2, operator=OPERATORS[name])
    assert fit.converged
    np.testing.assert_allclose(fit.to_array(), value, rtol=1e-6)
    assert_is_svd(fit.U, fit.s, fit.Vt)


@pytest.mark.parametrize(("shape", "rank"), [((1, 9), 1), ((7, 1), 1), ((6, 8), 6), ((30, 20), 3)])
def test_fully_measured_gives_the_truncated_svd(solver, shape, rank):
    matrix = gaussian_matrix(shape, 3) + 0.1 * gaussian_matrix(shape, 30, seed=1)
    operator = PartialDCT(shape, matrix.size)
    for fit in (solver(matrix, rank), solver(operator.forward(matrix), rank, operator=operator)):
        assert relative_error(fit.to_array(), truncated(matrix, rank)) < 1e-4


@pytest.mark.filterwarnings("ignore::lrcore.ConvergenceWarning")
def test_too_few_measurements(solver):
    operator = PartialDCT(SHAPE, 100)
    with pytest.warns(lrcore.UnderdeterminedWarning, match="100 observations for 124 unknowns"):
        fit = solver(operator.forward(TRUTH), RANK, operator=operator, max_iter=200)
    assert np.isfinite(fit.to_array()).all()


@pytest.mark.parametrize("name", ["mask", "dct", "huge"])
def test_warm_starts(solver, name):
    operator = OPERATORS[name]
    y = operator.forward(TRUTH)
    cold, rough = solver(y, RANK, operator=operator), solver(y, RANK, operator=operator, tol=1e-6)
    assert solver(y, RANK, operator=operator, init=cold).n_iter == 0
    assert solver(y, RANK, operator=operator, init=rough).n_iter < 0.7 * cold.n_iter
    assert solver(y, RANK, operator=operator, init=cold.truncate(1)).status == "tolerance"


def test_zero_tolerance_runs_to_max_iter_and_returns_the_best(solver, noisy):
    steps = []
    with pytest.warns(lrcore.ConvergenceWarning, match=solver.__name__) as caught:
        fit = solver(noisy, 3, tol=0, max_iter=70, callback=steps.append)
    assert fit.n_iter == len(steps) == 70
    assert residual_on(noisy, fit.to_array()) == pytest.approx(fit.history.min(), rel=1e-5)
    assert caught[0].filename == __file__


def test_same_bits_on_threads(solver):
    data = hide(gaussian_matrix((400, 300), 4), 0.3)
    assert_same_bits(*(solver(data, 4, n_threads=3) for _ in range(2)))


def test_solvers_pickle(solver):
    assert pickle.loads(pickle.dumps(solver)) is solver


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("seed", range(40))
def test_any_small_problem_gives_an_honest_finite_fit(solver, seed):
    random = np.random.default_rng(seed)
    shape = tuple(random.integers(1, 14, 2))
    size = shape[0] * shape[1]
    count, rank = random.integers(1, size + 1), random.integers(1, min(shape) + 1)
    operator = [
        Mask(*np.divmod(random.permutation(size)[:count], shape[1]), shape),
        PartialDCT(shape, count, seed),
        Dense(random.random((count, size)) ** 8, shape),
    ][seed % 3]
    y = operator.forward(gaussian_matrix(shape, random.integers(1, 4), seed) ** 3)
    y = y.astype(random.choice(["f4", "f8"]))

    fit = solver(y, rank, operator=operator, max_iter=150)
    assert_is_svd(fit.U, fit.s, fit.Vt)
    actual = relative_error(operator.forward(fit.to_array().astype(float)), y)
    assert fit.residual == pytest.approx(actual, rel=1e-3, abs=1e3 * float(np.finfo(y.dtype).eps))
    assert fit.residual <= 1 + 1e-6


@pytest.mark.parametrize("name", ["dct", "gaussian", "huge"])
def test_admira_options_on_an_operator(name):
    operator = OPERATORS[name]
    y = operator.forward(TRUTH)
    assert lrcore.admira(y, operator=operator, max_residual=1e-5).rank == RANK
    paper = lrcore.admira(y, RANK, operator=operator, refine=False)
    assert relative_error(paper.to_array(), TRUTH) < 1e-7
