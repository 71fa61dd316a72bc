"""Order is information only where the caller says so, or the evidence is plain."""

import numpy as np
import pytest

import lrcore
from helpers import gaussian_matrix, hide
from sensors import chain, gap_error, stamped


def spread_of_empty_rows(whole, wrap=np.asarray, **options):
    """Zero unless they borrow from their neighbours."""
    data = hide(whole, 0.8)
    data[10::20] = np.nan
    return np.ptp(np.asarray(lrcore.complete(wrap(data), **options).fill())[10::20], axis=0).max()


def classes(noise):
    random = np.random.default_rng(0)
    return 2 * random.normal(size=(3, 5)).repeat(120, axis=0) + noise * random.normal(size=(360, 5))


@pytest.mark.parametrize("noise", [0.02, 1])
def test_rows_that_are_sorted_by_class_have_no_order_unless_the_caller_says_so(noise):
    assert spread_of_empty_rows(classes(noise)) < 1e-9
    assert spread_of_empty_rows(classes(noise), series=True) > 1
    assert spread_of_empty_rows(classes(noise), stamped) > 1


@pytest.mark.parametrize("options", [{}, {"weights": np.ones((360, 5))}])
def test_series_false_ignores_even_a_plain_order(options):
    whole = chain((360, 5), 0.95, np.random.default_rng(0))
    assert spread_of_empty_rows(whole, **options) > 1
    assert spread_of_empty_rows(whole, series=False, **options) < 1e-9


@pytest.mark.parametrize("direction", [1, -1])
@pytest.mark.parametrize("noise", [0.02, 0.3])
def test_sorting_by_a_column_with_gaps_changes_nothing(noise, direction):
    whole = gaussian_matrix((400, 4), 1) + noise * np.random.default_rng(2).normal(size=(400, 4))
    data = hide(whole, 0.9)
    order = np.argsort(data[:, 0], kind="stable")[::direction]
    plain = gap_error(lrcore.complete(data).fill(), whole, data)
    assert gap_error(lrcore.complete(data[order]).fill(), whole[order], data[order]) < 1.05 * plain


def test_a_meter_that_broke_is_not_taken_for_a_sort_key():
    whole = chain((360, 5), 0.95, np.random.default_rng(0))
    whole[:, 0] = np.where(np.arange(360) < 300, np.arange(360), np.nan)
    data = np.c_[whole[:, 0], hide(whole[:, 1:], 0.8)]
    errors = [
        gap_error(lrcore.complete(data, series=series).fill()[:, 1:], whole[:, 1:], data[:, 1:])
        for series in (None, False)
    ]
    assert errors[0] < errors[1] / 2
