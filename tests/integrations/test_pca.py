"""``PCA`` and ``TruncatedSVD`` against scikit-learn's."""

import numpy as np
import pytest
import scipy.sparse
import scipy.stats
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


@pytest.mark.parametrize("n_components", [3, 13, "mle"])
@pytest.mark.parametrize("form", FORMS[::2])
def test_probabilistic_pca_agrees(form, n_components):
    X = load_wine().data
    ours, theirs = (
        PCA(n_components).fit(form(X)),
        decomposition.PCA(n_components, svd_solver="full"),
    )
    assert ours.n_components_ == theirs.fit(X).n_components_
    assert_allclose(ours.get_covariance(), theirs.get_covariance(), atol=1e-7)
    assert_allclose(ours.get_precision(), theirs.get_precision(), atol=1e-6)
    assert_allclose(ours.score_samples(form(X)), theirs.score_samples(X))


def test_mle_finds_what_scikit_learn_does():
    for seed in range(20):
        random = np.random.default_rng(seed)
        X = random.normal(size=(60, 12)) * (1 + 3 * 0.6 ** np.arange(12) * random.random())
        assert PCA("mle").fit(X).n_components_ == decomposition.PCA("mle").fit(X).n_components_


@pytest.mark.parametrize("whiten", [False, True])
@pytest.mark.parametrize("count", [0, 4])
def test_the_gaussian_is_scikit_learns(count, whiten):
    ours = PCA(count, whiten=whiten).fit(DIGITS)
    theirs = decomposition.PCA(count, whiten=whiten, svd_solver="full").fit(DIGITS)
    assert_allclose(ours.get_covariance(), theirs.get_covariance(), atol=1e-6)
    assert_allclose(ours.score_samples(DIGITS), theirs.score_samples(DIGITS))
    assert ours.transform(DIGITS).shape == PCA(count).fit_transform(DIGITS).shape


def test_a_row_with_gaps_is_scored_on_what_it_has_in_its_own_units():
    X = load_wine().data
    model = PCA(4, scale=True).fit(X)
    marginal = scipy.stats.multivariate_normal(model.mean_[:9], model.get_covariance()[:9, :9])
    X[:, 9:] = np.nan
    assert_allclose(model.score_samples(X), marginal.logpdf(X[:, :9]))
    assert_allclose(model.get_precision() @ model.get_covariance(), np.eye(13), atol=1e-9)


@pytest.mark.parametrize("scale", [False, True])
def test_empty_columns_change_nothing(scale):
    X = load_wine().data
    wider = np.c_[X, np.full((len(X), 5), np.nan)]
    ours, plain = PCA(3, scale=scale).fit(wider), PCA(3, scale=scale).fit(X)
    for name in (*VARIANCES, "noise_variance_"):
        assert_allclose(getattr(ours, name), getattr(plain, name), err_msg=name)
    assert_allclose(ours.transform(wider), plain.transform(X), atol=1e-8)


@pytest.mark.parametrize(("dtype", "offset"), [("f4", 2.0**30), ("f8", 2.0**59)])
def test_a_column_that_takes_two_adjacent_floats(dtype, offset):
    X = np.c_[DIGITS[:600, 20:25], offset + 128 * (np.arange(600) % 2)].astype(dtype)
    total = (X - X[0]).astype(float).var(axis=0)
    assert PCA(1).fit(X).explained_variance_ratio_ == pytest.approx(4096 / total.sum(), rel=1e-3)
    assert abs(PCA(2, scale=True).fit(X).components_[:, -1]).max() < 1e-4


@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_a_whitened_component_of_no_variance_is_zero(dtype):
    X, model = np.eye(6, dtype=dtype)[DIGITS[:, 20].astype(int) % 6], PCA(whiten=True)
    assert not model.fit_transform(X)[:, -1].any()
    assert_allclose(model.transform(X), model.fit_transform(X), atol=1e-4)


def test_it_transforms_by_its_public_attributes():
    ours, theirs = (kind(4, whiten=True).fit(DIGITS) for kind in (PCA, decomposition.PCA))
    for model in (ours, theirs):
        model.components_, model.mean_ = -model.components_[:2], model.mean_ + 1
        model.explained_variance_ = np.array([4.0, 9])
    scores = theirs.transform(DIGITS)
    assert_allclose(ours.transform(DIGITS), scores, atol=1e-6)
    assert_allclose(ours.inverse_transform(scores), theirs.inverse_transform(scores), atol=1e-6)


def test_truncated_svd_has_at_most_a_component_for_each_sample():
    assert TruncatedSVD(20).fit_transform(DIGITS[:12]).shape == (12, 12)
    with pytest.raises(ValueError, match="n_components"):
        TruncatedSVD(65).fit(DIGITS[:12])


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


@pytest.mark.parametrize("n_components", [-1, 65, 1.5, "all"])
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
