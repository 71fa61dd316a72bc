"""With no rank, lrmc recovers a matrix that is mostly zero, or says that it may not have."""

import warnings

import numpy as np
import pytest

import lrcore
from helpers import relative_error


def blocks(seed, side=160, rank=8):
    random = np.random.default_rng(seed)
    rows, cols = (random.permutation(side) % rank for _ in range(2))
    truth = 1.0 * (rows[:, None] == cols)
    data = truth + random.uniform(-2, 2, truth.shape) * (random.random(truth.shape) < 0.1)
    return np.where(random.random(truth.shape) < 0.55, data, np.nan), truth


@pytest.mark.parametrize("rank", [4, 8])
@pytest.mark.parametrize("seed", range(8))
def test_no_block_is_lost_in_silence(seed, rank):
    data, truth = blocks(seed, rank=rank)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fit = lrcore.lrmc(data)
    assert caught or relative_error(fit.to_array(), truth) < 0.1


def test_an_empty_margin_is_no_lost_block():
    random = np.random.default_rng(0)
    truth = np.pad(random.normal(size=(90, 2)) @ random.normal(size=(2, 90)), 5)
    data = truth + 9 * (random.random(truth.shape) < 0.05) * (truth != 0)
    assert relative_error(lrcore.lrmc(data).to_array(), truth) < 1e-6
