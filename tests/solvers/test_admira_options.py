"""Stopping, the rank search, warm starts, callbacks and the result."""

import pickle
import sys

import numpy as np
import pytest

import lrcore
from helpers import (
    assert_is_svd,
    assert_same_bits,
    gaussian_matrix,
    hide,
    relative_error,
    residual_on,
    truncated,
    with_spectrum,
)


def test_result(data, truth):
    fit = lrcore.admira(data, 3)
    assert (fit.shape, fit.rank, fit.status, fit.converged) == ((60, 45), 3, "tolerance", True)
    assert fit.history.shape == (fit.n_iter,)
    assert fit.residual == fit.history[-1] <= 1e-9
    assert fit.undetermined_rows.size == fit.undetermined_cols.size == 0
    assert fit.message in repr(fit)
    np.testing.assert_allclose(fit.s, np.linalg.svd(truth)[1][:3], rtol=1e-7)
    assert_same_bits(pickle.loads(pickle.dumps(fit)), fit)


@pytest.mark.parametrize("tol", [1e-1, 1e-3, 1e-6, 1e-13])
def test_stops_as_soon_as_the_tolerance_is_met(data, tol):
    fit = lrcore.admira(data, 3, tol=tol)
    assert residual_on(data, fit.to_array()) == pytest.approx(fit.residual, rel=1e-6, abs=1e-15)
    assert fit.residual <= tol < fit.history[-2]
    assert fit.history[-1] == fit.residual


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_a_tolerance_below_rounding_ends_at_a_stationary_point(data, dtype):
    fit = lrcore.admira(data.astype(dtype), 3, tol=1e-30)
    assert fit.status == "stationary"
    assert fit.residual < 20 * np.finfo(dtype).eps


@pytest.mark.parametrize("refine", [True, False])
def test_zero_tolerance_runs_to_max_iter_and_returns_the_best(noisy, refine):
    with pytest.warns(lrcore.ConvergenceWarning, match="raise max_iter") as caught:
        fit = lrcore.admira(noisy, 3, tol=0, max_iter=90, refine=refine)
    assert (fit.n_iter, fit.status, fit.converged) == (90, "max_iter", False)
    assert residual_on(noisy, fit.to_array()) == pytest.approx(fit.history.min(), rel=1e-5)
    assert caught[0].filename == __file__


def test_same_seed_and_threads_give_the_same_bits():
    data = hide(gaussian_matrix((700, 600), 6), 0.15)
    for threads in (1, 2, 5):
        assert_same_bits(*(lrcore.admira(data, 6, n_threads=threads) for _ in range(2)))
    one, other = (lrcore.admira(data, 6, random_state=seed) for seed in (1, 2))
    assert not np.array_equal(one.history[:3], other.history[:3])
    np.testing.assert_allclose(one.U, other.U, atol=1e-7)


@pytest.mark.parametrize("seed", [None, np.random.default_rng(1), np.random.RandomState(1), 2**80])
def test_kinds_of_random_state(data, seed):
    assert lrcore.admira(data, 3, random_state=seed).status == "tolerance"


