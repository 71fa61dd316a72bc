"""Fits of data too large to be copied, which read them again as little as they can."""

import numpy as np
import pytest
import scipy.sparse

import lrcore
from helpers import coordinates, corrupt, gaussian_matrix, hide


def as_sparse(data):
    rows, cols, values = coordinates(data)
    return scipy.sparse.csc_array((values, (rows, cols)), shape=data.shape)


@pytest.mark.parametrize("solver", [lrcore.admira, lrcore.lrmc])
def test_top_k_reads_the_data_only_once(solver):
    data = hide(gaussian_matrix((6000, 100), 2), 0.6)
    fit = solver(data, 2)
    scores = np.where(np.isnan(data), fit.to_array(), -np.inf)
    expected = np.argsort(-scores, axis=1)[:, :5]
    np.testing.assert_array_equal(fit.top_k(7, 5).cols, expected[7])
    data[:] = 0
    for rows in ([5999], [9, 0, 9], np.arange(6000)):
        np.testing.assert_array_equal(fit.top_k(rows, 5).cols, expected[rows])
    assert (fit.top_k([6000], 5, unknown="prior").cols >= 0).all()


def as_rows(data):
    return as_sparse(data).tocsr()


def as_triples(data):
    return scipy.sparse.coo_array(as_rows(data))


def spoil(data):
    """Overwrites every array that holds the data, positions too."""
    if isinstance(data, np.ndarray):
        data[:] = np.nan
        return
    for name in ("data", "indices", "indptr", "row", "col"):
        if hasattr(data, name):
            getattr(data, name)[:] = 2**30


@pytest.mark.parametrize("form", [np.array, as_rows, as_triples])
def test_top_k_answers_for_the_data_as_they_were_fitted(form):
    table = hide(gaussian_matrix((6000, 100), 2), 0.8)
    data = form(table)
    fit, unused = lrcore.admira(data, 2), lrcore.admira(data, 2)
    expected = np.argsort(-np.where(np.isnan(table), fit.to_array(), -np.inf), axis=1)[:, :3]
    fit.top_k(0, 3)
    spoil(data)
    np.testing.assert_array_equal(fit.top_k(4321, 3).cols, expected[4321])
    np.testing.assert_array_equal(fit.top_k(np.arange(6000), 3).cols, expected)
    for stale in (fit.fill, lambda: unused.top_k(0, 3)):
        with pytest.raises(ValueError, match="changed since the fit"):
            stale()


@pytest.mark.parametrize("shape", [(6000, 100), (700, 900), (40, 15_000)])
@pytest.mark.parametrize("form", [np.array, as_sparse])
def test_the_message_needs_no_pass_over_the_data(shape, form):
    noisy = gaussian_matrix(shape, 2) + 0.1 * np.random.default_rng(3).standard_normal(shape)
    for matrix, has_outliers in ((noisy, False), (corrupt(noisy, size=10), True)):
        data = form(hide(matrix, 0.7))
        fit = lrcore.admira(data, 2)
        data *= 0
        assert ("try lrcore.lrmc" in fit.message) == has_outliers


@pytest.mark.parametrize("shape", [(6000, 100), (40, 15_000)])
def test_the_message_of_an_array_that_is_read_in_place(shape):
    data = gaussian_matrix(shape, 3) * 1.0
    fit = lrcore.lrmc(data, 2, max_iter=300)
    data *= 0
    assert "not noise" in fit.message
