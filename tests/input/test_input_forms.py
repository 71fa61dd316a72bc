"""Every form and layout of ``data`` gives the same bits, and is left as it was."""

import numpy as np
import pandas as pd
import pytest
import scipy.sparse

import lrcore
from helpers import assert_same_bits, coordinates, hide


def coo(data):
    rows, cols, values = coordinates(data)
    return scipy.sparse.coo_array((values, (rows, cols)), shape=data.shape)


def shuffled(data, index=np.int64):
    order = np.random.default_rng(0).permutation(np.count_nonzero(~np.isnan(data)))
    rows, cols, values = (array[order] for array in coordinates(data))
    return rows.astype(index), cols.astype(index), values


def unsorted_csr(data):
    csr = coo(data[:, ::-1]).tocsr()
    indices = (data.shape[1] - 1 - csr.indices).astype(np.int64)
    return scipy.sparse.csr_array((csr.data, indices, csr.indptr.astype(np.int64)), data.shape)


def read_only(data):
    data = data.copy()
    data.flags.writeable = False
    return data


def unaligned(data):
    array = np.zeros(data.nbytes + 1, np.uint8)[1:].view(data.dtype).reshape(data.shape)
    array[:] = data
    return array


def masked(data):
    return np.ma.array(np.nan_to_num(data, nan=np.inf), mask=np.isnan(data))


FORMS = {
    "list": lambda d: d.tolist(),
    "list with None": lambda d: np.where(np.isnan(d), None, d).tolist(),
    "masked": masked,
    "list of masked rows": lambda d: list(masked(d)),
    "Fortran": np.asfortranarray,
    "strided": lambda d: np.repeat(d[::-1], 2, axis=1)[::-1, ::2],
    "read-only": read_only,
    "unaligned": unaligned,
    "big-endian": lambda d: d.astype(">f8"),
    "long double": lambda d: d.astype(np.longdouble),
    "frame": pd.DataFrame,
    "nullable frame": lambda d: pd.DataFrame(d).astype("Float64"),
    "object frame": lambda d: pd.DataFrame(np.where(np.isnan(d), pd.NA, d)),
    **{name: lambda d, f=name: coo(d).asformat(f) for name in ("coo", "csr", "csc", "lil", "dok")},
    "bsr": lambda d: coo(d).tobsr((1, 1)),
    "csr_matrix": lambda d: scipy.sparse.csr_matrix(coo(d)),
    "unsorted csr": unsorted_csr,
    "Observed": lambda d: lrcore.Observed(*coordinates(d), d.shape),
    "Observed from lists": lambda d: lrcore.Observed(*(a.tolist() for a in coordinates(d))),
    **{
        f"shuffled {index}": lambda d, t=index: lrcore.Observed(*shuffled(d, t))
        for index in ("u1", "i4", "i8", "u8", ">i8", "f8")
    },
}


@pytest.mark.parametrize("form", FORMS)
def test_same_answer(data, form):
    data[0, :] = np.where(np.isnan(data[0]), np.nan, 0)  # Stored zeros are observations.
    assert_same_bits(lrcore.admira(FORMS[form](data), 3), lrcore.admira(data, 3))


def test_memory_mapped(data, tmp_path):
    np.save(tmp_path / "data.npy", data)
    mapped = np.load(tmp_path / "data.npy", mmap_mode="r")
    assert_same_bits(lrcore.admira(mapped, 3), lrcore.admira(data, 3))


def test_dense_input_of_several_blocks():
    data = hide(np.outer(np.arange(1.0, 1301), np.arange(1.0, 1001)), 0.03)
    assert_same_bits(lrcore.admira(data, 1), lrcore.admira(coo(data), 1))


def test_diagonal_format_keeps_its_zeros():
    diagonals = np.array([[2.0, 0, 9], [1, 0, 6], [9, 0, 3], [9, 9, 0], [4, 9, 9]])
    dia = scipy.sparse.dia_array((diagonals, [-1, 0, 1, 2, -2]), shape=(3, 3))
    with pytest.warns(UserWarning, match="DIA format.*4 stored zeros"):
        assert_same_bits(lrcore.admira(dia, 1), lrcore.admira(dia.toarray(), 1))


