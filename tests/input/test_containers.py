"""Every library's table is read as its user means it, and comes back as it went in."""

import datetime
import decimal
import pickle

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import scipy.sparse
import xarray as xr

import lrcore
from every_solver import SOLVERS
from helpers import assert_same_bits, coordinates, gaussian_matrix, hide, run_python
from lrcore.sklearn import LowRankImputer, RobustPCA, TruncatedSVD

pl = pytest.importorskip("polars")

TABLES = {
    "pandas": lambda frame: frame,
    "nullable": lambda frame: frame.convert_dtypes(),
    "pandas on Arrow": lambda frame: frame.convert_dtypes(dtype_backend="pyarrow"),
    "polars": pl.from_pandas,
    "Arrow": lambda frame: pa.Table.from_pandas(frame, preserve_index=False),
    "xarray": xr.DataArray,
}
ARRAYS = {
    "masked": lambda frame: np.ma.masked_equal(frame.fillna(-999).to_numpy(), -999),
    "objects": lambda frame: np.where(frame.isna(), pd.NA, frame),
    "sparse columns": lambda frame: frame.astype(pd.SparseDtype(float)),
    "record batch": lambda frame: pa.RecordBatch.from_pandas(frame, preserve_index=False),
    "bare DataArray": lambda frame: xr.DataArray(frame.to_numpy()),
}
BIG = 1_700_000_000_000_000_001


@pytest.fixture
def frame(noisy):
    return pd.DataFrame(noisy).add_prefix("c")


@pytest.fixture(params=TABLES)
def convert(request):
    return TABLES[request.param]


def names_of(table):
    if isinstance(table, xr.DataArray):
        return list(table[table.dims[1]].values)
    return list(table.column_names if isinstance(table, pa.Table) else table.columns)


def copies(fit, folder):
    fit.save(folder / "fit.npz", with_data=True)
    return fit, lrcore.load(folder / "fit.npz"), pickle.loads(pickle.dumps(fit))


@pytest.mark.filterwarnings("ignore::lrcore.ConvergenceWarning")
@pytest.mark.parametrize("name", [name for name in SOLVERS if name != "svds"])
def test_the_container_does_not_change_the_answer(name, frame):
    solve = getattr(lrcore, name) if name == "soft_impute" else SOLVERS[name]
    # A solver that reads an array where it lies sums in the order of its layout.
    layouts = (np.array(frame, order=order) for order in "CF")
    expected = {solve(array, 3, max_iter=4).to_array().tobytes() for array in layouts}
    for make in (TABLES | ARRAYS).values():
        assert solve(make(frame), 3, max_iter=4).to_array().tobytes() in expected


def test_svds_reads_tables(convert, truth):
    found = lrcore.svds(convert(pd.DataFrame(truth).add_prefix("c")), 2)[1]
    np.testing.assert_allclose(found, np.linalg.svd(truth, compute_uv=False)[:2])


@pytest.mark.filterwarnings("ignore::lrcore.ConvergenceWarning")
@pytest.mark.parametrize("kind", [LowRankImputer, RobustPCA, TruncatedSVD])
def test_scikit_learn_reads_the_same(kind, frame):
    expected = kind(3, max_iter=20).fit_transform(frame.to_numpy())
    for make in (TABLES | ARRAYS).values():
        found = kind(3, max_iter=20).fit_transform(make(frame))
        np.testing.assert_allclose(found, expected, atol=1e-9)


def test_scikit_learn_refuses_columns_in_another_order(convert, frame):
    model = LowRankImputer().fit(convert(frame))
    assert list(model.get_feature_names_out()) == list(frame)
    with pytest.raises(ValueError, match="order"):
        model.transform(convert(frame.iloc[:, ::-1]))


