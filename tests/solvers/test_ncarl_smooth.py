import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import skimage.data
from scipy.ndimage import gaussian_filter
from skimage.restoration import inpaint_biharmonic
from skimage.transform import downscale_local_mean

import lrcore
from helpers import assert_is_svd, assert_same_bits, hide


def smooth(data, **options):
    return lrcore.ncarl(data, smooth=True, **options)


def photograph(name, factor=4):
    picture = getattr(skimage.data, name)() / 255
    return downscale_local_mean(picture, (factor, factor, 1)[: picture.ndim])


def without(picture, lost):
    damaged = picture.copy()
    damaged[lost] = np.nan
    return damaged


def lead_in_decibels(picture, lost):
    damaged = without(picture, lost)
    axis = 2 if picture.ndim == 3 else None
    theirs = inpaint_biharmonic(np.nan_to_num(damaged), lost, channel_axis=axis)
    errors = [np.linalg.norm(each - picture) for each in (theirs, smooth(damaged).fill())]
    return 20 * np.log10(errors[0] / errors[1])


def penalty_matrix(X, lost):
    """The penalty at X, in dense matrices. No side may be above 16."""
    m, n = X.shape
    steps = [np.diff(np.eye(side), axis=0) for side in (m, n)]
    bends = [-D.T @ D for D in steps]
    slopes = [np.eye(k + 2, k, -1)[np.r_[2 : k + 1, k]] for k in (m, n)]
    slopes = [S - S[::-1, ::-1] for S in slopes]
    gy, gx = slopes[0] @ X, X @ slopes[1].T
    xx, yy, xy, seen = (
        gaussian_filter(each, 3, mode="nearest", radius=8)
        for each in (gx * gx, gy * gy, gx * gy, 1.0 - lost)
    )
    trace, mean = xx + yy, np.mean(gx * gx + gy * gy)
    doubt = mean + 0.7 * trace + 3 * (trace - np.hypot(xx - yy, 2 * xy))
    share = 0.97 / (trace + 0.02 * mean + seen * doubt)
    share = np.pad(share[1:-1, 1:-1], 1)
    tilt, twist = (share * (xx - yy)).reshape(-1, 1), (share * xy).reshape(-1, 1)
    K = (1 - tilt) * np.kron(np.eye(m), bends[1]) + (1 + tilt) * np.kron(bends[0], np.eye(n))
    K -= twist * np.kron(*slopes)

    def rank_penalty(G):
        _, s, Vt = np.linalg.svd(G, full_matrices=False)
        return np.eye(G.shape[1]) - Vt.T * (1 - s[-1] / s) @ Vt

    of_rows, of_cols = rank_penalty(steps[0] @ X), rank_penalty(steps[1] @ X.T)
    return K.T @ K - 0.03 * (np.kron(bends[0], of_rows) + np.kron(of_cols, bends[1]))


@pytest.mark.parametrize("shape", [(14, 11), (9, 16)])
def test_the_gaps_minimise_the_penalty_that_they_imply(shape):
    random = np.random.default_rng(0)
    picture = gaussian_filter(random.standard_normal(shape), 1)
    lost = random.random(shape) < 0.3
    picture[2, 2], picture[6, 6], lost[2, 2], lost[6, 6] = -2, 2, False, False  # No gap is clipped.
    X = smooth(without(picture, lost), tol=1e-10).to_array()
    gradient = penalty_matrix(X, lost) @ X.ravel()
    assert abs(gradient[lost.ravel()]).max() < 1e-7 * abs(gradient).max()


@pytest.mark.parametrize("name", ["camera", "coffee"])
@pytest.mark.parametrize("gaps", ["random", "lines"])
def test_it_beats_biharmonic_inpainting_on_thin_gaps(name, gaps):
    picture, random = photograph(name), np.random.default_rng(0)
    m, n = picture.shape[:2]
    lines = (random.random((m, 1)) < 0.1) | (random.random(n) < 0.1)
    assert (
        lead_in_decibels(picture, lines if gaps == "lines" else random.random((m, n)) < 0.5) > 0.2
    )


def test_an_edge_is_carried_across_a_block():
    y, x = np.indices((90, 100))
    lost = (abs(y - 45) < 12) & (abs(x - 50) < 12)
    assert lead_in_decibels(np.tanh((y - 0.6 * x - 12) / 2) / 2 + 0.5, lost) > 4


