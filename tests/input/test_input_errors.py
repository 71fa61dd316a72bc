"""Bad input gets an error that says what and where."""

import numpy as np
import pandas as pd
import pytest
import scipy.sparse

import lrcore
from lrcore import Observed

nan, inf = np.nan, np.inf


def coo(values, rows, cols):
    return scipy.sparse.coo_array((values, (rows, cols)), shape=(3, 3))


@pytest.mark.parametrize(
    ("data", "error", "message"),
    [
        ([[1, nan], [2, -inf]], ValueError, r"data\[1, 1\] is -inf"),
        (np.ma.array([[1, inf]], mask=[[1, 0]]), ValueError, r"data\[0, 1\] is inf"),
        ([[1, 10**400]], ValueError, r"data\[0, 1\] is too large"),
        (coo([1, inf], [0, 2], [0, 1]), ValueError, "inf at row 2, column 1"),
        (coo([nan, 1], [2, 0], [1, 0]).tocsc(), ValueError, "nan at row 2, column 1"),
        (np.full((3, 3), nan), ValueError, "no observations"),
        (np.ma.masked_all((3, 3)), ValueError, "no observations"),
        (scipy.sparse.csr_array((3, 3)), ValueError, "no observations"),
        (np.empty((0, 3)), ValueError, "no observations"),
        (pd.DataFrame(), ValueError, "no observations"),
        (np.ones(3), ValueError, r"2-D.*\(3,\)"),
        (np.ones((2, 2, 2)), ValueError, r"2-D.*\(2, 2, 2\)"),
        (scipy.sparse.coo_array(np.ones(3)), ValueError, "2-D"),
        (None, ValueError, "2-D"),
        ([[1, 2], [3]], ValueError, "ragged"),
        ([[1, 2], [3, "4"]], TypeError, r"data\[1, 1\] is the text '4'"),
        ("ratings.csv", TypeError, "text 'ratings.csv'"),
        (pd.DataFrame({"a": [1, 2], "city": [None, "Oslo"]}), TypeError, r"'city'.*1.*'Oslo'"),
        (pd.DataFrame({"day": pd.date_range("2020", periods=2)}), TypeError, "'day'.*Timestamp"),
        (np.ones((2, 2), "datetime64[s]"), TypeError, "datetime64"),
        ({1: 2}, TypeError, "dict"),
        (coo([1, 2, 3], [1, 0, 1], [2, 0, 2]), ValueError, "row 1, column 2.*duplicates='mean'"),
        (
            scipy.sparse.csr_array(([1, 2], [1, 1], [0, 2])),
            ValueError,
            "duplicate.*row 0, column 1",
        ),
    ],
)
def test_bad_data(data, error, message):
    with pytest.raises(error, match=message):
        lrcore.admira(data, 1)


def test_damaged_sparse_matrix():
    matrix = coo([1.0, 2.0], [0, 1], [0, 1]).tocsr()
    matrix.indices[1] = 10**6
    with pytest.raises(IndexError, match="1000000"):
        lrcore.admira(matrix, 1)


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        (([0, 0], [1, 1], [1, 2]), ValueError, "duplicate entry at row 0, column 1"),
        (([0, 1], [1], [1, 2]), ValueError, "one length"),
        (([], [], []), ValueError, "no observations"),
        (([0, -1], [0, 0], [1, 2]), IndexError, "rows has -1"),
        (([0, 1], [0, 5], [1, 2], (2, 5)), IndexError, "cols has 5.*0 to 4"),
        (([0.5], [0], [1]), TypeError, "rows must hold integers.*0.5"),
        (([0, 3], [0, 1], [1, nan]), ValueError, "nan at row 3, column 1"),
        (([0], [0], ["x"]), TypeError, r"values\[0\] is the text"),
        (([0], [0], [1], (2, 0)), ValueError, r"shape\[1\]"),
        (([0], [0], [1], 4), TypeError, "shape must be a pair"),
    ],
)
def test_bad_observed(arguments, error, message):
    with pytest.raises(error, match=message):
        Observed(*arguments)


@pytest.mark.parametrize(("position", "value"), [(0, 7), (1, 10**6), (1, -1), (2, nan)])
def test_arrays_changed_under_an_observed_do_not_reach_the_kernels(position, value):
    arrays = np.array([0, 1, 1], np.int32), np.array([0, 0, 1], np.int32), np.ones(3)
    seen = Observed(*arrays)
    arrays[position][-1] = value
    with pytest.raises(ValueError, match=r"must be in range|row offsets|disagree|not finite"):
        lrcore.admira(seen, 1)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"rank": 0}, ValueError, "rank must be an integer from 1 to 45, not 0"),
        ({"rank": 46}, ValueError, "from 1 to 45, not 46: the matrix is 60 x 45"),
        ({"rank": 2.5}, TypeError, "from 1 to 45, not 2.5"),
        ({"rank": True}, TypeError, "rank"),
        ({"rank": "3"}, TypeError, "rank"),
        ({"tol": -1}, ValueError, "tol"),
        ({"tol": nan}, ValueError, "tol"),
        ({"tol": "tight"}, TypeError, "tol"),
        ({"max_iter": 0}, ValueError, "max_iter"),
        ({"max_iter": 10**30}, ValueError, "max_iter"),
        ({"max_residual": 25.0}, ValueError, "max_residual.*relative"),
        ({"n_threads": 0}, ValueError, "n_threads"),
        ({"n_threads": 10**6}, ValueError, "n_threads"),
        ({"random_state": -1}, ValueError, "random_state"),
        ({"random_state": 0.5}, TypeError, "random_state"),
        ({"refine": "no"}, TypeError, "refine"),
        ({"progress": 2}, TypeError, "progress"),
        ({"callback": 3}, TypeError, "callback"),
        ({"init": np.ones((60, 45))}, TypeError, "init"),
        ({"init": lrcore.LowRank([[1]], [1], [[1]])}, ValueError, r"init has shape \(1, 1\)"),
    ],
)
def test_bad_options(data, options, error, message):
    with pytest.raises(error, match=message):
        lrcore.admira(data, **{"rank": 3, **options})


def test_a_job_too_large_for_memory_is_refused():
    side = 10**9
    with pytest.raises(MemoryError, match=r"needs about [\d,.]+ GB.*lower rank"):
        lrcore.admira(Observed([0], [0], [1.0], (side, side)), 100)
    with pytest.raises(MemoryError, match=r"GB.*smaller k"):
        lrcore.svds(scipy.sparse.coo_array((side, side)), 1000)
    with pytest.raises(MemoryError, match=r"8,000\.0 GB.*predict"):
        lrcore.LowRank(np.ones((10**6, 1)), [1], np.ones((1, 10**6))).to_array()
    with pytest.raises(MemoryError, match=r"GB.*Observed"):
        lrcore.admira(np.broadcast_to(1.0, (10**6, 10**6)), 1)


def test_singular_values_that_overflow_are_an_error():
    with pytest.raises(ValueError, match="overflows float32"):
        lrcore.admira(np.full((50, 50), 1e38, np.float32), 1)