def test_scikit_learn_refuses_what_it_would_misread(noisy):
    model = TruncatedSVD(3).fit(pd.DataFrame(noisy))
    with pytest.raises(ValueError, match="order"):
        model.transform(pd.DataFrame(noisy).iloc[:, ::-1])
    with pytest.raises(ValueError, match="NaN"):
        model.inverse_transform(np.ma.masked_equal([[1, 2, -999]], -999))
    with pytest.raises(TypeError, match=r"X\['day'\]\[0\] is of type date"):
        model.fit(pl.DataFrame({"a": [1.0], "day": [datetime.date(2020, 1, 1)]}))


def test_the_kind_that_came_in_comes_back(convert, frame, tmp_path):
    table, plain = convert(frame), lrcore.admira(frame.to_numpy(), 3)
    for fit in copies(lrcore.admira(table, 3), tmp_path):
        filled, new = fit.fill(), fit.transform(convert(frame.iloc[:5, ::-1]))
        best = fit.top_k([4, 2], 3)
        assert {type(each) for each in (filled, new, *best)} == {type(table)}
        assert names_of(filled) == names_of(new) == list(frame)
        np.testing.assert_array_equal(filled, plain.fill())
        np.testing.assert_array_equal(new, plain.transform(frame.to_numpy()[:5]))
        expected = frame.columns.to_numpy()[plain.top_k([4, 2], 3).cols]
        np.testing.assert_array_equal(best.cols, expected)
        np.testing.assert_array_equal(fit.top_k(2, 3).cols, expected[1])
        assert pd.isna(np.asarray(fit.top_k([2], 45).cols)[0, -1])
        assert fit.predict(3, "c7") == plain.predict(3, 7)


def test_names_are_matched_across_libraries(convert, frame):
    fit = lrcore.admira(frame, 3)
    np.testing.assert_array_equal(fit.transform(convert(frame.iloc[:, ::-1])), fit.transform(frame))
    numbered = lrcore.admira(frame.set_axis(range(45), axis=1), 3)
    as_text = pl.from_pandas(frame.set_axis(list(map(str, range(45))), axis=1).iloc[:, ::-1])
    np.testing.assert_array_equal(numbered.transform(as_text), fit.transform(frame))


def test_a_list_of_series_must_be_in_order(frame):
    fit, row = lrcore.admira(frame, 3), frame.iloc[0]
    np.testing.assert_array_equal(fit.transform([row]), fit.transform(frame[:1]))
    with pytest.raises(ValueError, match=r"new_rows\[0\] is a Series.*DataFrame\(new_rows\)"):
        fit.transform([row[::-1]])
    with pytest.raises(ValueError, match=r"data\[1\] is a Series"):
        lrcore.admira([row, row[::-1]], 1)


def test_a_data_array_keeps_its_coordinates(noisy, tmp_path):
    sites = pd.MultiIndex.from_product([list("abcde"), range(9)], names=["town", "mast"])
    coords = {
        "time": ("time", pd.date_range("2024", periods=60), {"axis": "T"}),
        "height": ("site", np.arange(45.0), {"units": "m"}),
        "day": ("time", [f"d{k}" for k in range(60)]),
        "run": np.datetime64("2024-01-01", "ns"),
    }
    attrs = {"units": "K", "range": np.float32([0, 1]), "notes": {"by": ["x"]}}
    array = xr.DataArray(noisy, dims=("time", "site"), name="heat", attrs=attrs)
    array = array.assign_coords(coords).assign_coords(
        xr.Coordinates.from_pandas_multiindex(sites, "site")
    )
    for fit in copies(lrcore.admira(array, 3), tmp_path):
        xr.testing.assert_identical(fit.fill(), array.copy(data=fit.fill().values))
        xr.testing.assert_identical(fit.transform(array.T), fit.transform(array))
        xr.testing.assert_identical(fit.transform(array).where(array.notnull()), array)
        assert fit.predict("2024-01-03", ("b", 1)) == fit.predict(2, 10)
        shuffled = fit.transform(array[:, ::-1])
        xr.testing.assert_identical(shuffled, fit.transform(array).drop_vars("height"))


