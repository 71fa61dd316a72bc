"""``PCA`` and ``TruncatedSVD`` against scikit-learn's."""

import numpy as np
import pytest
import scipy.sparse
from numpy.testing import assert_allclose
from sklearn import decomposition
from sklearn.datasets import load_digits, load_wine
from sklearn.preprocessing import StandardScaler

from helpers import gaussian_matrix, hide, relative_error
from lrcore.sklearn import PCA, TruncatedSVD

DIGITS = load_digits().data
FORMS = [np.asarray, np.asfortranarray, scipy.sparse.csr_matrix, scipy.sparse.coo_array]
VARIANCES = "singular_values_", "explained_variance_", "explained_variance_ratio_"


@pytest.mark.parametrize("whiten", [False, True])
@pytest.mark.parametrize("n_components", [7, 0.3, 0.95])
@pytest.mark.parametrize("X", [DIGITS, DIGITS.T], ids=["tall", "wide"])
@pytest.mark.parametrize("form", FORMS)
def test_pca_agrees(form, X, n_components, whiten):
    ours = PCA(n_components, whiten=whiten)
    theirs = decomposition.PCA(n_components, whiten=whiten, svd_solver="full")
    assert_allclose(ours.fit_transform(form(X)), theirs.fit_transform(X), atol=1e-6)
    ours.fit(form(X))
    for name in (*VARIANCES, "components_", "mean_", "noise_variance_", "n_components_"):
        assert_allclose(getattr(ours, name), getattr(theirs, name), atol=1e-8, err_msg=name)
    scores = theirs.transform(X[:9] * 2)
    assert_allclose(ours.transform(form(X[:9] * 2)), scores, atol=1e-6)
    assert_allclose(ours.inverse_transform(scores), theirs.inverse_transform(scores), atol=1e-6)


@pytest.mark.parametrize("X", [DIGITS, DIGITS[:20], np.ones((5, 3))])
def test_all_components_give_the_data_back(X):
    model = PCA(whiten=True).fit(X)
    assert (model.n_components_, model.noise_variance_) == (min(X.shape), 0)
    assert_allclose(model.inverse_transform(model.transform(X)), X, atol=1e-9)


@pytest.mark.parametrize("form", FORMS)
def test_scale_is_a_standard_scaler(form):
    X = np.c_[load_wine().data, np.full(178, 0.1)]
    ours, theirs, scaler = PCA(4, scale=True).fit(form(X)), decomposition.PCA(4), StandardScaler()
    scores = theirs.fit_transform(scaler.fit_transform(X))
    assert_allclose(ours.transform(form(X)), scores, atol=1e-9)
    assert_allclose(ours.explained_variance_ratio_, theirs.explained_variance_ratio_)
    assert_allclose(ours.scale_, scaler.scale_)
    back = scaler.inverse_transform(theirs.inverse_transform(scores))
    assert_allclose(ours.inverse_transform(scores), back)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(("dtype", "offset", "atol"), [("f4", 1e6, 1e-2), ("f8", 1e9, 1e-6)])
def test_an_offset_changes_nothing(form, dtype, offset, atol):
    X = form((DIGITS + offset * (np.arange(64) % 2)).astype(dtype))
    scores = PCA(5).fit(X).transform(X)
    assert scores.dtype == dtype
    assert_allclose(scores, PCA(5).fit_transform(DIGITS), atol=atol)


def test_gaps():
    random = np.random.default_rng(0)
    truth = gaussian_matrix((400, 30), 3) + 10 * random.standard_normal(30)
    X = truth + 0.01 * random.standard_normal(truth.shape)
    gappy, whole = hide(X, 0.7), PCA(3).fit(X)
    model = PCA(3)
    assert_allclose(model.fit_transform(gappy), model.transform(gappy), atol=1e-8)
    assert_allclose(model.explained_variance_, whole.explained_variance_, rtol=1e-2)
    for fitted in (model, whole):
        back = fitted.inverse_transform(fitted.transform(gappy))
        assert relative_error(back - whole.mean_, truth - whole.mean_) < 0.01
    assert_allclose(whole.transform(np.full((1, 30), np.nan)), 0, atol=1e-12)


@pytest.mark.parametrize("n_components", [0, 65, 1.5, "mle"])
def test_bad_n_components(n_components):
    with pytest.raises((TypeError, ValueError), match="n_components"):
        PCA(n_components).fit(DIGITS)


@pytest.mark.parametrize("X", [DIGITS, DIGITS.T], ids=["tall", "wide"])
@pytest.mark.parametrize("form", FORMS)
def test_truncated_svd_agrees_up_to_sign(form, X):
    options = {"algorithm": "arpack", "n_iter": 7, "n_oversamples": 3, "tol": 0.0}
    ours, theirs = TruncatedSVD(6, **options), decomposition.TruncatedSVD(6, **options)
    scores = ours.fit_transform(form(X))
    assert_allclose(abs(scores), abs(theirs.fit_transform(X)), atol=1e-7)
    assert_allclose(scores.max(axis=0), abs(scores).max(axis=0))
    for name in VARIANCES:
        assert_allclose(getattr(ours, name), getattr(theirs, name), err_msg=name)
    assert ours.get_params().keys() >= theirs.get_params().keys()


def test_truncated_svd_explains_variance_with_gaps(truth, data):
    expected = decomposition.TruncatedSVD(3).fit(truth).explained_variance_ratio_
    assert_allclose(TruncatedSVD(3).fit(data).explained_variance_ratio_, expected, rtol=1e-5)
