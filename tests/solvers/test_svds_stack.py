"""svds by direct methods: on stacks, and on a Gram matrix that it has formed."""

import numpy as np
import pytest

import lrcore
from helpers import with_spectrum


def check(A, k, accuracy, **options):
    U, s, Vt = lrcore.svds(A, k, **options)
    (*axes, m, n), wide = A.shape, A.astype(np.result_type(A, float))
    assert (U.shape, s.shape, Vt.shape) == ((*axes, m, k), (*axes, k), (*axes, k, n))
    assert U.dtype == Vt.dtype == A.dtype
    exact = np.linalg.svd(wide, compute_uv=False)
    unit = np.where(exact[..., :1] > 0, exact[..., :1], 1)
    assert abs((s - exact[..., :k]) / unit).max() < accuracy
    V, Ut = Vt.conj().swapaxes(-1, -2), U.conj().swapaxes(-1, -2)
    for misfit in (wide @ V - U * s[..., None, :], Ut @ wide - s[..., None] * Vt):
        assert abs(misfit / unit[..., None]).max() < accuracy
    for gram in (Ut @ U, Vt @ V):
        assert abs(gram - np.eye(k)).max() < 10 * accuracy


@pytest.mark.parametrize("dtype", ["f4", "f8", "c8", "c16"])
@pytest.mark.parametrize(
    ("shape", "k"),
    [((50, 10, 8), 2), ((2, 3, 7, 12), 7), ((3, 150, 70), 10), ((4, 1, 5), 1), ((2, 300, 140), 3)],
)
def test_a_stack_agrees_with_numpy(shape, k, dtype):
    real, imaginary = np.random.default_rng(0).standard_normal((2, *shape))
    A = (real + 1j * imaginary if dtype[0] == "c" else real).astype(dtype)
    check(A, k, 1e-5 if dtype in ("f4", "c8") else 1e-10)


@pytest.mark.parametrize("side", [9, 90])
def test_awkward_spectra_in_one_stack(side):
    k = side // 3
    spectra = [
        np.ones(side),
        1 + 1e-15 * np.arange(side),
        1 + 1e-9 * np.arange(side),
        np.repeat([3.0, 2.0, 1.0], k),
        np.resize([3.0, 2.0, 1.0, 0.5, 0.4, 0.3], side),
        np.geomspace(1, 1e-30, side),
        np.eye(side)[0],
        np.zeros(side),
    ]
    turned = [with_spectrum((side + 5, side), values) for values in spectra]
    diagonal = [np.eye(side + 5, side) * values for values in spectra]
    scaled = [turned[4] * scale for scale in (1e-200, 1e-150, 1e150, 1e200)]
    check(np.array(turned + diagonal + scaled), k, 1e-12)


@pytest.mark.parametrize(("center", "scale"), [(True, False), (False, True), (True, True)])
def test_each_matrix_is_standardised_and_signed_as_by_lanczos(center, scale):
    A = 5 + np.random.default_rng(0).standard_normal((4, 20, 6)) * np.arange(6)
    stacked = lrcore.svds(A, 2, center=center, scale=scale)
    for place, matrix in enumerate(A):
        alone = lrcore.svds(matrix, 2, center=center, scale=scale, callback=lambda fit: None)
        for ours, expected in zip(stacked, alone, strict=True):
            np.testing.assert_allclose(ours[place], expected, atol=1e-10)


def test_the_thread_count_and_the_layout_change_nothing():
    A = np.random.default_rng(0).integers(9, size=(400, 12, 9))
    one, three = lrcore.svds(A, 3, n_threads=1), lrcore.svds(np.asfortranarray(A), 3, n_threads=3)
    assert all(map(np.array_equal, one, three))


def test_an_empty_stack():
    shapes = [part.shape for part in lrcore.svds(np.ones((0, 4, 3)), 2)]
    assert shapes == [(0, 4, 2), (0, 2), (0, 2, 3)]


def test_bad_stacks_are_refused():
    A = np.ones((3, 5, 4))
    with pytest.raises(ValueError, match=r"k .*4"):
        lrcore.svds(A, 5)
    with pytest.raises(ValueError, match="no callback or progress"):
        lrcore.svds(A, 1, progress=True)
    with pytest.raises(ValueError, match="overflows float32"):
        lrcore.svds(np.float32(3e38) * A.astype("f4"), 1)
    A[2, 1, 3] = np.nan
    with pytest.raises(ValueError, match=r"A\[2, 1, 3\] is nan"):
        lrcore.svds(A, 1)


@pytest.mark.parametrize("tol", [1e-5, 1e-3])
@pytest.mark.parametrize("power", [0.3, 0.7, 1.5])
def test_many_triplets_in_single_precision_meet_the_tolerance(power, tol):
    A = with_spectrum((200, 900), np.arange(1, 201.0) ** -power).astype("f4")
    U, s, Vt = (part.astype(float) for part in lrcore.svds(A, 60, tol=tol))
    allowed = np.maximum(tol * s, 16 * np.finfo("f4").eps * s[0])
    assert (np.linalg.norm(A @ Vt.T - U * s, axis=0) <= allowed).all()
    assert (np.linalg.norm(A.T @ U - Vt.T * s, axis=0) <= allowed).all()
