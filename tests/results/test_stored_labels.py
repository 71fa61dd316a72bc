"""Labels that save come back equal, from this version's files and from older ones."""

import datetime
import fractions
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lrcore
from every_label import LABELS, ZONES, arrow

STORED = Path(__file__).parents[1] / "stored"


def fit_of(rows, cols=None):
    return lrcore.admira(pd.DataFrame(1.0, rows, [0] if cols is None else cols), 1)


def assert_same_labels(found, expected):
    pd.testing.assert_index_equal(found, expected, exact=True, check_exact=True)
    assert list(map(repr, found)) == list(map(repr, expected))
    assert getattr(found, "freq", None) == getattr(expected, "freq", None)


@pytest.mark.parametrize("name", LABELS)
def test_each_kind(name, tmp_path):
    fit_of(LABELS[name], LABELS[name][::-1]).save(tmp_path / "fit.npz")
    back = lrcore.load(tmp_path / "fit.npz")
    assert_same_labels(back.row_labels, LABELS[name])
    assert_same_labels(back.col_labels, LABELS[name][::-1])


@pytest.mark.parametrize(
    "path", sorted(STORED.glob("labels-*/*.npz")), ids=lambda p: f"{p.parent.name}-{p.stem}"
)
def test_stored_files(path):
    """Version 1's periods were written under pandas 2.1, which spelled them otherwise."""
    found, expected = lrcore.load(path).row_labels, LABELS[path.stem]
    assert found.names == expected.names
    assert list(map(str, found)) == list(map(str, expected))
    assert list(map(type, found)) == list(map(type, expected))
    assert list(found.dropna()) == list(expected.dropna())


SCALARS = (
    st.none()
    | st.booleans()
    | st.integers()
    | st.floats(allow_nan=False)
    | st.text()
    | st.binary()
    | st.decimals(allow_nan=False)
    | st.dates()
    | st.times()
    | st.timedeltas()
    | st.datetimes(
        datetime.datetime(1900, 1, 1),
        datetime.datetime(2100, 1, 1),
        timezones=st.sampled_from([z for z in ZONES.values() if not isinstance(z, str)]),
        allow_imaginary=False,
    )
)
ITEMS = st.recursive(SCALARS, lambda items: st.tuples(items, items), max_leaves=3)
TICKS = st.lists(st.integers(0, 2 * 10**9), min_size=4, max_size=4).map(np.array)
LEVELS = (
    st.lists(ITEMS, min_size=4, max_size=4).map(
        lambda items: pd.Index(items, dtype=object, tupleize_cols=False)
    )
    | st.builds(
        lambda ticks, unit, zone: (
            pd.Index(ticks.astype(f"datetime64[{unit}]")).tz_localize("UTC").tz_convert(zone)
        ),
        TICKS,
        st.sampled_from(["s", "ms", "us", "ns"]),
        st.sampled_from(list(ZONES.values())),
    )
    | st.sampled_from([index for index in LABELS.values() if index.nlevels == 1])
)


@settings(max_examples=150, deadline=None, derandomize=True, database=None)
@given(index=LEVELS, name=SCALARS, order=st.lists(st.integers(0, 3), min_size=1, max_size=5))
def test_generated_labels(tmp_path_factory, index, name, order):
    path, index = tmp_path_factory.getbasetemp() / "labels.npz", index[order].set_names([name])
    fit_of(index).save(path)
    back = lrcore.load(path).row_labels
    pd.testing.assert_index_equal(back, index, exact=True, check_exact=True)


class Nameless(datetime.tzinfo):
    def utcoffset(self, moment):
        return moment and datetime.timedelta(hours=1)


@pytest.mark.parametrize(
    ("index", "message"),
    [
        (pd.Index([fractions.Fraction(1, 3)]), r"row labels, Fraction\(1, 3\).*text"),
        (pd.Index([datetime.datetime(2020, 1, 1, tzinfo=Nameless())], object), "tz_convert"),
        (arrow([[1, 2]]), "row labels, of dtype list.*text"),
    ],
)
def test_what_would_not_load_is_refused_and_the_old_file_stays(index, message, tmp_path):
    (path := tmp_path / "fit.npz").write_text("old")
    with pytest.raises(TypeError, match=message):
        fit_of(index).save(path)
    assert path.read_text() == "old"
