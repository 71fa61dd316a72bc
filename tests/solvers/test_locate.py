"""Points from distances."""

import itertools
import pickle
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from scipy.linalg import orthogonal_procrustes
from scipy.optimize import least_squares
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist

import lrcore


def ranges(n=120, dim=2, reach=0.35, noise=0, points=None):
    random = np.random.default_rng(0)
    points = random.random((n, dim)) if points is None else points
    apart = cdist(points, points)
    known = np.triu(apart < reach, 1)
    return np.where(known, apart * random.normal(1, noise, apart.shape), np.nan), points


def error(found, points):
    found, points = found - found.mean(axis=0), points - points.mean(axis=0)
    return abs(found @ orthogonal_procrustes(found, points)[0] - points).max()


@pytest.mark.parametrize(("dim", "reach"), [(1, 0.1), (2, 0.3), (3, 0.6), (5, 1.1)])
def test_exact_distances(dim, reach):
    data, points = ranges(dim=dim, reach=reach)
    fit = lrcore.locate(data, dim)
    assert error(fit.positions, points) < 1e-6
    np.testing.assert_allclose(fit.fill(), cdist(points, points), atol=1e-6)
    np.testing.assert_allclose(fit.to_array(), fit.positions @ fit.positions.T, atol=1e-12)


def test_round_a_bay():
    random = np.random.default_rng(1)
    z = np.exp(1j * random.uniform(0.5, 5.8, 400)) * random.uniform(0.6, 1, 400)
    data, points = ranges(reach=0.25, points=np.column_stack([z.real, z.imag]))
    assert error(lrcore.locate(data).positions, points) < 1e-6


def test_sparse_pairs_at_random():
    data, points = ranges(300, reach=2)
    data[np.random.default_rng(1).random(data.shape) > 0.05] = np.nan
    assert error(lrcore.locate(data).positions, points) < 1e-6


@pytest.mark.parametrize("is_relative", [True, False])
def test_noise_is_fitted_as_well_as_with_its_true_weights(is_relative):
    data, points = ranges(50, reach=0.7)
    i, j = np.nonzero(data == data)
    deviations = 0.03 * data[i, j] if is_relative else 0.003
    data[i, j] += deviations * np.random.default_rng(1).normal(size=len(i))

    def misfits(flat):
        x = flat.reshape(-1, 2)
        return (np.linalg.norm(x[i] - x[j], axis=1) - data[i, j]) / deviations

    best, fit = least_squares(misfits, points.ravel()).x.reshape(-1, 2), lrcore.locate(data)
    assert error(fit.positions, best) < 0.3 * error(best, points)
    assert ("in proportion" if is_relative else "alike") in fit.message


@pytest.mark.parametrize("scale", [1e-150, 1, 1e150])
def test_anchors_in_each_form(scale):
    data, points = ranges()
    points, known = scale * (points + 100), [3, 50, 90]
    array = np.full(points.shape, np.nan)
    array[known] = points[known]
    for anchors in (array, {k: points[k] for k in known}, pd.DataFrame(points[known], known)):
        found = lrcore.locate(scale * data, anchors=anchors).positions
        np.testing.assert_allclose(found, points, rtol=1e-8)
        assert np.array_equal(found[known], points[known])


def test_forms_of_data():
    data, points = ranges(30, reach=0.8)
    i, j = np.nonzero(data == data)
    both = np.fmax(data, data.T)
    np.fill_diagonal(both, 0)
    for form in (
        both,
        data.T,
        data.astype("f4"),
        scipy.sparse.coo_array((data[i, j], (j, i)), (30, 30)),
    ):
        assert error(lrcore.locate(form).positions, points) < 1e-4

    names = np.array([f"p{k}" for k in range(30)])
    anchors = dict(zip(names[:3], points, strict=False))
    long = pd.DataFrame({"a": names[i], "b": names[j], "d": data[i, j]})
    table = pd.DataFrame(data, names, names).iloc[:, ::-1]
    for form in (lrcore.Observed.from_frame(long, "a", "b", "d"), table):
        fit = lrcore.locate(form, anchors=anchors)
        np.testing.assert_allclose(
            pd.DataFrame(fit.positions, fit.row_labels).loc[names], points, atol=1e-6
        )
        assert fit.fill().loc["p0", "p29"] == pytest.approx(cdist(points, points)[0, 29])


def test_pieces_and_unused_points():
    (one, points), (other, more) = ranges(40, reach=0.7), ranges(10, reach=2)
    data = np.full((52, 52), np.nan)
    data[:40, :40], data[41:51, 41:51] = one, other
    with pytest.warns(lrcore.UnderdeterminedWarning, match="12 of the 52 points.*2 pieces"):
        fit = lrcore.locate(data)
    assert fit.undetermined_rows.tolist() == list(range(40, 52))
    assert max(error(fit.positions[:40], points), error(fit.positions[41:51], more)) < 1e-6


