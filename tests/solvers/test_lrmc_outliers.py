"""Which residuals LRMC calls outliers."""

import numpy as np
import pytest

import lrcore
from helpers import gaussian_matrix, hide


@pytest.mark.parametrize("rank", [2, None])
@pytest.mark.parametrize("transposed", [False, True])
@pytest.mark.parametrize("shape", [(600, 150), (40, 2000)])
def test_each_line_is_judged_by_its_own_noise(shape, transposed, rank):
    random = np.random.default_rng(0)
    deviations = np.where(np.arange(shape[0]) % 5 == 0, 0.1, 0.01)[:, None]
    spikes = random.random(shape) < 0.03
    errors = np.where(spikes, random.choice([-15, 15], shape), random.standard_normal(shape))
    data = gaussian_matrix(shape, 2) + deviations * errors
    flagged = lrcore.lrmc(data.T if transposed else data, rank).outliers.toarray() != 0
    flagged = flagged.T if transposed else flagged
    assert flagged[spikes].mean() > 0.99
    assert flagged[~spikes].mean() < 1e-3


@pytest.mark.filterwarnings("ignore::lrcore.UnderdeterminedWarning")
@pytest.mark.parametrize("rank", [2, None])
@pytest.mark.parametrize("width", [6, 8, 12, 20])
@pytest.mark.parametrize("seed", range(3))
def test_plain_noise_in_a_narrow_table_is_seldom_flagged(seed, width, rank):
    noise = 0.1 * np.random.default_rng(seed + 10).standard_normal((200, width))
    data = hide(gaussian_matrix((200, width), 2, seed) + noise, 0.8 if width > 6 else 1)
    assert lrcore.lrmc(data, rank).outliers.nnz < 0.05 * np.isfinite(data).sum()


@pytest.mark.parametrize("share", [0.05, 0.4])
@pytest.mark.parametrize("unit", [1, 1j])
def test_the_cutoff_is_five_deviations_however_many_are_outliers(unit, share):
    random = np.random.default_rng(0)
    shape = (500, 400)
    noise = random.standard_normal(shape) + unit * random.standard_normal(shape)
    sizes = (random.random(shape) < share) * random.uniform(-1000, 1000, shape)
    data = unit * gaussian_matrix(shape, 2) + 0.01 * (noise / 2**0.5 + sizes)
    assert 4.5 < abs(lrcore.lrmc(data, 2).outliers.data).min() / 0.01 < 5.7
