"""Tables with categorical, text and boolean columns."""

import pickle

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import lrcore

KINDS = np.array(["oak", "elm", "ash"])


def trees(seed=0, rows=300):
    """The table with gaps, and the whole. A tree's kind shifts its height, but not in order."""
    random = np.random.default_rng(seed)
    kind, age = random.integers(3, size=rows), random.normal(size=rows)
    noise = 0.2 * random.normal(size=(3, rows))
    whole = pd.DataFrame(
        {
            "height": np.array([0, 4, -4])[kind] + age + noise[0],
            "kind": pd.Categorical(KINDS[kind], ["oak", "yew", "elm", "ash"]),
            "girth": 100 * (age + noise[1]),
            "old": pd.array(age > 0, "boolean"),
            "soil": pd.array(np.where(age + noise[2] > 0.5, "clay", "sand"), "string"),
            "rings": age + noise[2],
        },
        index=[f"tree {i}" for i in range(rows)],
    )
    return whole.mask(random.random(whole.shape) < 0.15), whole


@pytest.fixture(scope="module")
def fitted():
    data, whole = trees()
    return data, whole, lrcore.complete(data)


def assert_fills_well(filled, data, whole):
    pd.testing.assert_frame_equal(filled.mask(data.isna()), data)
    assert not filled.isna().any(axis=None)
    for name in ("kind", "old", "soil"):
        assert (filled[name] == whole[name])[data[name].isna()].mean() > 0.75


def test_levels_are_filled_in_their_own_types(fitted):
    data, whole, fit = fitted
    assert_fills_well(fit.fill(), data, whole)
    pd.testing.assert_frame_equal(data, trees()[0])
    assert fit.plan.candidates["indicators"].chosen


def test_levels_inform_the_numbers(fitted):
    data, whole, fit = fitted
    alone = lrcore.complete(data[["height", "girth", "rings"]])
    with_levels, without = ((x.fill().height - whole.height).std() for x in (fit, alone))
    assert with_levels < 0.6 * without


def test_idle_levels_do_no_harm():
    data, whole = (each[["height", "girth", "rings"]] for each in trees(1))
    random = np.random.default_rng(1)
    idle = {f"c{k}": random.choice(list("abcdef"), 300) for k in range(4)}
    fit = lrcore.complete(data.assign(**idle, name=data.index, same="x"))
    errors = [(x.fill()[list(data)] - whole).std() for x in (fit, lrcore.complete(data))]
    assert (errors[0] / errors[1]).mean() < 1.03


def test_the_matrix_holds_a_number_for_each_level(fitted):
    data, _, fit = fitted
    whole, filled = fit.to_array(), fit.fill()
    assert fit.shape == data.shape
    np.testing.assert_allclose((fit.U * fit.s) @ fit.Vt, whole, atol=1e-10)
    np.testing.assert_allclose(fit.predict(*np.ogrid[:300, :6]), whole, atol=1e-10)
    assert [fit.levels["kind"][x] for x in fit.predict(data.index, "kind")] == list(filled.kind)
    assert fit.predict("new", "kind", unknown="prior") in fit.levels["kind"]
    low, high = fit.interval(data.index, "rings")
    np.testing.assert_allclose((low + high) / 2, whole[:, 5], atol=1e-10)
    with pytest.raises(ValueError, match="'kind', whose categories have no interval"):
        fit.interval("tree 0", "kind")


def test_new_rows(fitted):
    fit, (data, whole) = fitted[2], trees(2)
    assert_fills_well(fit.transform(data[data.columns[::-1]]), data, whole)
    assert fit.transform(data.drop(columns="kind")).kind.dtype == data.kind.dtype
    assert fit.transform(data.assign(more=1.0), unknown="prior").more.eq(1).all()
    assert fit.top_k(data[:2], 1, among=["height", "rings"], keep_seen=True).cols.shape == (2, 1)


def test_a_new_level_stands_and_informs_nothing(fitted):
    data, _, fit = fitted
    found = fit.transform(data[:9].assign(kind="fir", soil="peat"))
    assert set(found.kind) == {"fir"}
    assert set(found.soil) == {"peat"}
    expected = fit.transform(data[:9].assign(kind=None, soil=None))
    np.testing.assert_array_equal(found.height, expected.height)


@pytest.mark.parametrize(
    "column",
    [
        pd.Series(["a", "b"], dtype=object),
        pd.Series([True, False], dtype=object),
        pd.Series([True, False], dtype="bool[pyarrow]"),
        pd.Series(["a", "b"], dtype=pd.ArrowDtype(pa.string())),
        pd.Series(pd.Categorical([30, 10])),
        pd.Series(pd.Categorical([30, 10], ordered=True)),
        pd.Series(pd.Categorical([True, False])),
        pd.Series(pd.cut([1, 5], [0, 2, 9])),
    ],
    ids=lambda column: str(column.dtype),
)
def test_every_type_comes_back(column, tmp_path):
    x = np.tile([-1.0, 1], 10)
    whole = pd.DataFrame({"x": x, "y": column.take([0, 1] * 10).reset_index(drop=True)})
    data = whole.copy()
    data.loc[[2, 5], "y"] = None
    lrcore.complete(data).save(tmp_path / "fit.npz")
    pd.testing.assert_frame_equal(lrcore.load(tmp_path / "fit.npz").fill(), whole)


def test_booleans_are_fitted_as_numbers(fitted):
    data = fitted[0][["girth", "old", "rings"]]
    fit, plain = lrcore.complete(data), lrcore.complete(data.astype(float))
    np.testing.assert_array_equal(fit.to_array(), plain.to_array())
    np.testing.assert_array_equal(fit.fill().old, plain.fill().old > 0.5)


