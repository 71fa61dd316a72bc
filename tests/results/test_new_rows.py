"""New rows of a fit that has no model of its own, against the same steps in dense NumPy."""

import numpy as np
import pytest

import lrcore
import lrcore.sklearn
from helpers import corrupt, gaussian_matrix, hide


def reference(fit, row, robust):
    (m, n), seen = fit.shape, ~np.isnan(row)
    U, Vt, s = fit.U.astype("c16"), fit.Vt.astype("c16"), fit.s.astype("f8")
    noise, mean = fit.residual**2 * np.sum(s**2) / (m * n), U.mean(axis=0)
    covariance = (1 + 1 / m) * np.eye(fit.rank) / m - np.outer(mean, mean.conj())
    A = (Vt.T * s)[seen]
    y, x = row[seen] - A @ mean, np.zeros(fit.rank)
    for _ in range(40):
        squares = abs(y - A @ x) ** 2
        w = 1 / (1 + squares / (4 * np.median(squares) + 9 * noise)) if robust and len(y) else 1
        weighted = A.conj().T * w
        x = np.linalg.solve(weighted @ A + noise * np.linalg.inv(covariance), weighted @ y)
    return np.where(seen, row, (mean + x) * s @ Vt)


@pytest.mark.parametrize("dtype", ["f4", "f8", "c8", "c16"])
@pytest.mark.parametrize("solver", ["admira", "lrmc"])
def test_agrees_with_numpy(solver, dtype):
    whole = gaussian_matrix((240, 60), 2) + 3 + 0.1 * gaussian_matrix((240, 60), 60, 1) / 60**0.5
    if dtype[0] == "c":
        whole = whole * np.exp(1j * np.arange(60)) * np.exp(0.01j * np.arange(240))[:, None]
    data = hide(corrupt(whole) if solver == "lrmc" else whole, 0.8).astype(dtype)
    fit, new = getattr(lrcore, solver)(data[:200], 3), data[200:]
    new[0], new[1, 1:], new[2, 2:] = np.nan, np.nan, np.nan
    expected = [reference(fit, row, solver == "lrmc") for row in new]
    accuracy = 1e-4 if dtype in ("f4", "c8") else 1e-7
    np.testing.assert_allclose(fit.transform(new), expected, atol=accuracy)


def test_tied_residuals():
    fit = lrcore.lrmc(np.ones((30, 41)) + 0.01 * gaussian_matrix((30, 41), 30), 1)
    fit.Vt[:] = 41**-0.5
    new = hide(np.random.default_rng(0).choice([1.0, 1, 1, 2, 9], (50, 41)), 0.7)
    expected = [reference(fit, row, True) for row in new]
    np.testing.assert_allclose(fit.transform(new), expected, atol=1e-6)


def test_threads_do_not_change_the_bits():
    data = corrupt(gaussian_matrix((6, 20_000), 1) + 5)
    one, two = (lrcore.sklearn.RobustPCA(1, n_threads=1).fit(data) for _ in range(2))
    np.testing.assert_array_equal(one.transform(data), two.set_params(n_threads=2).transform(data))