def test_a_data_array_without_coordinates_goes_by_position(frame):
    bare = xr.DataArray(frame.to_numpy(), dims=("a", "b"))
    fit, named = lrcore.admira(bare, 3), lrcore.admira(frame, 3)
    assert (fit.fill().dims, list(fit.fill().coords)) == (("a", "b"), [])
    np.testing.assert_array_equal(named.transform(bare), fit.transform(frame))
    best = named.top_k(frame, 2).cols
    np.testing.assert_array_equal(named.top_k(bare, 2).cols, best)
    np.testing.assert_array_equal(frame.columns.to_numpy()[fit.top_k(frame, 2).cols], best)


@pytest.mark.parametrize("dtype", ["complex128", "complex64", "Sparse[complex128]", object])
def test_imaginary_parts_survive(dtype):
    whole = np.outer([1, 2j, 3], [1 + 1j, 2, 1j])
    frame = pd.DataFrame(whole).astype(dtype)
    np.testing.assert_allclose(lrcore.admira(frame, 1).to_array(), whole, atol=1e-5)


def test_single_precision_survives(convert):
    frame = pd.DataFrame(np.outer([0.5, 1.5], [0.5, 2.5]).astype("f4"), columns=["a", "b"])
    assert lrcore.admira(convert(frame), 1).dtype == np.float32


def test_columns_of_every_numeric_type():
    table = pl.DataFrame(
        {
            "flag": [True, None, False],
            "small": pl.Series([1, None, 3], dtype=pl.UInt8),
            "price": [decimal.Decimal("1.5"), decimal.Decimal(2), None],
            "empty": [None] * 3,
        }
    )
    expected = [[1, 1, 1.5, np.nan], [np.nan, np.nan, 2, np.nan], [0, 3, np.nan, np.nan]]
    for each in (table, table.to_arrow(), table.to_pandas(use_pyarrow_extension_array=True)):
        assert_same_bits(lrcore.complete(each), lrcore.complete(expected))


@pytest.mark.parametrize(
    ("data", "error", "message"),
    [
        (pl.DataFrame({"a": [1, 2], "city": [None, "7"]}), TypeError, r"'city'\]\[1\] is the text"),
        (pa.table({"day": [datetime.date(2020, 1, 1)]}), TypeError, "'day'.*date"),
        (pl.LazyFrame({"a": [1]}), TypeError, r"data\.collect\(\)"),
        (pl.DataFrame({"a": []}), ValueError, "no observations"),
        (xr.DataArray(np.ones((2, 2, 2))), ValueError, "2-D"),
    ],
)
def test_bad_tables(data, error, message):
    with pytest.raises(error, match=message):
        lrcore.admira(data, 1)


def test_an_index_that_arrow_made_a_column_is_pointed_out(frame):
    with pytest.warns(UserWarning, match="index of a pandas DataFrame"):
        lrcore.complete(pa.Table.from_pandas(frame.iloc[[5, 1, 2, 9]]), callback=lambda _: True)


def test_without_the_extra_a_polars_table_is_still_read():
    source = """
import sys, warnings, polars, lrcore
sys.modules["narwhals"] = None
table = polars.DataFrame({"a": [1, 2], "b": [2, None]})
with warnings.catch_warnings(record=True) as told:
    print(lrcore.admira(table, 1).fill()[1, 1].round(), "[tables]" in str(told[0].message))
try:
    lrcore.Observed.from_frame(table, "a", "b", "a")
except ModuleNotFoundError as error:
    print("[tables]" in str(error))
"""
    assert run_python(source) == "4.0 True\nTrue\n"


@pytest.mark.parametrize("library", ["polars", "Arrow", "pandas on Arrow"])
@pytest.mark.parametrize(
    "ids",
    [
        lambda k: BIG + k,
        lambda k: [f"u{each:02}" for each in k],
        lambda k: pd.Categorical([f"u{each:02}" for each in k]),
        lambda k: pd.to_datetime(BIG + k, utc=True).tz_convert("Asia/Tokyo"),
        lambda k: [datetime.date(2020, 1, 1) + datetime.timedelta(int(each)) for each in k],
    ],
)
def test_long_tables(library, ids, data, tmp_path):
    rows, cols, values = coordinates(data)
    long = pd.DataFrame({"user": ids(rows), "film": cols, "stars": values})[::-1]
    seen = lrcore.Observed.from_frame(TABLES[library](long), "user", "film", "stars")
    for fit in copies(lrcore.admira(seen, 3), tmp_path):
        assert_same_bits(fit, lrcore.admira(data, 3))
        assert fit.predict(ids(np.array([3]))[0], 7) == fit.predict(3, 7, by="position")


