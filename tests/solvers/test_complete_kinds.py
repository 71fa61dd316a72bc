"""Flags, counts, ordinals and ids; numbers that are written as text; and the odds of levels."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import lrcore
from lrcore._input.numerals import read_numerals

RANDOM = np.random.default_rng(0)
LEVEL = RANDOM.normal(size=600)
WHOLE = pd.DataFrame(
    {
        "size": LEVEL + 0.1 * RANDOM.normal(size=600),
        "flag": 1.0 * (LEVEL > 0.5),
        "visits": 1.0 * RANDOM.poisson(np.exp(LEVEL)),
        "stars": np.digitize(LEVEL, [-1, 0, 1]) + 1.0,
        "code": np.array([30.0, 10, 70, 20])[np.digitize(LEVEL, [-1, 0, 1])],
        "number": 1000.0 + RANDOM.permutation(600),
    }
)
DATA = WHOLE.mask(RANDOM.random(WHOLE.shape) < 0.15)
KINDS = {"visits": "count", "stars": "ordinal", "code": "category", "number": "id"}
FORMS = {"pandas": lambda frame: frame, "polars": pl.from_pandas, "arrow": pa.table}


@pytest.mark.parametrize("by_position", [False, True])
def test_each_kind_gets_values_of_its_kind(by_position, tmp_path):
    data = DATA.to_numpy() if by_position else DATA
    kinds = {list(DATA).index(name): kind for name, kind in KINDS.items()} if by_position else KINDS
    lrcore.complete(data, kinds=kinds).save(tmp_path / "fit.npz")
    fit = lrcore.load(tmp_path / "fit.npz")
    warm = lrcore.complete(data, init=fit)
    for each in (fit, warm):
        assert [own.kind for own in each.plan.columns.values()] == [
            "number",
            "flag",
            *KINDS.values(),
        ]
    for table in (fit.fill(), fit.transform(data), warm.fill(), *fit.sample(1)):
        table = pd.DataFrame(np.asarray(table), columns=DATA.columns)
        assert table.flag.between(0, 1).all()
        assert (table.visits % 1 == 0).all()
        assert table.visits.min() == 0
        for name in ("stars", "code"):
            assert set(table[name]) == set(WHOLE[name])
            assert (table[name] == WHOLE[name])[DATA[name].isna()].mean() > 0.75
        pd.testing.assert_series_equal(table.number, DATA.number)


def test_a_number_is_not_taken_for_a_flag():
    assert lrcore.complete(DATA, kinds={"flag": "number"}).plan.columns["flag"].kind == "number"


@pytest.mark.parametrize("name", ["flag", "visits", "stars", "code"])
def test_probabilities_beat_the_shares_of_the_levels(name):
    odds, gaps = lrcore.complete(DATA, kinds=KINDS).probabilities(name), DATA[name].isna()
    np.testing.assert_allclose(odds.sum(axis=1), 1)
    truth = WHOLE[name].to_numpy()[:, None] == odds.columns.to_numpy()
    np.testing.assert_array_equal(odds[~gaps], truth[~gaps])
    misses = [np.sum((guess - truth)[gaps] ** 2) for guess in (odds.to_numpy(), truth.mean(axis=0))]
    assert misses[0] < (1 if name == "visits" else 0.4) * misses[1]


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_text_is_a_category_or_an_id(form):
    frame = DATA[["size"]].assign(band=DATA.stars.map(dict(enumerate("?dbca"))))
    frame["name"] = [None if row % 100 == 7 else f"P{row}" for row in range(600)]
    with pytest.warns(UserWarning, match="'name' hardly repeats"):
        fit = pickle.loads(pickle.dumps(lrcore.complete(form(frame))))
    for table in (fit.fill(), fit.transform(form(frame)), *fit.sample(1)):
        assert type(table) is type(form(frame))
        assert pa.table(table)["name"].to_pylist() == pa.table(frame)["name"].to_pylist()
    odds = pa.table(fit.probabilities("band")).to_pandas()
    assert odds.idxmax(axis=1).tolist() == pa.table(fit.fill())["band"].to_pylist()


def test_an_ordinal_of_words_keeps_its_order():
    words = ["poor", "fair", "good", "best"]
    column = pd.Categorical.from_codes(DATA.stars.fillna(0).astype(int) - 1, words, ordered=True)
    frame = DATA[["size"]].assign(stars=column)
    for data in (
        frame,
        pl.from_pandas(frame).cast({"stars": pl.String}).cast({"stars": pl.Enum(words)}),
    ):
        fit = lrcore.complete(data, kinds={"stars": "ordinal"})
        assert list(fit.probabilities("stars").columns) == words
        assert (
            np.mean(np.array(fit.fill()["stars"]) == np.take(words, WHOLE.stars.astype(int) - 1))
            > 0.95
        )


@pytest.mark.parametrize(
    ("texts", "values"),
    [
        (["36,929", "1,200,000.5", "-7"], [36929, 1200000.5, -7]),
        (["40,76", "1.200,5", "36,929"], [40.76, 1200.5, 36.929]),
        (["$5", "-$1,200", "($3.50)", "12 €"], [5, -1200, -3.5, 12]),
        (["40%", " 7.5 %", "1 234", "1'000", "1e3"], [40, 7.5, 1234, 1000, 1000]),
        (["?", "#N/A", "-"], [np.nan] * 3),
    ],
)
def test_numerals(texts, values):
    found = read_numerals([*texts, "P12", "2020-01-01", "1.2.3", "$", "e5"])
    np.testing.assert_array_equal([found.pop(text) for text in texts], values)
    assert not found


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
@pytest.mark.parametrize("spell", ["${:,.0f}".format, "{:.0f}%".format])
def test_numbers_as_text_are_named_and_can_be_mended(form, spell):
    clean = DATA[["size", "number"]]
    text = form(clean.assign(number=clean.number.map(spell, na_action="ignore").fillna("?")))
    with pytest.warns(UserWarning, match="kinds={'number': 'number'}"):
        lrcore.complete(text)
    fit, wanted = lrcore.complete(text, kinds={"number": "number"}), lrcore.complete(clean)
    np.testing.assert_allclose(np.asarray(fit.fill()["number"]), wanted.fill().number)
    np.testing.assert_allclose(
        np.asarray(fit.transform(text)["number"]), wanted.transform(clean).number
    )


def test_a_question_mark_among_levels_is_named():
    frame = DATA[["size"]].assign(job=np.where(DATA.flag.isna(), "?", "clerk"))
    with pytest.warns(UserWarning, match="'job' has the level '\\?'"):
        lrcore.complete(frame)


@pytest.mark.parametrize(
    ("kinds", "error", "words"),
    [
        (["size"], TypeError, "a dict"),
        ({"size": "real"}, ValueError, "one of 'number'"),
        ({"other": "id"}, ValueError, "'other', which data has not"),
        ({"size": "count"}, ValueError, "a count, but it has"),
        ({"word": "number"}, ValueError, "'a' in the column 'word'"),
        ({"word": "ordinal"}, ValueError, "no order"),
    ],
)
def test_bad_kinds(kinds, error, words):
    with pytest.raises(error, match=words):
        lrcore.complete(DATA.assign(word=["a", "b"] * 300), kinds=kinds)


def test_only_levels_have_probabilities():
    fit = lrcore.complete(DATA)
    for column, words in (("size", "no levels"), ("other", "not the name")):
        with pytest.raises(ValueError, match=words):
            fit.probabilities(column)