@pytest.mark.parametrize("convert", [lambda m: m.tobsr((3, 3)), lambda m: m.todia()])
@pytest.mark.filterwarnings("ignore::scipy.sparse.SparseEfficiencyWarning")
def test_padding_is_pointed_out_wherever_it_would_be_observed(convert, data, truth):
    padded, fit = convert(coo(data)), lrcore.admira(data, 3)
    for use in (
        lambda: lrcore.lrmc(padded, 3, callback=lambda _: True),
        lambda: lrcore.complete(padded, callback=lambda _: True),
        lambda: fit.transform(padded),
        lambda: fit.top_k(padded, 1),
    ):
        with pytest.warns(UserWarning, match="pads.*eliminate_zeros") as told:
            use()
        assert told[0].filename == __file__

    # There is nothing to say where zeros are zeros, or where there are none.
    np.testing.assert_allclose(lrcore.svds(padded, 2)[1], lrcore.svds(coo(data), 2)[1])
    assert_same_bits(lrcore.admira(convert(coo(truth)), 3), lrcore.admira(truth, 3))


@pytest.mark.parametrize(
    ("given", "result"),
    [
        ("f2", "f4"),
        ("f4", "f4"),
        (">f4", "f4"),
        ("f8", "f8"),
        ("i1", "f8"),
        ("u8", "f8"),
        ("?", "f8"),
    ],
)
@pytest.mark.parametrize("wrap", [np.asarray, np.ma.array, pd.DataFrame])
def test_types(given, result, wrap):
    if wrap is pd.DataFrame:
        given = given.lstrip(">")
    matrix = np.outer([1, 0, 1], [1, 1, 0, 1]).astype(given)
    fit = lrcore.admira(wrap(matrix), 1)
    assert fit.U.dtype == fit.s.dtype == fit.to_array().dtype == fit.predict(0, 0).dtype == result
    np.testing.assert_allclose(fit.to_array(), matrix.astype(float), atol=1e-5)


def test_inputs_are_not_modified(data):
    rows, cols, values = shuffled(data)
    in_order, csr, start = coo(data), unsorted_csr(data), lrcore.admira(data, 3, tol=0.1)
    arrays = [data, rows, cols, values, csr.data, csr.indices, in_order.data, start.U, start.s]
    before = [array.copy() for array in arrays]
    for form in (data, csr, in_order, lrcore.Observed(rows, cols, values)):
        lrcore.admira(form, 3, init=start)
    lrcore.svds(csr, 2)
    for array, copy in zip(arrays, before, strict=True):
        np.testing.assert_array_equal(array, copy)
        assert array.flags.writeable


@pytest.mark.parametrize(("how", "value"), [("first", 4), ("last", 1), ("sum", 12), ("mean", 4)])
@pytest.mark.parametrize("side", [3, 2**31 - 1, 2**62])
def test_observed_sorts_and_combines(how, value, side):
    last = side - 1
    seen = lrcore.Observed(
        [last, 0, last, 0, last], [1, last, 1, 0, 1], [4, 2, 7, 3, 1], duplicates=how
    )
    assert seen.shape == (side, side)
    assert (seen.rows.tolist(), seen.cols.tolist()) == ([0, 0, last], [0, last, 1])
    assert seen.values.tolist() == pytest.approx([3, 2, value])
    assert len(seen) == 3


def test_matrices_that_the_core_borrows_may_be_unaligned():
    matrix = np.random.default_rng(0).normal(size=(90, 100))
    np.testing.assert_allclose(
        lrcore.svds(unaligned(matrix), 2)[1], np.linalg.svd(matrix, compute_uv=False)[:2]
    )
    operator = lrcore.operators.Dense(unaligned(matrix), (10, 10))
    fit = lrcore.admira(unaligned(matrix.sum(axis=1)), 1, operator=operator)
    np.testing.assert_allclose(fit.to_array(), 1, rtol=1e-6)