def test_bad_long_tables():
    table = pl.DataFrame({"u": ["a", "a", None], "i": [BIG] * 3, "v": [1, 2, 3]})
    with pytest.raises(ValueError, match=r"frame\['u'\] is missing at 2"):
        lrcore.Observed.from_frame(table, "u", "i", "v")
    with pytest.raises(ValueError, match=f"duplicate entry at {{'u': 'a', 'i': {BIG}}}"):
        lrcore.Observed.from_frame(table[:2], "u", "i", "v")
    with pytest.raises(TypeError, match=r"polars DataFrame.*not a numpy\.ndarray"):
        lrcore.Observed.from_frame(np.ones((2, 3)), 0, 1, 2)


def test_arrow_dictionaries_as_ids(data, tmp_path):
    rows, cols, values = coordinates(data)
    users = pa.DictionaryArray.from_arrays(60 - rows, [f"u{k:02}" for k in range(60, -1, -1)])
    table = pa.table({"user": users, "film": cols, "stars": values})
    for long in (table, table.to_pandas(types_mapper=pd.ArrowDtype)):
        seen = lrcore.Observed.from_frame(long, "user", "film", "stars")
        for fit in copies(lrcore.admira(seen, 3), tmp_path):
            assert fit.predict("u03", 7) == lrcore.admira(data, 3).predict(3, 7)


@pytest.mark.parametrize("most_copied", [0, 2**22])
@pytest.mark.parametrize("library", ["pandas", "pandas on Arrow", "polars", "Arrow"])
def test_large_integers_in_a_table(library, most_copied, tmp_path, monkeypatch):
    monkeypatch.setattr("lrcore._results.source._MOST_BYTES_COPIED", most_copied)
    steps = 10**12 * np.arange(60) + np.arange(60)
    frame = pd.DataFrame(hide(gaussian_matrix((60, 4), 1), 0.8), columns=list("abcd")).assign(
        time=pd.array(BIG + steps, "Int64"), hash=np.uint64(2**64 - 1) - steps.astype(np.uint64)
    )
    frame.loc[5, "time"] = pd.NA
    table = TABLES[library](frame)
    for fit in copies(lrcore.complete(table), tmp_path):
        for filled in (fit.fill(), fit.transform(TABLES[library](frame.iloc[:, ::-1]))):
            time, hashes = (np.asarray(filled[name]).tolist() for name in ("time", "hash"))
            assert abs(time.pop(5) - (BIG + steps[5])) < 10**12
            assert (time, hashes) == (frame.time.dropna().tolist(), frame.hash.tolist())
    with pytest.warns(UserWarning, match="column 4 that float64 rounds"):
        LowRankImputer().fit_transform(table)


@pytest.mark.parametrize(
    "make",
    [
        lambda masked: masked,
        lambda masked: masked.tolist(),
        lambda masked: pd.DataFrame(masked.tolist(), dtype=object),
        lambda masked: scipy.sparse.csc_array(masked.filled(0)),
        lambda masked: lrcore.Observed(*np.nonzero(~masked.mask), masked.compressed().tolist()),
        lambda masked: lrcore.Observed.from_frame(
            pl.DataFrame(
                {"i": [1, 1, 0, 0], "j": [1, 0, 1, 0], "v": masked.ravel()[::-1].tolist()}
            ),
            *"ijv",
        ),
    ],
)
def test_large_integers_in_a_matrix(make):
    masked = np.ma.masked_equal([[2**63 - 1, -BIG], [BIG, 0]], 0)
    filled = np.asarray(lrcore.admira(make(masked), 1).fill(), object)
    assert filled.ravel().tolist()[:3] == masked.compressed().tolist()
    assert filled[1, 1] == pytest.approx(-BIG * BIG / 2**63, rel=1e-6)


