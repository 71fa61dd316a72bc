"""What a message says of the residual and of empty lines, and when it says nothing."""

import pickle

import numpy as np
import pandas as pd
import pytest

import lrcore
from helpers import gaussian_matrix, hide

NOISES = {
    "gaussian": lambda random, shape: random.standard_normal(shape),
    "laplace": lambda random, shape: random.laplace(size=shape),
    "student": lambda random, shape: random.standard_t(4, shape),
    "skewed": lambda random, shape: random.exponential(size=shape) - 1,
    "by column": lambda random, shape: random.normal(0, np.geomspace(0.1, 3, shape[1]), shape),
    "uneven": lambda random, shape: (
        random.standard_normal(shape)
        * random.lognormal(-1, 0.5, (shape[0], 1))
        * random.lognormal(0, 0.5, shape[1])
    ),
}


def noisy_matrix(shape=(120, 90), rank=3, noise="gaussian", seed=0):
    random = np.random.default_rng(seed + 100)
    return gaussian_matrix(shape, rank, seed) + 0.1 * NOISES[noise](random, shape)


def with_spikes(matrix, share):
    random = np.random.default_rng(7)
    return matrix + random.uniform(-10, 10, matrix.shape) * (random.random(matrix.shape) < share)


@pytest.mark.parametrize("noise", NOISES)
@pytest.mark.parametrize(("shape", "observed"), [((120, 90), 0.4), ((300, 12), 1), ((20, 30), 0.9)])
def test_noise_raises_no_alarm(noise, shape, observed):
    for seed in range(2):
        data = hide(noisy_matrix(shape, 3, noise, seed), observed, seed)
        for fit in (lrcore.admira(data, 3), lrcore.complete(data), lrcore.lrmc(data, 3)):
            assert "not noise" not in fit.message


@pytest.mark.parametrize("solver", ["admira", "rcg", "isvd", "gauss_newton", "lrmc"])
def test_a_rank_that_is_too_low(solver):
    fit = getattr(lrcore, solver)(hide(noisy_matrix(), 0.5), 2)
    assert fit.converged
    assert "structure of its own; try a higher rank" in fit.message


def test_a_narrow_table_of_too_low_a_rank():
    assert "higher rank" in lrcore.admira(noisy_matrix((300, 12)), 2).message


@pytest.mark.parametrize("factor", [1e-150, 1e150, 1j])
def test_in_any_units(factor):
    data = factor * hide(noisy_matrix(), 0.5)
    assert "higher rank" in lrcore.admira(data, 2).message
    assert "not noise" not in lrcore.admira(data, 3).message


@pytest.mark.parametrize("shape", [(3000, 300), (30, 20_000)])
def test_large_data_are_judged_by_a_sample(shape):
    data = hide(noisy_matrix(shape), 0.6)
    assert "higher rank" in lrcore.admira(data, 2).message
    assert "not noise" not in lrcore.admira(data, 3).message


@pytest.mark.parametrize("share", [0.01, 0.2])
def test_outliers_are_noticed_unless_the_solver_expects_them(share):
    data = with_spikes(noisy_matrix((200, 150)), share)
    for fit in (lrcore.admira(data, 3), lrcore.admira(data), lrcore.complete(data)):
        assert "as outliers are; try lrcore.lrmc" in fit.message
    assert "not noise" not in lrcore.lrmc(data, 3).message


def test_a_robust_fit_that_was_overwhelmed():
    assert "with no rank" in lrcore.lrmc(with_spikes(noisy_matrix((200, 150)), 0.7), 3).message


def test_a_flag_column_is_no_outlier():
    table = noisy_matrix((400, 12))
    table[:, 0] = np.arange(400) % 25 == 0
    assert "not noise" not in lrcore.complete(table).message


def test_copies_keep_a_remark_that_was_never_read(tmp_path):
    data = noisy_matrix()
    lrcore.admira(data, 2).save(tmp_path / "fit.npz", with_data=False)
    copies = lrcore.load(tmp_path / "fit.npz"), pickle.loads(pickle.dumps(lrcore.lrmc(data, 2)))
    for fit in copies:
        assert fit.message.count("not noise") == repr(fit).count("not noise") == 1


@pytest.mark.filterwarnings("ignore::lrcore.UnderdeterminedWarning")
@pytest.mark.parametrize("solver", ["admira", "tarm", "lrmc", "gauss_newton", "soft_impute"])
def test_empty_lines_are_named(solver, data):
    data[[4, 9, 11, 30, 31]] = data[:, 7] = np.nan
    fit = getattr(lrcore, solver)(pd.DataFrame(data).add_prefix("x"), 3)
    assert "rows 4, 9, 11 and 2 more and column x7 are empty and come back as zero" in fit.message


def test_lines_that_were_filled_are_not_named(data):
    data[4] = np.nan
    for fit in (lrcore.complete(data + 5), lrcore.ncarl(data, smooth=True)):
        assert "empty" not in fit.message
