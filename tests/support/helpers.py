"""Problems and measures that share no code with the library."""

import subprocess
import sys

import numpy as np
import pytest
import threadpoolctl


def gaussian_matrix(shape, rank, seed=0):
    random = np.random.default_rng(seed)
    return random.standard_normal((shape[0], rank)) @ random.standard_normal((rank, shape[1]))


def with_spectrum(shape, values, seed=0):
    random = np.random.default_rng(seed)
    U, V = (np.linalg.qr(random.standard_normal((side, len(values))))[0] for side in shape)
    return (U * values) @ V.T


def hide(matrix, observed, seed=1):
    """A copy with NaN everywhere but on a random share of the entries."""
    keep = np.random.default_rng(seed).random(matrix.shape) < observed
    return np.where(keep, matrix, np.nan)


def corrupt(matrix, share=0.1, size=1, seed=2):
    """A copy with outliers on a random share, within ``size`` times the mean nonzero magnitude."""
    random = np.random.default_rng(seed)
    limit = size * abs(matrix[matrix != 0]).mean()
    hit = random.random(matrix.shape) < share
    return matrix + hit * random.uniform(-limit, limit, matrix.shape)


def coordinates(data):
    rows, cols = np.nonzero(~np.isnan(data))
    return rows, cols, data[rows, cols]


def relative_error(estimate, truth):
    return np.linalg.norm(estimate - truth) / np.linalg.norm(truth)


def residual_on(data, estimate):
    seen = ~np.isnan(data)
    return relative_error(estimate[seen], data[seen])


def iterations_to(accuracy, truth, solver, *args, **options):
    """How many iterations bring the relative error below the accuracy, or infinity."""

    def reached(fit):
        return relative_error(fit.to_array(), truth) < accuracy

    fit = solver(*args, callback=reached, **options)
    return fit.n_iter if reached(fit) else np.inf


def truncated(matrix, rank):
    U, s, Vt = np.linalg.svd(matrix, full_matrices=False)
    return (U[:, :rank] * s[:rank]) @ Vt[:rank]


def assert_is_svd(U, s, Vt):
    accuracy = 200 * np.finfo(U.dtype).eps
    assert U.dtype == Vt.dtype
    assert s.dtype == U.real.dtype
    np.testing.assert_allclose(U.conj().T @ U, np.eye(len(s)), atol=accuracy)
    np.testing.assert_allclose(Vt @ Vt.conj().T, np.eye(len(s)), atol=accuracy)
    assert (np.diff(s) <= 0).all()
    assert (s >= 0).all()
    np.testing.assert_allclose(U.real.max(axis=0), abs(U).max(axis=0), atol=accuracy)


def assert_same_bits(fit, other):
    for name in ("U", "s", "Vt", "history"):
        np.testing.assert_array_equal(getattr(fit, name), getattr(other, name))


def blas_threads():
    return [i["num_threads"] for i in threadpoolctl.threadpool_info() if i["user_api"] == "blas"]


def require_visible_blas():
    if not blas_threads():
        pytest.skip("threadpoolctl cannot see this BLAS, as with Apple's Accelerate")


def run_python(source, env=None):
    """Run a program in a process of its own, and return what it printed."""
    done = subprocess.run(
        [sys.executable, "-c", source], capture_output=True, text=True, env=env, timeout=120
    )
    assert done.returncode == 0, done.stderr
    return done.stdout
