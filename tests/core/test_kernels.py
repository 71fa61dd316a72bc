"""The mask's kernels against dense NumPy, at every row length that has its own code."""

import os

import numpy as np
import pytest
import scipy.sparse

import lrcore
from helpers import coordinates, hide, relative_error, run_python
from lrcore import _core
from lrcore._input.data import observed_entries
from lrcore._input.mask import load_mask


def gaussian(random, shape, dtype):
    real = random.standard_normal(shape)
    is_complex = np.dtype(dtype).kind == "c"
    return (real + 1j * random.standard_normal(shape) if is_complex else real).astype(dtype)


def check_gradient_pass(sparse, rank, threads, weights=None):
    """The weights average 1, and the entries are in order if there are any."""
    dtype, random = sparse.dtype, np.random.default_rng(rank)
    P, Q = (gaussian(random, (side, rank), dtype) for side in sparse.shape)
    measured = load_mask(observed_entries(sparse), rank, threads)
    probe = _core.testing.GradientProbe(measured, P, Q, weights)
    square = probe.run(threads)

    P, Q = (x.astype(np.result_type(dtype, float)) for x in (P, Q))
    e = sparse.data - np.einsum("ij,ij->i", P[sparse.row], Q[sparse.col].conj())
    pulls = e if weights is None else weights * e
    E = scipy.sparse.coo_array((pulls, (sparse.row, sparse.col)), shape=sparse.shape)
    accuracy = 200 * float(np.finfo(dtype).eps)
    assert square == pytest.approx(np.vdot(e, pulls).real, rel=accuracy)
    for ours, expected in zip(probe.descent(), (E @ Q, E.T.conj() @ P), strict=True):
        np.testing.assert_allclose(ours, expected, atol=accuracy * abs(expected).max())
    return probe, P, Q


def random_entries(shape, share, dtype, weighted):
    random = np.random.default_rng(0)
    rows, cols, values = coordinates(hide(gaussian(random, shape, dtype), share))
    weights = 100 ** random.random(len(rows))
    sparse = scipy.sparse.coo_array((values, (rows, cols)), shape)
    return sparse, weights / weights.mean() if weighted else None


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("dtype", ["f4", "f8", "c8", "c16"])
@pytest.mark.parametrize("rank", [1, 2, 3, 4, 5, 8, 9, 16, 17, 24, 25, 33, 49, 65, 100])
def test_residual_and_gradients(rank, dtype, weighted):
    sparse, weights = random_entries((111, 207), 0.3, dtype, weighted)
    check_gradient_pass(sparse, rank, 2, weights)


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("dtype", ["f4", "f8", "c8", "c16"])
@pytest.mark.parametrize("rank", [1, 2, 4, 7, 10, 17, 33])
def test_line_search_and_least_squares_steps(rank, dtype, weighted):
    sparse, weights = random_entries((107, 171), 0.9, dtype, weighted)
    probe, P, Q = check_gradient_pass(sparse, rank, 1, weights)
    quartic, *steps = probe.steps()
    Y, W = sparse.toarray(), np.zeros(sparse.shape)
    W[sparse.row, sparse.col] = weights if weighted else 1

    def misfit(t):
        dP, dQ = probe.descent()
        return np.sum(W * abs(Y - (P + t * dP) @ (Q + t * dQ).conj().T) ** 2)

    for t in (-0.01, 0.001, 0.003, 0.02):
        change = np.polyval([*quartic[::-1], 0], t)
        assert misfit(0) + change == pytest.approx(misfit(t), rel=1e-4)
    for step, own, other, y, w in zip(
        steps, (P, Q), (Q, P), (Y, Y.conj().T), (W, W.T), strict=True
    ):
        for i in (0, 50, len(own) - 1):
            roots = w[i] ** 0.5
            best = np.linalg.lstsq(roots[:, None] * other.conj(), roots * y[i], rcond=None)[0]
            assert relative_error(step[i], best - own[i]) < 3e-3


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


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("dtype", ["f4", "f8", "c8", "c16"])
@pytest.mark.parametrize("rank", [30, 50, 131])
def test_tiles_that_are_full_enough_to_multiply_whole(rank, dtype, weighted):
    sparse, weights = random_entries((149, 611), 0.9, dtype, weighted)
    check_gradient_pass(sparse, rank, 3, weights)


@pytest.mark.parametrize("dtype", ["f4", "f8"])
@pytest.mark.parametrize("rank", [65, 113, 230])
def test_tiles_that_are_taken_in_patches(rank, dtype):
    """Some patches are ragged, and some lines and whole strips are empty."""
    sparse, weights = random_entries((300, 333), 0.6, dtype, True)
    kept = (sparse.row % 7 > 0) & (sparse.col % 5 > 0) & (abs(sparse.row - 150) > 40)
    rows, cols, weights = sparse.row[kept], sparse.col[kept], weights[kept] / weights[kept].mean()
    sparse = scipy.sparse.coo_array((sparse.data[kept], (rows, cols)), sparse.shape)
    probe, P, Q = check_gradient_pass(sparse, rank, 1, weights)

    def misfit(t):
        dP, dQ = probe.descent()
        return weights @ (sparse.data - ((P + t * dP) @ (Q + t * dQ).T)[rows, cols]) ** 2

    for t in (-1e-3, 1e-4, 2e-3):
        change = np.polyval([*probe.steps()[0][::-1], 0], t)
        assert misfit(0) + change == pytest.approx(misfit(t), rel=1e-4)


def test_a_rehearsal_gives_the_bits_of_as_many_threads():
    data = hide(gaussian(np.random.default_rng(0), (600, 500), "f8"), 0.5)
    found = []

    def job():
        found.append(lrcore.svds(np.nan_to_num(data), 5, n_threads=4)[0])

    times = _core.rehearse(job)
    job()
    np.testing.assert_array_equal(*found)
    assert times.loops > 0
    assert times.span <= times.work + 1e-9
