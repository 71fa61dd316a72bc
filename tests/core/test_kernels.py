"""The mask's kernels against dense NumPy, at every row length that has its own code."""

import os

import numpy as np
import pytest
import scipy.sparse

from helpers import coordinates, hide, run_python
from lrcore import _core
from lrcore._input.data import observed_entries
from lrcore._input.mask import load_mask


def check_gradient_pass(sparse, rank, threads):
    dtype, random = sparse.dtype, np.random.default_rng(rank)
    P, Q = (random.standard_normal((side, rank)).astype(dtype) for side in sparse.shape)
    measured = load_mask(observed_entries(sparse), rank, threads)
    probe = _core.testing.GradientProbe(measured, P, Q)
    square = probe.run(threads)

    P, Q = P.astype(float), Q.astype(float)
    e = sparse.data - np.einsum("ij,ij->i", P[sparse.row], Q[sparse.col])
    E = scipy.sparse.coo_array((e, (sparse.row, sparse.col)), shape=sparse.shape)
    accuracy = 200 * float(np.finfo(dtype).eps)
    assert square == pytest.approx(e @ e, rel=accuracy)
    for ours, expected in zip(probe.descent(), (E @ Q, E.T @ P), strict=True):
        np.testing.assert_allclose(ours, expected, atol=accuracy * abs(expected).max())


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("rank", [1, 2, 3, 4, 5, 8, 9, 16, 17, 24, 25, 33, 49, 65, 100])
def test_residual_and_gradients(rank, dtype):
    rows, cols, values = coordinates(hide(np.random.default_rng(0).random((211, 307)), 0.3))
    check_gradient_pass(scipy.sparse.coo_array((values.astype(dtype), (rows, cols))), rank, 2)


@pytest.mark.parametrize("threads", [1, 2, 3, 7])
@pytest.mark.parametrize("shape", [(70_000, 80_000), (3, 150_000), (150_000, 2)])
@pytest.mark.parametrize("rank", [10, 35])
def test_many_tiles_and_skewed_lines(rank, shape, threads):
    random = np.random.default_rng(0)
    rows, cols = ((side * random.random(100_000) ** 4).astype(int) for side in shape)
    sparse = scipy.sparse.coo_array((random.random(len(rows)), (rows, cols)), shape=shape)
    sparse.sum_duplicates()
    check_gradient_pass(sparse, rank, threads)


@pytest.mark.parametrize("side", [2**16, 2**16 + 1, 2**17])
def test_a_very_sparse_mask_reaches_the_last_position_of_a_tile(side):
    random = np.random.default_rng(0)
    positions = np.arange(side), random.permutation(side)
    check_gradient_pass(scipy.sparse.coo_array((random.random(side), positions)), 10, 1)


@pytest.mark.parametrize("level", _core.available_simd_levels())
def test_each_instruction_set_can_be_forced_and_recovers(level):
    source = """
import lrcore
lrcore.show_config()
for rank in (1, 5, 10, 18):
    data, truth = lrcore.datasets.make_completion((150, 170), rank, fraction=0.6)
    assert (lrcore.admira(data, rank) - truth).norm() < 1e-7 * truth.norm()
"""
    assert f"instruction set  {level} " in run_python(source, {**os.environ, "LRCORE_SIMD": level})


def test_unknown_instruction_set_is_an_error():
    source = """
import lrcore
try:
    lrcore.admira([[1.0, 2.0]], 1)
except ValueError as error:
    print(error)
"""
    assert "LRCORE_SIMD is 'mmx'" in run_python(source, {**os.environ, "LRCORE_SIMD": "mmx"})
