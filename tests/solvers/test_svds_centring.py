"""``svds`` with ``center`` and ``scale``, against the dense SVD of a standardised copy."""

import numpy as np
import pytest
import scipy.sparse
from scipy.sparse.linalg import aslinearoperator

import lrcore
from helpers import assert_is_svd, gaussian_matrix

STORED = [np.asarray, np.asfortranarray, scipy.sparse.csr_array, scipy.sparse.csc_array]
SHAPES = [(12, 7), (240, 150), (150, 240), (2000, 130), (130, 2000)]


def table(shape, dtype):
    """Mostly zeros, in mixed units, with an empty column, a constant one and two with few zeros."""
    random = np.random.default_rng(0)
    A = gaussian_matrix(shape, 3) + random.standard_normal(shape) + 1
    if np.dtype(dtype).kind == "c":
        A = A + 1j * random.exponential(size=shape)
    A[:, 4:] *= random.random((shape[0], shape[1] - 4)) < 0.3
    A[:, 0], A[:, 1] = 0, 0.1
    A[:, 2:4] += 30
    A[shape[0] // 2, 3] = 0
    return (A * random.uniform(0.5, 2, shape[1])).astype(dtype)


def standardised(A, center, scale):
    A = A.astype(np.result_type(A, float))
    centred = A - A[0]
    centred -= centred.mean(axis=0)
    deviations = centred.std(axis=0)
    return (centred if center else A) / np.where(scale & (deviations > 0), deviations, 1)


def check(A, expected, k=5, **options):
    U, s, Vt = lrcore.svds(A, k, **options)
    assert_is_svd(U, s, Vt)
    accuracy = (3e-5 if s.dtype == np.float32 else 2e-10) * s[0]
    np.testing.assert_allclose(s, np.linalg.svd(expected, compute_uv=False)[:k], atol=accuracy)
    assert np.linalg.norm(expected @ Vt.conj().T - U * s, axis=0).max() <= accuracy
    assert np.linalg.norm(U.conj().T @ expected - s[:, None] * Vt, axis=1).max() <= accuracy


@pytest.mark.parametrize(("center", "scale"), [(True, False), (False, True), (True, True)])
@pytest.mark.parametrize("dtype", ["f4", "f8", "c16"])
@pytest.mark.parametrize("shape", SHAPES)
def test_every_form(shape, dtype, center, scale):
    A = table(shape, dtype)
    A.flags.writeable = False
    for form in [*STORED, aslinearoperator]:
        check(form(A), standardised(A, center, scale), center=center, scale=scale)


@pytest.mark.parametrize("scale", [False, True])
@pytest.mark.parametrize(("dtype", "offset"), [("f4", 1e5), ("f8", 1e13)])
@pytest.mark.parametrize("shape", SHAPES)
def test_means_that_dwarf_the_spread(shape, dtype, offset, scale):
    A = table(shape, dtype)
    A[:, 1::2] += offset
    for form in STORED:
        check(form(A), standardised(A, True, scale), center=True, scale=scale)


@pytest.mark.parametrize("shape", SHAPES[1:])
def test_units_do_not_matter_when_scaled(shape):
    A = table(shape, "f8")
    units = 10.0 ** np.random.default_rng(1).uniform(-200, 200, shape[1])
    for form in STORED:
        check(form(A * units), standardised(A, True, True), center=True, scale=True)


@pytest.mark.parametrize("threads", [1, 3])
def test_long_sums_in_single_precision(threads):
    A = (np.random.default_rng(0).random((30_000, 40)) < np.linspace(0.3, 0.9, 40)).astype("f4")
    check(scipy.sparse.csr_array(A), standardised(A, True, False), center=True, n_threads=threads)


def test_a_mapped_file(tmp_path):
    A = table((2000, 130), "f8")
    np.save(tmp_path / "A.npy", A)
    check(np.load(tmp_path / "A.npy", mmap_mode="r"), standardised(A, True, False), center=True)


def test_low_rank_plus_sparse():
    low_rank, sparse = lrcore.datasets.make_low_rank((240, 150), 4), table((240, 150), "f8")
    expected = standardised(low_rank.to_array() + sparse, True, True)
    check(low_rank + scipy.sparse.csr_array(sparse), expected, center=True, scale=True)


@pytest.mark.parametrize("shape", [(1, 5), (200, 150), (2000, 130)])
@pytest.mark.parametrize("form", STORED)
def test_constant_columns_leave_nothing(form, shape):
    U, s, Vt = lrcore.svds(form(np.full(shape, 0.1)), 1, center=True, scale=shape[0] == 200)
    assert_is_svd(U, s, Vt)
    assert s[0] == 0


def test_bad_input():
    with pytest.raises(TypeError, match="center"):
        lrcore.svds(np.eye(3), 1, center=np.zeros(3))
    A, random = table((2000, 130), "f8"), np.random.default_rng(0)
    A[1001, 5] = np.inf
    for scale in (False, True):
        with pytest.raises(ValueError, match=r"A\[1001, 5\] is inf"):
            lrcore.svds(A, 2, center=True, scale=scale, random_state=random)
    assert random.random() == np.random.default_rng(0).random()
