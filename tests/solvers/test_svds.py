"""``svds`` against the dense SVD."""

import numpy as np
import pytest
import scipy.sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

import lrcore
from helpers import assert_is_svd, gaussian_matrix, hide, with_spectrum


def check(A, dense, k, **options):
    U, s, Vt = lrcore.svds(A, k, **options)
    expected = np.linalg.svd(dense.astype(float), compute_uv=False)
    accuracy = (3e-5 if s.dtype == np.float32 else 2e-10) * expected[0]
    assert (U.shape, Vt.shape) == ((dense.shape[0], k), (k, dense.shape[1]))
    assert_is_svd(U, s, Vt)
    np.testing.assert_allclose(s, expected[:k], rtol=0, atol=accuracy)
    np.testing.assert_allclose(dense @ Vt.T, U * s, rtol=0, atol=accuracy)
    np.testing.assert_allclose(dense.T @ U, Vt.T * s, rtol=0, atol=accuracy)
    return s


TAIL = np.linspace(1, 0.1, 150)
SPECTRA = {
    "zero": np.zeros(1),
    "rank 3": np.array([3.0, 2, 1]),
    "all equal": np.ones(180),
    "two values": np.r_[np.full(11, 3.0), np.ones(160)],
    "repeated at the top": np.r_[np.full(13, 2.0), TAIL],
    "repeated inside": np.r_[5, 4, np.full(9, 1.01), TAIL],
    "clustered": np.r_[2 + 1e-6 * np.arange(12), TAIL],
    "large cluster": np.r_[2 + 1e-7 * np.arange(60), TAIL[:100]],
    "tightly clustered": np.r_[2 + 1e-11 * np.arange(12), TAIL],
    "graded": 10.0 ** -np.arange(30),
    "no gap": TAIL,
}


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("k", [1, 5, 16])
@pytest.mark.parametrize("shape", [(260, 180), (180, 300)])
@pytest.mark.parametrize("spectrum", SPECTRA)
def test_spectra(spectrum, shape, k, dtype):
    A = with_spectrum(shape, SPECTRA[spectrum]).astype(dtype)
    assert check(A, A, k).dtype == dtype


@pytest.mark.parametrize("k", [3, 12, 25])
@pytest.mark.parametrize(
    "A",
    [
        scipy.sparse.csr_array((400, 300)),
        scipy.sparse.eye_array(400, 300),
        scipy.sparse.coo_array(([2.0], ([5], [7])), shape=(400, 300)),
        scipy.sparse.diags_array(np.repeat([4.0, 3, 2, 0], [7, 9, 100, 200])),
        scipy.sparse.block_diag([gaussian_matrix((30, 20), 20)] * 10),
        scipy.sparse.csr_array(np.ones((300, 300))),
    ],
)
def test_exact_structure_misses_no_copy(A, k):
    """Rounding brings in no new direction here, as it does for a rotated spectrum."""
    check(A, A.toarray(), k)


@pytest.mark.parametrize("shape", [(1, 1), (1, 30), (30, 1), (12, 12), (200, 70), (70, 200)])
@pytest.mark.parametrize("rank", [1, 300])
def test_k_equal_to_the_shorter_side(shape, rank):
    A = gaussian_matrix(shape, rank)
    check(A, A, min(shape))


@pytest.mark.parametrize(
    "form",
    [
        np.ndarray.tolist,
        np.asfortranarray,
        lambda A: np.repeat(A, 2, axis=1)[:, ::2].astype(">f8"),
        scipy.sparse.csc_array,
        scipy.sparse.coo_matrix,
        aslinearoperator,
        lambda A: LinearOperator(A.shape, matvec=lambda x: A @ x, rmatvec=lambda y: A.T @ y),
    ],
)
def test_forms(form):
    A = np.nan_to_num(hide(gaussian_matrix((240, 170), 4), 0.2))
    check(form(A), A, 6)


@pytest.mark.parametrize("threads", [1, 3])
def test_matrices_large_enough_for_threads(threads):
    A = gaussian_matrix((150, 5000), 8) + gaussian_matrix((150, 5000), 150, seed=1) / 10
    for matrix in (A, A.T.copy()):
        check(matrix, matrix, 10, n_threads=threads)
        check(scipy.sparse.csr_array(matrix), matrix, 10, n_threads=threads)


def test_low_rank_plus_sparse():
    low_rank = lrcore.datasets.make_low_rank((240, 170), 4)
    sparse = scipy.sparse.csr_array(np.nan_to_num(hide(gaussian_matrix((240, 170), 50), 0.05)))
    check(low_rank, low_rank.to_array(), 6)
    check(low_rank + sparse, low_rank.to_array() + sparse.toarray(), 6)
    check(sparse - low_rank, sparse.toarray() - low_rank.to_array(), 6)


@pytest.mark.parametrize(
    ("dtype", "scale"), [("f8", 1e-200), ("f8", 1e200), ("f4", 1e-30), ("f4", 1e30)]
)
@pytest.mark.parametrize("side", [10, 150])
def test_extreme_scales(dtype, scale, side):
    A = (scale * gaussian_matrix((side, side), 8)).astype(dtype)
    check(A, A, 4)


def test_tolerance_is_met_and_saves_work():
    A = with_spectrum((300, 200), TAIL)
    counts = []
    for tol in (1e-2, 1e-6, 0):
        steps = []
        U, s, Vt = lrcore.svds(A, 4, tol=tol, callback=steps.append)
        assert (np.linalg.norm(A.T @ U - Vt.T * s, axis=0) <= max(tol, 1e-13) * s).all()
        counts.append(len(steps))
    assert counts[0] < counts[1] < counts[2]


def test_warns_when_out_of_iterations():
    with pytest.warns(lrcore.ConvergenceWarning, match="svds did not converge"):
        assert_is_svd(*lrcore.svds(with_spectrum((300, 200), TAIL), 5, max_iter=1))


def operator(matvec, rmatvec=lambda y: y):
    return LinearOperator((99, 99), matvec=matvec, rmatvec=rmatvec, dtype=float)


@pytest.mark.parametrize(
    ("A", "k", "error", "message"),
    [
        ([[1, np.nan]], 1, ValueError, r"A\[0, 1\] is nan.*admira"),
        (np.array([[1, 2], [np.inf, 3]], order="F"), 1, ValueError, r"A\[1, 0\] is inf"),
        (np.ones((3, 2)), 3, ValueError, "k must be an integer from 1 to 2"),
        (scipy.sparse.coo_array(([1, 2], ([0, 0], [1, 1]))), 1, ValueError, "sum_duplicates"),
        (np.ones(3), 1, ValueError, "2-D"),
        (np.full((99, 99), 1e308), 1, ValueError, "overflow"),
        (operator(lambda x: x, None), 1, TypeError, "rmatvec"),
        (operator(lambda x: x * np.nan), 1, ValueError, r"A.matmat\(X\).*nan"),
        (operator(lambda x: x[1:]), 1, ValueError, "shape"),
        (operator(lambda x: 1j * x), 1, TypeError, "complex"),
    ],
)
def test_bad_input(A, k, error, message):
    with pytest.raises(error, match=message):
        lrcore.svds(A, k)
