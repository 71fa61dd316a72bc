"""TARM and the classic solvers against dense references and the paper's tables."""

import numpy as np
import pytest

import lrcore
from helpers import gaussian_matrix, hide, relative_error, truncated
from lrcore.datasets import make_completion, make_low_rank
from lrcore.operators import Gaussian, Mask, PartialDCT


def tangent_part(X, rank, G):
    U, _, Vt = np.linalg.svd(X)
    left, right = U[:, :rank] @ U[:, :rank].T, Vt[:rank].T @ Vt[:rank]
    return left @ G + G @ right - left @ G @ right, left @ G


def classic_reference(name, A, y, X, rank):
    D = 0 * X
    while True:
        G = A.adjoint(y - A.forward(X))
        tangent, along_u = tangent_part(X, rank, G)
        if name == "svp":
            step = 0.75 * X.size / len(y) * G
        elif name == "niht":
            step = np.sum(along_u**2) / np.sum(A.forward(along_u) ** 2) * G
        else:
            old = tangent_part(X, rank, D)[0]
            image = A.forward(old)
            beta = (
                -(A.forward(tangent) @ image) / (image @ image) if name == "rcg" and D.any() else 0
            )
            D = tangent + beta * old
            step = np.sum(tangent * D) / np.sum(A.forward(D) ** 2) * D
        X = truncated(X + step, rank)
        yield X


def tarm_reference(A, y, X, rank):
    (m, n), Z = X.shape, X
    tangent_share = rank * (m + n - rank) / X.size
    while True:
        G = A.adjoint(y - A.forward(X))
        D = tangent_part(Z, rank, G)[0]
        mu = np.sum(D**2) / np.sum(A.forward(D) ** 2) if isinstance(A, Mask) else X.size / len(y)
        R = X + mu * G
        Z, squares = truncated(R, rank), np.linalg.svd(R, compute_uv=False) ** 2
        # The exact divergence of the truncation, for which the library has an estimate.
        kept, rest = squares[:rank, None], squares[rank:]
        divergence = tangent_share + 2 * np.sum(rest / (kept - rest)) / X.size
        alpha = 1.3 * tangent_share if isinstance(A, Mask) else divergence
        X = Z - alpha * R
        X *= np.sum(X * R) / np.sum(X**2)
        yield Z


@pytest.mark.parametrize("kind", ["mask", "dct"])
@pytest.mark.parametrize(
    ("name", "accuracy"),
    [("tarm", 0.03), ("svp", 0.01), ("niht", 0.01), ("rgrad", 1e-9), ("rcg", 1e-9)],
)
def test_follows_a_dense_reference(name, accuracy, kind):
    """The first three truncate by a few power steps, where the reference takes an exact SVD."""
    truth = gaussian_matrix((90, 70), 3)
    rows, cols = np.nonzero(~np.isnan(hide(truth, 0.4)))
    A = Mask(rows, cols, truth.shape) if kind == "mask" else PartialDCT(truth.shape, 2000)
    y = A.forward(truth)
    U, s, Vt = np.linalg.svd(A.adjoint(y) * truth.size / len(y))
    start = lrcore.LowRank(U[:, :3], s[:3], Vt[:3])

    steps = []
    with pytest.warns(lrcore.ConvergenceWarning):
        getattr(lrcore, name)(
            y, 3, operator=A, init=start, tol=0, max_iter=6, callback=steps.append
        )
    arguments = A, y, start.to_array(), 3
    reference = (
        tarm_reference(*arguments) if name == "tarm" else classic_reference(name, *arguments)
    )
    for step, X in zip(steps, reference, strict=False):
        assert relative_error(step.to_array(), X) <= accuracy * relative_error(X, truth)


def iterations_to_success(solver, data, truth, operator=None):
    goal = 1e-3 * truth.norm()
    fit = solver(data, truth.rank, operator=operator, callback=lambda x: (x - truth).norm() <= goal)
    assert fit.status == "stopped"
    return fit.n_iter


@pytest.mark.parametrize(
    ("name", "side", "share", "rank", "published"),
    [
        ("tarm", 500, 0.2, 10, 10.2),
        ("tarm", 500, 0.12, 10, 20.7),
        ("tarm", 1000, 0.12, 20, 14.4),
        ("niht", 500, 0.2, 10, 18.7),
        ("rgrad", 500, 0.2, 10, 17.5),
        ("rcg", 500, 0.2, 10, 9.6),
    ],
)
def test_table_iii(name, side, share, rank, published):
    problems = (
        make_completion((side, side), rank, fraction=share, random_state=s) for s in range(5)
    )
    counts = [iterations_to_success(getattr(lrcore, name), *problem) for problem in problems]
    assert np.mean(counts) == pytest.approx(published, rel=0.15)


@pytest.mark.parametrize(
    ("name", "share", "published"),
    [("tarm", 0.1, 14), ("tarm", 0.07, 23), ("rcg", 0.1, 14), ("niht", 0.1, 38.2)],
)
def test_table_ii_at_a_smaller_size(name, share, published):
    """The counts depend on the rank over the side, which is the paper's."""
    truth, A = make_low_rank((400, 400), 8), PartialDCT((400, 400), round(share * 400**2))
    count = iterations_to_success(getattr(lrcore, name), A.forward(truth), truth, A)
    assert count == pytest.approx(published, rel=0.15)


def test_svp_shortens_a_step_that_would_diverge():
    data, truth = make_completion((300, 300), 5, fraction=0.13, min_per_line=6)
    assert (lrcore.svp(data, 5) - truth).norm() < 1e-6 * truth.norm()


def test_tarm_evens_out_very_uneven_rows():
    truth = gaussian_matrix((30, 30), 2)
    matrix = np.geomspace(1, 30, 330)[:, None] * Gaussian((30, 30), 330)._matrix
    A = lrcore.operators.Dense(matrix, (30, 30))
    assert relative_error(lrcore.tarm(A.forward(truth), 2, operator=A).to_array(), truth) < 1e-6
