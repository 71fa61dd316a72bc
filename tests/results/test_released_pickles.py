"""What a release pickled still loads, and answers as it did then."""

import pickle
import runpy
from pathlib import Path

import numpy as np
import pytest
import scipy

STORED = Path(__file__).parents[1] / "stored"
answers = runpy.run_path(str(STORED / "make_pickles.py"))["answers"]


@pytest.mark.filterwarnings("ignore:Trying to unpickle estimator")  # From another scikit-learn.
@pytest.mark.filterwarnings("ignore:the integers in rows are read as positions")  # As they were.
@pytest.mark.parametrize(
    "path", sorted(STORED.glob("pickles-*/*.pickle")), ids=lambda p: f"{p.parent.name}-{p.stem}"
)
def test_a_released_pickle(path):
    if path.stem == "own_operator" and np.lib.NumpyVersion(scipy.__version__) >= "1.18.0":
        pytest.skip("it holds a user's SciPy operator, which SciPy 1.18 itself cannot unpickle")
    with np.load(path.with_name("answers.npz")) as stored:
        expected = [stored[key] for key in stored if key.rpartition("-")[0] == path.stem]
    thing = pickle.loads(path.read_bytes())
    assert expected
    for again in (thing, pickle.loads(pickle.dumps(thing))):
        for found, value in zip(answers(again), expected, strict=True):
            np.testing.assert_allclose(np.asarray(found, float), value, rtol=1e-7, atol=1e-9)
