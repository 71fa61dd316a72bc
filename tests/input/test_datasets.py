import numpy as np
import pytest

from helpers import assert_is_svd
from lrcore.datasets import make_completion, make_corrupted, make_low_rank


def test_counts_and_values():
    seen, truth = make_completion((50, 40), 3, oversampling=4)
    assert len(seen) == 4 * 3 * (50 + 40 - 3)
    np.testing.assert_allclose(seen.values, truth.to_array()[seen.rows, seen.cols], atol=1e-12)
    assert len(make_completion((50, 40), 3, fraction=1)[0]) == 2000


def test_seed_decides_the_problem():
    one, same, other = (
        make_completion((50, 40), 3, fraction=0.3, random_state=seed)[0].values
        for seed in (1, 1, 2)
    )
    assert np.array_equal(one, same)
    assert not np.array_equal(one, other)


def test_noise_is_relative():
    seen, truth = make_completion((300, 200), 3, fraction=0.5, noise=0.1, dtype=np.float32)
    clean = truth.predict(seen.rows, seen.cols)
    assert seen.values.dtype == np.float32
    assert np.linalg.norm(seen.values - clean) / np.linalg.norm(clean) == pytest.approx(
        0.1, rel=0.03
    )


def test_corrupted_has_the_stated_outliers_and_gaps():
    data, truth = make_corrupted((400, 300), 3, outlier_fraction=0.2, outlier_size=5, fraction=0.7)
    dense = truth.to_array()
    added = (data - dense)[~np.isnan(data)]
    assert added.size / data.size == pytest.approx(0.7, rel=0.02)
    assert np.mean(added != 0) == pytest.approx(0.2, rel=0.03)
    assert abs(added).max() == pytest.approx(5 * abs(dense).mean(), rel=0.01)


def test_condition_number():
    x = make_low_rank((50, 40), 4, condition_number=1e3)
    assert_is_svd(x.U, x.s, x.Vt)
    np.testing.assert_allclose(x.s / x.s[0], [1, 0.1, 0.01, 0.001])


def test_min_per_line():
    seen, _ = make_completion((200, 30), 2, fraction=0.01, min_per_line=25)
    assert np.bincount(seen.rows, minlength=200).min() == 25
    assert np.bincount(seen.cols, minlength=30).min() >= 25


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "exactly one"),
        ({"fraction": 0.5, "oversampling": 2}, "exactly one"),
        ({"oversampling": 50}, "there can be 1 to 100"),
        ({"fraction": 0.5, "noise": -1}, "noise"),
        ({"fraction": 0.5, "condition_number": 0.5}, "condition_number"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        make_completion((10, 10), 2, **options)