class TestRankSearch:
    @pytest.mark.parametrize("rank", [1, 2, 3, 5, 7, 12])
    def test_finds_the_rank_of_exact_data(self, rank):
        truth = gaussian_matrix((150, 120), rank)
        fit = lrcore.admira(hide(truth, 0.5), max_residual=1e-4)
        assert (fit.rank, fit.converged) == (rank, True)
        assert relative_error(fit.to_array(), truth) < 1e-7

    @pytest.mark.parametrize("refine", [True, False])
    @pytest.mark.parametrize("bound", [0.9, 0.5, 0.2, 0.03, 0.004])
    def test_agrees_with_the_svd_when_all_is_observed(self, bound, refine):
        matrix = with_spectrum((50, 40), 0.7 ** np.arange(40))
        least = next(r for r in range(40) if relative_error(truncated(matrix, r), matrix) <= bound)
        fit = lrcore.admira(matrix, max_residual=bound, refine=refine)
        assert fit.rank == least
        assert residual_on(matrix, fit.to_array()) <= bound

    def test_stops_at_the_noise(self, noisy):
        assert lrcore.admira(noisy, max_residual=0.07).rank == 3

    def test_rank_is_the_limit(self, data):
        assert lrcore.admira(data, 10, max_residual=1e-3).rank == 3
        with pytest.warns(lrcore.ConvergenceWarning, match="rank 2 leaves.*max_residual"):
            fit = lrcore.admira(data, 2, max_residual=1e-3)
        assert (fit.rank, fit.status, fit.converged) == (2, "rank_limit", False)

    def test_max_iter_counts_every_trial(self, data):
        with pytest.warns(lrcore.ConvergenceWarning):
            assert lrcore.admira(data, max_residual=1e-6, max_iter=12).n_iter == 12

    def test_zero_tolerance_applies_to_the_final_fit_only(self, data):
        with pytest.warns(lrcore.ConvergenceWarning):
            assert lrcore.admira(data, max_residual=1e-4, tol=0, max_iter=400).rank == 3

    def test_all_zeros(self):
        fit = lrcore.admira(np.zeros((4, 5)), max_residual=0.1)
        assert fit.s.tolist() == [0]


class TestWarmStart:
    @pytest.mark.parametrize("refine", [True, False])
    def test_from_the_answer_takes_no_step(self, data, refine):
        first = lrcore.admira(data, 3)
        again = lrcore.admira(data, 3, init=first, refine=refine)
        assert (again.n_iter, again.converged) == (0, True)
        np.testing.assert_allclose(again.U, first.U, atol=1e-12)

    def test_resumes(self, data):
        rough = lrcore.admira(data, 3, tol=1e-5)
        assert lrcore.admira(data, 3, init=rough).n_iter < lrcore.admira(data, 3).n_iter * 0.6

    @pytest.mark.parametrize("scale", [0, 1e-200, 1e-3, 1, -1, 1e200])
    @pytest.mark.parametrize("rank", [1, 3, 6])
    def test_from_anything(self, data, truth, rank, scale):
        start = lrcore.datasets.make_low_rank(data.shape, rank, random_state=7) * scale
        assert relative_error(lrcore.admira(data, 3, init=start).to_array(), truth) < 1e-7

    def test_leaves_a_saddle(self):
        matrix = np.diag([5.0, 3.0, 1.0])
        fit = lrcore.admira(matrix, 1, init=lrcore.LowRank([[0], [1], [0]], [3], [[0, 1, 0]]))
        np.testing.assert_allclose(fit.to_array(), np.diag([5.0, 0, 0]), atol=1e-6)


class TestCallback:
    def test_sees_every_iterate_and_changes_nothing(self, data):
        seen = []
        fit = lrcore.admira(1e5 * data, 3, callback=lambda step: seen.append(step) or 1)
        assert_same_bits(fit, lrcore.admira(1e5 * data, 3))
        assert [step.n_iter for step in seen] == list(range(1, fit.n_iter + 1))
        for step in seen:
            assert (step.status, step.converged) == ("running", False)
            assert step.residual == pytest.approx(
                residual_on(1e5 * data, step.to_array()), abs=1e-6
            )
            assert_is_svd(step.U, step.s, step.Vt)

    @pytest.mark.parametrize("options", [{"rank": 3}, {"max_residual": 1e-6}])
    def test_true_stops_without_a_warning(self, data, options):
        fit = lrcore.admira(data, callback=lambda step: step.n_iter == 4, **options)
        assert (fit.n_iter, fit.status, fit.converged) == (4, "stopped", False)


@pytest.mark.parametrize("has_tqdm", [True, False])
def test_progress_goes_to_standard_error(data, capsys, monkeypatch, has_tqdm):
    quiet = lrcore.admira(data, 3)
    assert capsys.readouterr() == ("", "")
    if not has_tqdm:
        monkeypatch.setitem(sys.modules, "tqdm.auto", None)
    assert_same_bits(lrcore.admira(data, 3, progress=True), quiet)
    out, err = capsys.readouterr()
    assert out == ""
    assert f"residual {quiet.history[-1]:.2e}" in err