def test_a_table_of_text_alone():
    data = pd.DataFrame({"a": list("xyz") * 20, "b": list("pqr") * 20})
    gaps = np.arange(120).reshape(60, 2) % 11 == 0
    pd.testing.assert_frame_equal(lrcore.complete(data.mask(gaps)).fill(), data)


def test_a_label_beside_many_numbers():
    random = np.random.default_rng(3)
    kind = random.integers(3, size=90)
    data = pd.DataFrame(random.normal(size=(3, 100))[kind] + random.normal(size=(90, 100)))
    data["kind"] = pd.Series(KINDS[kind]).mask(np.arange(90) < 20)
    assert list(lrcore.complete(data).fill().kind) == list(KINDS[kind])


@pytest.mark.parametrize("library", ["polars", "pyarrow"])
def test_other_libraries(fitted, library, tmp_path):
    data = fitted[0]
    table = pa.Table.from_pandas(data, preserve_index=False)
    if library == "polars":
        pl = pytest.importorskip("polars")
        table = pl.from_arrow(table).cast({"soil": pl.Enum(["sand", "silt", "clay"])})
    lrcore.complete(table).save(tmp_path / "fit.npz")
    fit = lrcore.load(tmp_path / "fit.npz")
    for filled in (fit.fill(), fit.transform(table)):
        assert filled.schema == table.schema
        assert_fills_well(filled.to_pandas().set_axis(data.index).astype(data.dtypes), *fitted[:2])


def test_with_weights_and_bounds(fitted):
    data, whole, _ = fitted
    weights = np.ones(data.shape)
    weights[:20, 1] = 0
    wrong = data.copy()
    wrong.iloc[:20, 1] = "yew"
    most = whole.rings.max()
    fit = lrcore.complete(wrong, weights=weights, bounds={"rings": (None, most)})
    for filled in (fit.fill(), fit.transform(wrong, weights=weights)):
        assert (filled.kind == whole.kind)[:20].mean() > 0.7
    assert fit.interval(data.index, "rings", 0.999, weights=0.01)[1].max() == most
    with pytest.raises(ValueError, match="'kind', which has levels"):
        lrcore.complete(data, bounds={"kind": (0, 1)})


def test_storage(fitted, tmp_path):
    data, _, fit = fitted
    fit.save(tmp_path / "fit.npz")
    for copy in (lrcore.load(tmp_path / "fit.npz"), pickle.loads(pickle.dumps(fit))):
        pd.testing.assert_frame_equal(copy.fill(), fit.fill())
        pd.testing.assert_frame_equal(copy.transform(data), fit.transform(data))
        assert copy.message == fit.message


def test_numbers_that_were_read_as_text():
    numerals = [f"{k}.5" for k in range(20)]
    with pytest.warns(UserWarning, match="'b' is text, though most of it looks like numbers"):
        lrcore.complete(pd.DataFrame({"a": range(21), "b": [*numerals, "?"]}))
    with pytest.raises(TypeError, match="is the text"):
        lrcore.complete(pd.DataFrame({"a": [1, 2, 3], "b": [1.5, "?", 2]}))


@pytest.mark.parametrize("dtype", ["string", "category", "boolean"])
def test_an_empty_column_has_no_levels(dtype):
    with pytest.warns(UserWarning, match="'b' is empty"):
        lrcore.complete(pd.DataFrame({"a": [1, 2], "b": pd.Series([None, None], dtype=dtype)}))


@pytest.mark.parametrize("in_pandas", [False, True])
@pytest.mark.parametrize(
    ("values", "ordered"), [(["low", "unused", "mid", "high"], True), ([70, 5, 10, 30], False)]
)
def test_an_arrow_dictionary_comes_back_as_it_went_in(values, ordered, in_pandas):
    z = np.random.default_rng(0).normal(size=120)
    codes = np.array([0, 2, 3], np.int8)[np.digitize(z, [-0.5, 0.5])]
    indices = pa.array(codes, mask=np.arange(120) % 7 == 0)
    column = pa.DictionaryArray.from_arrays(indices, values, ordered=ordered)
    table = pa.table({"a": z, "b": z**3, "c": column})
    fit = lrcore.complete(table.to_pandas(types_mapper=pd.ArrowDtype) if in_pandas else table)
    filled = pa.table(fit.fill())["c"].combine_chunks()
    assert filled.type == column.type
    assert not ordered or filled.dictionary.to_pylist() == values
    assert np.mean(np.array(filled.to_pylist()) == np.array(values)[codes]) > 0.95


def test_a_polars_categorical_keeps_its_own_categories():
    pl = pytest.importorskip("polars", minversion="1.32")
    own = pl.Categorical(pl.Categories("tree", "wood", pl.UInt8))
    table = pl.DataFrame(
        {"a": np.arange(60.0), "c": pl.Series(["oak", None, "elm"] * 20, dtype=own)}
    )
    assert lrcore.complete(table).fill().schema == table.schema


@pytest.mark.parametrize("seed", range(4))
def test_a_level_holds_far_beyond_the_rows_that_were_seen(seed):
    random = np.random.default_rng(seed)
    size = random.normal(size=300)
    table = pd.DataFrame({"size": size, "kind": np.where(size > 0, "big", "small")})
    filled = lrcore.complete(table).transform(pd.DataFrame({"size": [-9.0, -5, 5, 9]}))
    assert list(filled.kind) == ["small", "small", "big", "big"]
