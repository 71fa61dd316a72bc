"""What a release pickled still loads, and answers as it did then."""

import pickle
import runpy
from pathlib import Path

import numpy as np
import pytest
import scipy

STORED = Path(__file__).parents[1] / "stored"
MAKER = runpy.run_path(str(STORED / "make_pickles.py"))
answers = MAKER["answers"]
TRANSFORM = 4  # Its place among the answers of a fit.


def new_rows_without_rounding(fit):
    """The posterior mean in its dual form, which stays well conditioned as the noise vanishes."""
    m, mean, rows = len(fit.U), fit.U.mean(axis=0), MAKER["tables"]()[1][:3].copy()
    covariance = (1 + 1 / m) * np.eye(fit.rank) / m - np.outer(mean, mean)
    design = fit.Vt.T * fit.s
    for row in rows:
        A, y = design[row == row], row[row == row]
        x = covariance @ A.T @ np.linalg.solve(A @ covariance @ A.T, y - A @ mean)
        row[:] = design @ (mean + x)
    return rows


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
        for k, (found, value) in enumerate(zip(answers(again), expected, strict=True)):
            if (path.stem, k) == ("graph_fit", TRANSFORM):
                # An exact fit of full rank. What is stored has rounding errors of 1.6e-4.
                np.testing.assert_allclose(found, value, atol=2e-4)
                value = new_rows_without_rounding(thing)
            # These fill in single precision, whose rounding depends on the processor and the BLAS.
            atol = 2e-6 if path.stem.startswith(("series", "gaussian")) else 1e-9
            np.testing.assert_allclose(np.asarray(found, float), value, rtol=1e-7, atol=atol)
