"""Priors from who rated what."""

import copy
import pickle

import numpy as np
import pytest

import lrcore

NEW = 200


def ratings(seed, shape, each, rank=3, selective=True):
    """Users rate what suits their taste, or else anything. Half of their ratings are held out."""
    random = np.random.default_rng(seed)
    truth = random.normal(size=(shape[0], rank)) @ random.normal(size=(rank, shape[1])) / rank**0.5
    keenness = 1.5 * selective * truth + random.gumbel(size=shape)
    seen = keenness >= np.sort(keenness, axis=1)[:, [-2 * each]]
    kept, stars = random.random(shape) < 0.5, truth + 0.7 * random.normal(size=shape)
    return np.where(seen & kept, stars, np.nan), np.where(seen & ~kept, stars, np.nan)


def error(estimate, truth):
    return np.nanmean((estimate - truth) ** 2) ** 0.5


@pytest.fixture(scope="module", params=["full", "diagonal"])
def fitted(request):
    is_diagonal = request.param == "diagonal"
    data, held = ratings(0, (4000, 600), 60, 8) if is_diagonal else ratings(0, (1000, 300), 25)
    fit = lrcore.complete(data[NEW:])
    assert fit._table.parts()["is_diagonal"].item() == is_diagonal
    return data, held, fit


def test_the_mask_informs_new_rows(fitted):
    data, held, fit = fitted
    assert fit.plan.uses_mask
    blind = copy.copy(fit)
    parts = {name: part for name, part in fit._table.parts().items() if "guide" not in name}
    blind._table = type(fit._table)(parts, "factors", *fit.shape)
    informed, uninformed = (error(x.transform(data[:NEW]), held[:NEW]) for x in (fit, blind))
    assert informed < 0.995 * uninformed
    assert informed < 1.04 * error(fit.to_array(), held[NEW:])


def test_a_fitted_row_folds_in_to_itself(fitted):
    data, _, fit = fitted
    own, whole = data[NEW : 2 * NEW], fit.to_array()[:NEW]
    assert error(fit.transform(own), np.where(np.isnan(own), whole, np.nan)) < 0.05 * whole.std()


def test_an_empty_row_has_the_common_prior(fitted):
    fit = fitted[2]
    m, n = fit.shape
    prior = fit.predict(m, range(n + 1), unknown="prior")
    np.testing.assert_allclose(
        fit.transform(np.full((1, n + 1), np.nan), unknown="prior")[0], prior
    )


def test_intervals_hold(fitted):
    _, held, fit = fitted
    cells = np.nonzero(~np.isnan(held := held[NEW:1000]))
    low, high = fit.interval(*cells)
    assert 0.87 < np.mean((low < held[cells]) & (held[cells] < high)) < 0.93


def test_storage(fitted, tmp_path):
    data, _, fit = fitted
    fit.save(tmp_path / "fit.npz", with_data=False)
    for stored in (lrcore.load(tmp_path / "fit.npz"), pickle.loads(pickle.dumps(fit))):
        np.testing.assert_array_equal(stored.transform(data[:9]), fit.transform(data[:9]))


def test_a_mask_that_says_nothing_is_not_used():
    assert not lrcore.complete(ratings(1, (800, 300), 25, selective=False)[0]).plan.uses_mask


def test_offsets_and_noise_get_no_components_that_do_harm():
    random = np.random.default_rng(0)
    i, j = np.divmod(random.choice(1500**2, 60_000, replace=False), 1500)
    offsets = 0.4 * random.normal(size=(2, 1500))
    data = lrcore.Observed(i, j, offsets[0, i] + offsets[1, j] + 0.7 * random.normal(size=len(i)))
    misfit = lrcore.complete(data).to_array() - offsets[0, :, None] - offsets[1]
    assert misfit.std() < 1.1 * 0.7 * (2 / 40) ** 0.5  # What the offsets' own error gives.
