"""Signals whose Hankel matrix has low rank."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.linalg

import lrcore

TIMES = np.arange(400)
POLES = np.array([0.3j, 1.1j - 0.005, -2j - 0.01, 2.5j])
SIGNALS = {
    "damped": (np.exp(np.outer(TIMES, POLES)) @ [1, 2j, 3, 0.3], 4),
    "real": (np.cos(0.4 * TIMES) + np.sin(1.3 * TIMES) * 0.995**TIMES + 2, 5),
    "trend": (TIMES[:-1] / 100 + np.sin(TIMES[:-1]), 4),
    "uneven": (np.exp(np.outer(TIMES, [1j, 2j, 3j])) @ [1, 1e-2, 1e-4], 3),
}


def hidden(whole, share=0.3):
    return np.where(np.random.default_rng(0).random(len(whole)) < share, whole, np.nan)


def error(found, whole):
    return np.linalg.norm(found - whole) / np.linalg.norm(whole)


@pytest.mark.parametrize("is_told", [True, False])
@pytest.mark.parametrize("name", SIGNALS)
def test_exact_signals(name, is_told):
    whole, rank = SIGNALS[name]
    samples, rows = hidden(whole), len(whole) // 2 + 1
    fit = lrcore.hankel(samples, rank if is_told else None)
    assert (fit.rank, fit.fill().dtype) == (rank, whole.dtype)
    assert error(fit.fill(), whole) < 1e-7
    assert np.array_equal(fit.fill()[samples == samples], samples[samples == samples])
    assert error(fit.to_array(), scipy.linalg.hankel(whole[:rows], whole[rows - 1 :])) < 1e-7


def test_noise_is_removed_about_as_well_as_by_the_true_tones():
    whole, random = SIGNALS["damped"][0], np.random.default_rng(1)
    samples = hidden(whole + 0.1 * (random.normal(size=400) + 1j * random.normal(size=400)), 0.5)
    tones = np.exp(np.outer(TIMES, POLES))
    tangents, seen = np.hstack([tones, TIMES[:, None] * tones]), samples == samples
    best = tangents @ np.linalg.lstsq(tangents[seen], samples[seen], rcond=None)[0]
    fit = lrcore.hankel(samples)
    assert fit.rank == 4
    assert error(fit.signal, whole) < 1.4 * error(best, whole)
    assert fit.residual == pytest.approx(error(fit.signal[seen], samples[seen]))


def test_a_long_gap_and_a_forecast():
    whole = SIGNALS["real"][0]
    samples = np.where((abs(TIMES - 150) < 40) | (TIMES > 340), np.nan, whole)
    assert error(lrcore.hankel(samples).fill(), whole) < 1e-6


def test_noise_alone_and_zeros():
    with pytest.warns(lrcore.ConvergenceWarning, match="may be noise"):
        assert not lrcore.hankel(hidden(np.random.default_rng(1).normal(size=400))).signal.any()
    assert not lrcore.hankel(hidden(np.zeros(50)), 2).fill().any()


def test_a_rank_above_the_true_one():
    whole = SIGNALS["damped"][0]
    fit = lrcore.hankel(hidden(whole), 9)
    assert fit.rank == 9
    assert error(fit.fill(), whole) < 1e-7


@pytest.mark.parametrize(("dtype", "scale"), [("f8", 1e-150), (">f8", 1e150), ("f4", 1)])
def test_scales_and_types(dtype, scale):
    whole = SIGNALS["real"][0]
    fit = lrcore.hankel(hidden(scale * whole).astype(dtype))
    assert (fit.rank, fit.signal.itemsize) == (5, np.dtype(dtype).itemsize)
    assert error(fit.fill() / scale, whole) < 1e-5


@pytest.mark.parametrize("n", [1, 2, 3, 4])
def test_the_shortest_signals(n):
    np.testing.assert_allclose(lrcore.hankel(2.0 ** np.arange(n)).signal, 2.0 ** np.arange(n), 1e-6)


def test_samples_that_cannot_tell():
    with pytest.warns(lrcore.UnderdeterminedWarning, match="aliases"):
        lrcore.hankel(np.where(TIMES % 2, np.nan, np.exp(0.3j * TIMES)), 1)


def test_callback_and_limit():
    samples, seen = hidden(SIGNALS["real"][0]), []
    fit = lrcore.hankel(samples, callback=lambda fit: seen.append(fit) or len(seen) == 3)
    assert (fit.status, fit.n_iter) == ("stopped", 3)
    assert error(seen[-1].signal, fit.signal) < 1e-2
    with pytest.warns(lrcore.ConvergenceWarning):
        lrcore.hankel(samples, max_iter=2)


def test_a_series_and_storage(tmp_path):
    days = pd.date_range("2024-01-01", periods=12)
    expected = pd.Series(2.0 ** np.arange(12), days, name="cells")
    fit = lrcore.load(Path(__file__).parents[1] / "stored" / "fit-4-signal.npz")
    fit.save(path := tmp_path / "fit.npz")
    fresh = lrcore.hankel(expected.mask(days.day == 5))
    for again in (fresh, lrcore.load(path), pickle.loads(pickle.dumps(fit))):
        pd.testing.assert_series_equal(again.fill(), expected)
    fit.save(path, with_data=False)
    with pytest.raises(ValueError, match="stored without"):
        lrcore.load(path).fill()


@pytest.mark.parametrize(
    ("signal", "rank", "words"),
    [
        (np.ones((3, 3)), None, "must be 1-D"),
        ([np.nan] * 3, None, "no observations"),
        ([], None, "no observations"),
        ([1, np.inf], None, r"signal\[1\] is inf"),
        (["a"], None, "text"),
        (np.ones(6), 4, "from 1 to 3"),
        (pd.Series(1.0, pd.to_datetime([0, 1, 2, 5], unit="D")), None, "evenly spaced"),
    ],
)
def test_bad_input(signal, rank, words):
    with pytest.raises((ValueError, TypeError), match=words):
        lrcore.hankel(signal, rank)
