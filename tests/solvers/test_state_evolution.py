"""The predicted error of TARM against real runs."""

import numpy as np
import pytest

import lrcore
from lrcore.datasets import make_low_rank
from lrcore.operators import Gaussian, PartialDCT


def mean_errors(kind, shape, rank, count, noise, n_iter, trials, **matrix):
    errors = np.empty((trials, n_iter))
    for seed in range(trials):
        truth, A = make_low_rank(shape, rank, random_state=seed, **matrix), kind(shape, count, seed)
        y, steps = A.forward(truth), []
        y += (
            noise * np.sqrt(np.mean(y**2)) * np.random.default_rng(seed + 99).standard_normal(count)
        )
        with pytest.warns(lrcore.ConvergenceWarning):
            lrcore.tarm(y, rank, operator=A, tol=0, max_iter=n_iter, callback=steps.append)
        errors[seed] = [((step - truth).norm() / truth.norm()) ** 2 for step in steps]
    return errors.mean(axis=0)


def assert_within_half_a_decibel(measured, predicted):
    assert abs(10 * np.log10(measured / predicted)).max() <= 0.5


@pytest.mark.parametrize("noise", [0, 0.03])
@pytest.mark.parametrize("shape", [(300, 300), (200, 450)])
def test_dct(shape, noise):
    predicted = lrcore.state_evolution(shape, 12, 22_500, noise=noise, n_iter=10).error
    assert_within_half_a_decibel(
        mean_errors(PartialDCT, shape, 12, 22_500, noise, 10, 4), predicted
    )


@pytest.mark.parametrize(("shape", "noise"), [((60, 60), 0), ((45, 80), 0.03)])
def test_gaussian(shape, noise):
    predicted = lrcore.state_evolution(shape, 4, 2000, operator="gaussian", noise=noise, n_iter=6)
    assert_within_half_a_decibel(
        mean_errors(Gaussian, shape, 4, 2000, noise, 6, 8), predicted.error
    )


def test_given_singular_values():
    shape, values = (300, 300), np.geomspace(5, 1, 8)
    predicted = lrcore.state_evolution(shape, 8, 22_500, singular_values=values, n_iter=8).error
    measured = mean_errors(PartialDCT, shape, 8, 22_500, 0, 8, 4, condition_number=5)
    assert_within_half_a_decibel(measured, predicted)


@pytest.mark.parametrize(
    ("share", "published"), [(0.1, 14), (0.07, 23), (0.05, 54.4), (0.045, 96.2)]
)
def test_predicts_the_counts_of_table_ii(share, published):
    error = lrcore.state_evolution((1000, 1000), 20, round(share * 10**6), n_iter=200).error
    assert np.argmax(error <= 1e-6) + 1 == pytest.approx(published, rel=0.1)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_least_measurements_separates_success_from_failure():
    shape, rank = (120, 100), 6
    least = lrcore.state_evolution(shape, rank).min_measurements
    assert lrcore.state_evolution(shape, rank, least, n_iter=500).error[-1] <= 1e-6
    assert lrcore.state_evolution(shape, rank, least - 1, n_iter=500).error[-1] > 1e-6

    truth = make_low_rank(shape, rank)
    for factor, succeeds in [(1.15, True), (0.9, False)]:
        A = PartialDCT(shape, round(factor * least))
        fit = lrcore.tarm(A.forward(truth), rank, operator=A, max_iter=500)
        assert ((fit - truth).norm() < 1e-3 * truth.norm()) == succeeds


@pytest.mark.parametrize("operator", ["orthogonal", "gaussian"])
@pytest.mark.parametrize("seed", range(15))
def test_any_prediction_is_finite(seed, operator):
    random = np.random.default_rng(seed)
    m, n = (int(side) for side in random.integers(1, 12, 2))
    rank, count = random.integers(1, min(m, n) + 1), random.integers(1, m * n + 1)
    result = lrcore.state_evolution(
        (m, n), rank, count, operator=operator, noise=seed % 2, n_iter=2000
    )
    assert np.isfinite(result.error).all()
    assert (result.error >= 0).all()
    assert result.min_measurements >= rank * (m + n - rank)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n_measurements": 101}, "from 1 to 100"),
        ({"operator": "mask"}, "operator"),
        ({"noise": -1}, "noise"),
        ({"singular_values": [1]}, "length 2"),
        ({"singular_values": [1, 0]}, "positive"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        lrcore.state_evolution((10, 10), 2, **options)