@pytest.mark.parametrize("seed", range(12))
def test_loose_points_against_every_cut(seed):
    random = np.random.default_rng(seed)
    data, points = ranges(reach=0.33, points=random.random((30, 2)))
    data[:3] = cdist(points[:3], points)
    data[:3, 12:] = np.nan
    joined, loose = ~np.isnan(np.fmax(data, data.T)), set()
    for cut in itertools.combinations(range(30), 2):
        rest = np.delete(np.arange(30), cut)
        piece = connected_components(joined[rest][:, rest])[1]
        loose |= set(rest[~np.isin(piece, piece[rest < 3])])
    with warnings.catch_warnings(record=True) as told:
        warnings.simplefilter("always")
        fit = lrcore.locate(data, anchors=dict(enumerate(points[:3])))
    assert set(fit.undetermined_rows) == loose
    assert any(w.category is lrcore.UnderdeterminedWarning for w in told) == bool(loose)


def test_a_hinge_too_few_distances_and_anchors_in_a_line():
    data, points = ranges(20, reach=2)
    data[:12, 14:] = np.nan
    with pytest.warns(lrcore.UnderdeterminedWarning, match="6 of the 20"):
        lrcore.locate(data)
    with pytest.warns(lrcore.UnderdeterminedWarning, match="mirrored about the anchors"):
        lrcore.locate(ranges(20, reach=2)[0], anchors=dict(enumerate(points[:2])))
    three_by_three = np.full((6, 6), np.nan)
    three_by_three[:3, 3:] = cdist(points[:3], points[3:6])
    with pytest.warns(lrcore.UnderdeterminedWarning):
        lrcore.locate(three_by_three)


def test_anchors_that_measure_nothing():
    data = np.pad(ranges(10, reach=2)[0], (0, 3), constant_values=np.nan)
    with pytest.warns(lrcore.UnderdeterminedWarning, match="10 of the 13"):
        fit = lrcore.locate(data, anchors={10: (0, 0), 11: (1, 0), 12: (0, 1)})
    assert fit.residual < 1e-8


def test_points_in_one_place():
    assert not lrcore.locate(np.zeros((4, 4))).positions.any()
    points = np.repeat(ranges(8)[1], 2, axis=0)
    assert error(lrcore.locate(cdist(points, points)).positions, points) < 1e-6


def test_callback_and_limit():
    data, seen = ranges(noise=0.05)[0], []
    fit = lrcore.locate(data, callback=lambda fit: seen.append(fit) or len(seen) == 3)
    assert (fit.status, fit.n_iter) == ("stopped", 3)
    assert error(seen[-1].positions, fit.positions) < 1e-12
    with pytest.warns(lrcore.ConvergenceWarning):
        lrcore.locate(data, max_iter=2)


def test_storage(tmp_path):
    fit = lrcore.load(Path(__file__).parents[1] / "stored" / "fit-4-positions.npz")
    fit.save(tmp_path / "fit.npz")
    for again in (lrcore.load(tmp_path / "fit.npz"), pickle.loads(pickle.dumps(fit))):
        assert np.array_equal(again.positions, fit.positions)
        assert again.fill()[0, 4] == pytest.approx(10)


TRIANGLE = np.array([[0, 3, 4], [3, 0, 5], [4, 5, 0.0]])


@pytest.mark.parametrize(
    ("data", "options", "words"),
    [
        (TRIANGLE[:2], {}, "must be square"),
        (-TRIANGLE, {}, r"distances\[1, 2\] is -5.0, but a distance cannot be negative"),
        (TRIANGLE + 1, {}, "from itself"),
        (np.triu(TRIANGLE), {}, "one side of its diagonal"),
        (TRIANGLE + 0j, {}, "complex"),
        (TRIANGLE * np.nan, {}, "no observations"),
        (pd.DataFrame(TRIANGLE, list("abc"), list("abd")), {}, "other labels"),
        (TRIANGLE, {"dim": 3}, "dim must be"),
        (TRIANGLE, {"anchors": {3: (0, 0)}}, "out of range"),
        (TRIANGLE, {"anchors": {0: (0, 0, 0)}}, "length 2"),
        (TRIANGLE, {"anchors": [[0, 0]]}, "anchors has shape"),
        (TRIANGLE, {"anchors": [[0, np.nan]] * 3}, "whole place"),
    ],
)
def test_bad_input(data, options, words):
    with pytest.raises((ValueError, TypeError, IndexError), match=words):
        lrcore.locate(data, **options)
