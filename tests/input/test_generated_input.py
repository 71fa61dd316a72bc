"""Any input gives a finite answer or a clear error. LRCORE_EXAMPLES sets how many per test."""

import os

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import lrcore
from every_solver import SOLVERS

seeded = settings(
    max_examples=int(os.environ.get("LRCORE_EXAMPLES", 30)),
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
pytestmark = pytest.mark.filterwarnings(
    "ignore::lrcore.ConvergenceWarning",
    "ignore::lrcore.UnderdeterminedWarning",
    "ignore:admira.*columns are in different units",  # As some of these are.
)

VALUES = {
    "low rank": lambda random, m, n: random.normal(size=(m, 2)) @ random.normal(size=(2, n)),
    "noise": lambda random, m, n: random.normal(size=(m, n)),
    "heavy tails": lambda random, m, n: random.standard_cauchy((m, n)),
    "units": lambda random, m, n: random.normal(3, size=(m, n)) * 10.0 ** random.integers(-6, 6, n),
    "constant": lambda random, m, n: np.ones((m, n)),
    "few ones": lambda random, m, n: 1.0 * (random.random((m, n)) < 0.05),
}
MASKS = {
    "whole": lambda random, i, j: i >= 0,
    "half": lambda random, i, j: random.random(i.shape) < 0.5,
    "thin": lambda random, i, j: random.random(i.shape) < 0.1,
    "band": lambda random, i, j: abs(i - j) < 3,
    "pieces": lambda random, i, j: (i + j) % 2 == 0,
    "empty lines": lambda random, i, j: (i % 3 > 0) & (j % 4 > 0),
}
LAYOUTS = {
    "C": np.ascontiguousarray,
    "Fortran": np.asfortranarray,
    "strided": lambda a: np.repeat(a, 2, axis=1)[::-1, ::2],
    "swapped": lambda a: a.astype(a.dtype.newbyteorder()),
}


@st.composite
def matrices(draw):
    def one_of(table):
        return table[draw(st.sampled_from(list(table)))]

    m, n = draw(st.integers(1, 40)), draw(st.integers(1, 24))
    random, dtype = np.random.default_rng(draw(st.integers(0, 999))), draw(st.sampled_from("dfli"))
    values = one_of(VALUES)(random, m, n)
    if dtype in "li":
        return one_of(LAYOUTS)((10 * values).clip(-1e9, 1e9).astype(dtype))
    values *= 10.0 ** (draw(st.sampled_from([0, -1, 1])) * (140 if dtype == "d" else 20))
    seen = one_of(MASKS)(random, *np.indices((m, n)))
    return one_of(LAYOUTS)(np.where(seen, values, np.nan).astype(dtype))


@pytest.mark.parametrize("name", SOLVERS)
@seeded
@given(data=matrices(), rank=st.integers(1, 5))
def test_solvers(name, data, rank):
    data.flags.writeable = False
    if np.isnan(data).all() and name != "svds":
        with pytest.raises(ValueError, match="no observations"):
            SOLVERS[name](data, 1)
        return
    fit = SOLVERS[name](data, min(rank, *data.shape), max_iter=60)
    results = [fit.to_array()]
    if name != "svds":
        results += [fit.residual, fit.fill(), fit.transform(data[:2])]
    if name == "complete":
        results += fit.interval(0, range(data.shape[1]))
    assert all(np.isfinite(result).all() for result in results)


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("stored") / "fit.npz"
    fit = lrcore.complete(np.random.default_rng(0).normal(size=(12, 4)))
    fit.save(path)
    return fit, path, path.read_bytes()


@seeded
@given(place=st.floats(0, 1, exclude_max=True), byte=st.none() | st.integers(0, 255))
def test_a_cut_or_changed_file(saved, place, byte):
    fit, path, whole = saved
    k = int(place * len(whole))
    path.write_bytes(whole[:k] + (b"" if byte is None else bytes([byte]) + whole[k + 1 :]))
    try:
        back = lrcore.load(path)
    except ValueError as error:
        assert str(path) in str(error)
    else:
        np.testing.assert_array_equal(back.interval(0, 1), fit.interval(0, 1))


@seeded
@given(
    which=st.integers(0, 99),
    damage=st.sampled_from(
        [
            None,
            np.ravel,
            np.transpose,
            np.isnan,
            lambda a: a[:1],
            lambda a: a * np.nan,
            lambda a: a.astype("U3"),
        ]
    ),
)
def test_a_file_with_a_wrong_array(saved, which, damage):
    _, path, whole = saved
    path.write_bytes(whole)
    with np.load(path) as archive:
        arrays = dict(archive)
    name = sorted(arrays)[which % len(arrays)]
    array = arrays.pop(name)
    np.savez(path, **arrays, **({name: damage(array)} if damage else {}))
    try:
        back = lrcore.load(path)
    except ValueError as error:
        assert str(path) in str(error)
    else:
        assert np.isfinite(back.interval(0, 1)).all()
