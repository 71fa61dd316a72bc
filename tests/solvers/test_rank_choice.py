"""iSVD, and the held-out rule that it shares with ADMiRA."""

import numpy as np
import pytest

import lrcore
from helpers import gaussian_matrix, hide, relative_error, residual_on, truncated, with_spectrum


@pytest.fixture(params=["isvd", "admira"])
def solver(request):
    return getattr(lrcore, request.param)


@pytest.mark.filterwarnings("ignore::lrcore.UnderdeterminedWarning")
def test_finds_the_true_rank(solver):
    random, found = np.random.default_rng(0), 0
    for trial in range(60):
        rank, noise = 1 + trial % 20, (0, 0.1, 1)[trial // 20]
        share = np.clip(random.uniform(3, 6) * rank * (500 - rank) / 60_000, 0.08, 0.5)
        matrix = gaussian_matrix((300, 200), rank, trial) + noise * random.normal(size=(300, 200))
        found += solver(hide(matrix, share, seed=100 + trial)).rank == rank
    assert found >= 57


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_ill_conditioned(solver, dtype):
    truth = with_spectrum((200, 150), np.geomspace(1, 1e-3, 5))
    fit = solver(hide(truth, 0.3).astype(dtype))
    assert fit.rank == 5
    assert relative_error(fit.to_array(), truth) < 1e-5


@pytest.mark.filterwarnings("ignore::lrcore.UnderdeterminedWarning")
def test_scarce_noisy_observations_are_not_leapt_past():
    data, truth = lrcore.datasets.make_completion((2000, 1500), 5, oversampling=3, noise=0.1)
    fit = lrcore.admira(data)
    assert (fit.rank, fit.converged) == (5, True)
    assert (fit - truth).norm() < 0.1 * truth.norm()


def test_pure_noise_gets_zero_and_a_warning(solver):
    with pytest.warns(lrcore.ConvergenceWarning, match="may be noise"):
        fit = solver(hide(np.random.default_rng(0).normal(size=(80, 60)), 0.6))
    assert fit.s.tolist() == [0]


def test_a_start_would_bias_the_choice(solver, noisy):
    fit = solver(noisy)
    with pytest.raises(ValueError, match="init needs a rank"):
        solver(noisy, init=fit)
    assert solver(noisy, 3, init=fit).n_iter < 10


def test_a_search_cut_short_reports_the_residual_on_all_observations(solver, noisy):
    with pytest.warns(lrcore.ConvergenceWarning, match="max_iter"):
        fit = solver(noisy, max_iter=3)
    assert fit.residual == pytest.approx(residual_on(noisy, fit.to_array()), rel=1e-5)


@pytest.mark.parametrize("scale", [1, 1e-9])
def test_admira_through_an_operator(scale):
    truth = gaussian_matrix((30, 24), 3)
    matrix = scale * np.random.default_rng(1).normal(size=(500, truth.size))
    fit = lrcore.admira(matrix @ truth.ravel(), operator=lrcore.operators.Dense(matrix, (30, 24)))
    assert fit.rank == 3
    assert relative_error(fit.to_array(), truth) < 1e-7


def test_admira_on_complex_data(truth):
    matrix = truth[:, :3] @ (truth[:3] + 1j * gaussian_matrix((3, 45), 3, seed=5))
    assert lrcore.admira(hide(matrix, 0.5)).rank == 3


def test_isvd_of_a_whole_matrix_is_its_truncated_svd():
    matrix = with_spectrum((50, 40), 0.6 ** np.arange(30))
    assert relative_error(lrcore.isvd(matrix, 4).to_array(), truncated(matrix, 4)) < 1e-4


def test_isvd_pads_a_rank_above_the_true_one(truth, data):
    fit = lrcore.isvd(data, 5)
    assert fit.rank == 5
    assert relative_error(fit.to_array(), truth) < 1e-6


def test_tau_follows_the_papers_rule():
    s = 0.5 ** np.arange(30)
    shares = np.cumsum(s) / (np.cumsum(s) + (29 - np.arange(30)) * s)
    matrix = with_spectrum((40, 30), s)
    for tau in (0.5, 0.9):
        assert lrcore.isvd(matrix, tau=tau).rank == 1 + np.argmax(shares > tau)
    assert lrcore.isvd(matrix, 2, tau=0.9).rank == 2


def test_isvd_beats_the_first_row_of_the_papers_table():
    random = np.random.default_rng(0)
    truth = random.random((1000, 10)) @ random.random((10, 1000))
    fit = lrcore.isvd(hide(truth, 0.12))
    assert fit.rank == 10
    assert relative_error(fit.to_array(), truth) ** 2 < 1e-12  # The paper has 2.9e-3.


@pytest.mark.parametrize("tau", [0, 1, -0.5, np.nan])
def test_bad_tau(data, tau):
    with pytest.raises(ValueError, match="tau"):
        lrcore.isvd(data, tau=tau)


@pytest.mark.parametrize("observed", [0.5, 1])
def test_noise_gives_zero_and_a_warning(solver, observed):
    data = hide(np.random.default_rng(0).normal(size=(300, 12)), observed)
    with pytest.warns(lrcore.ConvergenceWarning, match="better than zero.*may be noise"):
        fit = solver(data)
    assert not (fit.converged or fit.s.any())