def test_a_colour_picture_comes_back_as_one(tmp_path):
    damaged = hide(photograph("coffee", 10), 0.6)  # Each channel has gaps of its own.
    fit = smooth(damaged)
    filled, seen = fit.fill(), ~np.isnan(damaged)
    np.testing.assert_array_equal(filled[seen], damaged[seen])
    np.testing.assert_allclose(fit.to_array(), filled.reshape(len(filled), -1), atol=1e-12)
    assert (filled.min(axis=(0, 1)) > np.nanmin(damaged, axis=(0, 1)) - 1e-12).all()
    assert (filled.max(axis=(0, 1)) < np.nanmax(damaged, axis=(0, 1)) + 1e-12).all()
    assert_is_svd(fit.U, fit.s, fit.Vt)

    fit.save(tmp_path / "fit.npz")
    masked = np.ma.array(np.nan_to_num(damaged), mask=~seen)
    copies = [lrcore.load(tmp_path / "fit.npz"), pickle.loads(pickle.dumps(fit))]
    for same in [*copies, smooth(masked), smooth(damaged.tolist())]:
        np.testing.assert_array_equal(same.fill(), filled)


def test_a_stored_colour_fit_opens():
    fit = lrcore.load(Path(__file__).parents[1] / "stored" / "colour-fit-2.npz")
    np.testing.assert_allclose(fit.fill(), np.ones((5, 4, 1)) * [1, 2, 3])


def test_units_and_threads_change_nothing():
    damaged = hide(photograph("camera", 2), 0.5)
    fit = smooth(damaged, n_threads=2)
    assert_same_bits(fit, smooth(damaged, n_threads=2))
    np.testing.assert_allclose(smooth(damaged, n_threads=1).fill(), fit.fill(), atol=1e-6)
    np.testing.assert_allclose(
        smooth(1e150 * (damaged + 300)).fill() / 1e150 - 300, fit.fill(), atol=1e-6
    )


def test_types_and_labels_are_kept():
    frame = pd.DataFrame(hide(photograph("camera", 20), 0.5).astype("f4")).add_prefix("x")
    filled = smooth(frame).fill()
    assert filled.columns.equals(frame.columns)
    assert filled.to_numpy().dtype == np.float32


@pytest.mark.parametrize("shape", [(1, 1), (1, 9), (9, 1), (2, 2), (7, 5, 1), (33, 3, 4)])
def test_one_observation_fills_any_shape(shape):
    data = np.full(shape, np.nan)
    data[-1, -1] = 3
    np.testing.assert_allclose(smooth(data).fill(), np.full(shape, 3))


def test_a_tiny_channel_beside_a_constant_one():
    picture = np.dstack([np.ones((32, 32)), 1e-157 * photograph("camera", 16)])
    assert np.isfinite(smooth(hide(picture, 0.5)).fill()).all()


def test_a_line_is_interpolated():
    ramp = np.arange(20.0)[None]
    np.testing.assert_allclose(smooth(without(ramp, np.s_[:, 8:12]), tol=1e-9).fill(), ramp)


@pytest.mark.parametrize(
    "options", [{"alpha": 0}, {"n_neighbors": 3}, {"gamma": 0.1}, {"link": "rows"}]
)
def test_options_of_the_graph_are_refused(data, options):
    with pytest.raises(ValueError, match=f"{next(iter(options))}=.* no use with smooth"):
        smooth(data, **options)


def test_bad_pictures():
    picture = photograph("coffee", 20)
    with pytest.raises(ValueError, match=r"data\[:, :, 1\] has no observations"):
        smooth(without(picture, np.s_[:, :, 1]))
    with pytest.raises(ValueError, match="channels must come last"):
        smooth(np.moveaxis(picture, 2, 0))
    with pytest.raises(ValueError, match="smooth=True if it is a colour picture"):
        lrcore.ncarl(picture)
    with pytest.raises(TypeError, match="smooth"):
        lrcore.ncarl(picture, smooth="yes")
    with pytest.raises(MemoryError, match="tiles"):
        smooth(lrcore.Observed([0], [0], [1.0], (10**6, 10**6)))
    picture[4, 5, 2] = np.inf
    with pytest.raises(ValueError, match=r"data\[4, 5, 2\] is inf"):
        smooth(picture)


def test_the_factors_are_formed_on_first_use_and_agree_with_the_picture(tmp_path):
    picture = np.random.default_rng(0).standard_normal((110, 130)).cumsum(0).cumsum(1)
    picture[45:50, 94:99] = picture[0, 0] = picture[-1, -1] = np.nan
    fit = lrcore.ncarl(picture, smooth=True)
    filled = fit.fill()
    assert (fit.shape, fit.rank, fit.predict(47, 96)) == ((110, 130), 110, filled[47, 96])
    assert "U" not in vars(fit)
    np.testing.assert_allclose((fit.U * fit.s) @ fit.Vt, filled, atol=1e-10)
    fit.save(tmp_path / "fit.npz")
    np.testing.assert_array_equal(lrcore.load(tmp_path / "fit.npz").fill(), filled)