def test_large_integers_beside_fractions_and_repeats():
    assert lrcore.admira([[BIG, 0.5]], 1).fill().tolist() == [[BIG, 0.5]]
    for how, first in {"last": BIG + 2, "first": BIG, "mean": int(float(BIG))}.items():
        seen = lrcore.Observed([0, 0, 0], [0, 1, 0], [BIG, BIG, BIG + 2], duplicates=how)
        assert lrcore.admira(seen, 1).fill().tolist() == [[first, BIG]]


def test_a_masked_factor_is_not_unmasked():
    x = lrcore.LowRank([[1.0], [2.0]], [1.0], [[1.0, 1.0]])
    masked = np.ma.masked_equal([[1, -999], [1, 1]], -999)
    np.testing.assert_array_equal(x @ masked, [[2, np.nan], [4, np.nan]])
    with pytest.raises(TypeError, match="op has masked entries"):
        lrcore.operators.from_linear_operator(masked, (1, 2))


@pytest.mark.parametrize("seed", range(6))
def test_relabelling_leaves_the_answer_alone(seed):
    """Labels never enter a solver, and the order of a long table's ids only changes rounding."""
    random = np.random.default_rng(seed)
    m, n = random.integers(25, 50, 2)
    data = hide(gaussian_matrix((m, n), 2, seed), 0.6, seed)
    plain, (rows, cols, values) = lrcore.admira(data, 2), coordinates(data)
    kinds = [lambda k: 7 * k - 20, lambda k: k / 4, lambda k: np.char.add("id", k.astype(str))]
    users, films = (kinds[random.integers(3)](random.permutation(side)) for side in (m, n))

    wide = lrcore.admira(pd.DataFrame(data, users, films), 2)
    assert_same_bits(wide, plain)
    long = pd.DataFrame({"u": users[rows], "f": films[cols], "v": values})
    seen = lrcore.Observed.from_frame(long.sample(frac=1, random_state=seed), "u", "f", "v")
    for fit in (wide, lrcore.admira(seen, 2)):
        found = fit.predict(users[:, None], films, by="label")
        np.testing.assert_allclose(found, plain.to_array(), atol=1e-6)
        best = fit.top_k(users, 2, by="label").cols
        np.testing.assert_array_equal(best, films[plain.top_k(np.arange(m), 2).cols])


def test_ids_of_128_bits():
    ids = pl.Series([2**100, 2**100 + 1], dtype=pl.Int128)
    table = pl.DataFrame({"user": ids, "item": [0, 0], "value": [1.0, 2.0]})
    fit = lrcore.admira(lrcore.Observed.from_frame(table, "user", "item", "value"), 1)
    assert fit.predict(2**100 + 1, 0) == pytest.approx(2)


def test_a_data_array_with_an_index_that_is_not_pandas(data):
    if not hasattr(xr.indexes, "NDPointIndex"):
        pytest.skip("needs a newer xarray")
    places = {"lat": ("site", np.arange(45.0)), "lon": ("site", np.arange(45.0) ** 2)}
    array = xr.DataArray(data, places, ("time", "site"))
    filled = lrcore.admira(array.set_xindex(("lat", "lon"), xr.indexes.NDPointIndex), 3).fill()
    xr.testing.assert_equal(filled, lrcore.admira(array, 3).fill())


def test_nullable_positions_and_a_record_batch():
    places = pd.Series([0, 1], dtype="Int64")
    assert lrcore.Observed(places, places, [1.0, 2.0]).shape == (2, 2)
    batch = pa.RecordBatch.from_pydict({"a": [3.0, 0], "b": [4.0, 0]})
    assert lrcore.svds(batch, 1)[1] == pytest.approx(5)
