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
@pytest.mark.parametrize("shape", [(10, 10), (150, 150), (2000, 130)])
def test_extreme_scales(dtype, scale, shape):
    A = (scale * gaussian_matrix(shape, 8)).astype(dtype)
    for form in (np.asarray, scipy.sparse.csr_array, aslinearoperator):
        check(form(A), A, 4)


def test_tolerance_is_met_and_saves_work():
    A = with_spectrum((300, 200), TAIL)
    counts = []
    for tol in (1e-2, 1e-6, 0):
        steps = []
        U, s, Vt = lrcore.svds(A, 4, tol=tol, callback=steps.append)
        assert (np.linalg.norm(A.T @ U - Vt.T * s, axis=0) <= max(tol, 1e-13) * s).all()
        counts.append(len(steps))
    assert counts[0] < counts[1] < counts[2]


def counting(A):
    """A as an operator, and a list of the widths of its products."""
    widths = []

    def times(M):
        return lambda X: widths.append(X.shape[1]) or M @ X

    products = {"matmat": times(A), "rmatmat": times(A.T), "dtype": A.dtype}
    return LinearOperator(A.shape, A.__matmul__, A.T.__matmul__, **products), widths


@pytest.mark.parametrize(
    "spectrum",
    [
        np.linspace(1, 0.5, 400),
        np.arange(1, 401) ** -0.5,
        np.r_[np.full(9, 2.0), np.linspace(1, 0.1, 391)],
        np.r_[1e5, np.linspace(1, 0.1, 399)],
    ],
    ids=["flat", "decaying", "repeated", "dominated"],
)
def test_products_never_rise_as_the_tolerance_loosens(spectrum):
    A, counts = with_spectrum((500, 400), spectrum), []
    for tol in 10.0 ** np.arange(-10, 0):
        operator, widths = counting(A)
        s = lrcore.svds(operator, 30, tol=tol)[1]
        np.testing.assert_allclose(s, spectrum[:30], rtol=tol)
        counts.append(sum(widths))
    assert counts == sorted(counts, reverse=True)
    assert counts[-1] < counts[3]


@pytest.mark.parametrize("tol", [1e-1, 1e-2, 1e-4])
@pytest.mark.parametrize("spacing", [0, 1e-8, 1e-5])
@pytest.mark.parametrize("members", [5, 9, 14])
def test_a_loose_tolerance_misses_no_member_of_a_cluster(members, spacing, tol):
    spectrum = np.r_[2 - spacing * np.arange(members), np.linspace(1, 0.1, 900)]
    s = lrcore.svds(scipy.sparse.diags_array(spectrum), 16, tol=tol)[1]
    np.testing.assert_allclose(s, spectrum[:16], rtol=tol)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("form", [np.asarray, np.asfortranarray, scipy.sparse.csr_array])
@pytest.mark.parametrize("decades", [1, 2, 3, 5, 8, 12])
@pytest.mark.parametrize("shape", [(2100, 130), (200, 230)])
def test_squaring_never_costs_the_accuracy_promised(shape, decades, form, dtype):
    """The first shape has its Gram matrix formed. The last value wanted lies in a flat tail."""
    spectrum = np.r_[np.logspace(decades, 0, 6), np.linspace(0.99, 0.1, 124)]
    A = with_spectrum(shape, spectrum).astype(dtype)
    U, s, Vt = lrcore.svds(form(A), 10)
    assert_is_svd(U, s, Vt)
    A, tol = A.astype(float), 1e-5 if dtype == np.float32 else 1e-10
    allowed = 1.1 * tol * s + 30 * np.finfo(dtype).eps * s[0]
    assert (abs(s - np.linalg.svd(A, compute_uv=False)[:10]) <= allowed).all()
    assert (np.linalg.norm(A.T @ U - Vt.T * s, axis=0) <= allowed).all()
    assert (np.linalg.norm(A @ Vt.T - U * s, axis=0) <= allowed).all()


@pytest.mark.parametrize("k", [5, 16, 130])
@pytest.mark.parametrize("spectrum", SPECTRA)
def test_spectra_of_tall_matrices(spectrum, k):
    A = with_spectrum((1900, 130), SPECTRA[spectrum][:130])
    check(A, A, k)


@pytest.mark.parametrize("tol", [1e-6, 1e-10, 0])
@pytest.mark.parametrize(
    "top",
    [[], [30, 8, 3, 2], [300, 1.2, 1.2, 1.2 + 1e-9], [1.1] * 11, 1.01 + 1e-7 * np.arange(9)],
    ids=["flat", "decaying", "dominated", "repeated", "clustered"],
)
@pytest.mark.parametrize("k", [12, 24])
def test_long_bases_lose_no_accuracy_over_restarts(k, top, tol):
    """These are long enough to be allowed to lose orthogonality."""
    spectrum = np.sort(np.r_[top, np.linspace(1, 0.1, 1500)])[::-1]
    turns = np.random.default_rng(0).standard_normal((len(spectrum) // 4 + 1, 4, 4))
    mixing = scipy.sparse.block_diag(np.linalg.qr(turns)[0], format="csr")[: len(spectrum)]
    A = scipy.sparse.diags_array(spectrum) @ mixing
    U, s, Vt = lrcore.svds(A, k, tol=tol)
    assert_is_svd(U, s, Vt)
    allowed = 1.1 * tol * s + 1e-13 * s[0]
    assert (abs(s - spectrum[:k]) <= allowed).all()
    assert (np.linalg.norm(A.T @ U - Vt.T * s, axis=0) <= allowed).all()
    assert (np.linalg.norm(A @ Vt.T - U * s, axis=0) <= allowed).all()


def test_compressed_forms_give_the_same_bits():
    for shape in [(300, 200), (200, 200), (200, 300)]:
        rows = scipy.sparse.csr_array(np.nan_to_num(hide(gaussian_matrix(shape, 50), 0.1)))
        wide_indices, unsorted = rows.copy(), rows[:, ::-1][:, np.arange(shape[1])[::-1]]
        wide_indices.indices = rows.indices.astype(np.int64)
        for form in (rows.tocsc(), rows.tocoo(), wide_indices, unsorted):
            np.testing.assert_array_equal(lrcore.svds(form, 5)[0], lrcore.svds(rows, 5)[0])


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
        (scipy.sparse.csr_array([[1, 2], [np.nan, 3]]), 1, ValueError, "nan at row 1, column 0"),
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
