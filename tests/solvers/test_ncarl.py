import numpy as np
import pytest
import skimage.color
import skimage.data

import lrcore
from helpers import assert_is_svd, gaussian_matrix, hide, relative_error, residual_on
from ncarl_reference import ncarl_reference


def photograph(name):
    image = getattr(skimage.data, name)() / 255
    grey = skimage.color.rgb2gray(image) if image.ndim == 3 else image
    return grey.reshape(len(grey) // 2, 2, -1, 2).mean(axis=(1, 3))


def hidden_error(fit, image, data):
    hidden = np.isnan(data)
    return relative_error(fit.to_array()[hidden], image[hidden])


@pytest.mark.parametrize("shape", [(40, 12), (90, 64), (70, 65), (140, 131), (30, 70)])
@pytest.mark.parametrize("gamma", [None, 3e-3])
@pytest.mark.parametrize("graph", [False, True])
def test_agrees_with_the_reference(shape, gamma, graph):
    # The rows run from nearly empty to nearly full, so both forms of the row solve are used.
    share = np.linspace(0.2, 0.97, shape[0])[:, None]
    data = hide(gaussian_matrix(shape, 3) + 0.3 * gaussian_matrix(shape, 200, seed=3) / 14, share)
    alpha = graph * shape[1] * (gamma or 1)
    fit = lrcore.ncarl(data, alpha=None if graph else 0, gamma=gamma, link="columns")
    X, S = ncarl_reference(data, fit.n_iter, alpha, gamma=gamma)

    assert fit.converged
    assert relative_error(fit.to_array(), X) < 1e-8
    assert fit.residual == pytest.approx(residual_on(data, X), abs=1e-9)
    np.testing.assert_allclose(fit.graph.toarray(), graph * (S - np.diag(np.diag(S))), atol=1e-7)
    assert_is_svd(fit.U, fit.s, fit.Vt)


@pytest.mark.parametrize(
    ("name", "plain", "linked"),
    [("camera", 0.1223, 0.1182), ("astronaut", 0.1679, 0.1582), ("coffee", 0.1683, 0.1552)],
)
def test_the_graph_helps_on_photographs(name, plain, linked):
    image = photograph(name)
    masked = [hide(image, 0.5, seed) for seed in range(3)]  # The error varies by 2% with the mask.
    errors = np.array(
        [[hidden_error(lrcore.ncarl(x, alpha=a), image, x) for a in (0, None)] for x in masked]
    )
    assert (errors[:, 1] < errors[:, 0]).all()
    assert errors.mean(axis=0) == pytest.approx([plain, linked], rel=0.02)


def test_the_noisy_form_wins_under_noise():
    image = photograph("camera")
    data = hide(image + 0.1 * np.random.default_rng(4).standard_normal(image.shape), 0.5)
    exact, noisy = (
        relative_error(lrcore.ncarl(data, gamma=gamma).to_array(), image) for gamma in (None, 3e-3)
    )
    assert noisy < 0.9 * exact


def test_without_the_graph_recovery_is_exact():
    truth = gaussian_matrix((150, 100), 5)
    fit = lrcore.ncarl(hide(truth, 0.5), alpha=0, tol=1e-7)
    assert relative_error(fit.to_array(), truth) < 1e-4


def test_links_the_shorter_side_unless_told(data):
    assert lrcore.ncarl(data).graph.shape == (45, 45)
    by_rows, transposed = lrcore.ncarl(data, link="rows"), lrcore.ncarl(data.T, link="columns")
    assert by_rows.graph.shape == (60, 60)
    np.testing.assert_allclose(by_rows.to_array(), transposed.to_array().T, atol=1e-9)


def test_tied_columns_share_their_weight():
    graph = lrcore.ncarl(np.ones((9, 6)), n_neighbors=3).graph.toarray()
    assert graph[0, 1] == pytest.approx(1 / 3)
    assert graph[5, 0] == pytest.approx(1 / 6)


def test_a_large_problem_is_refused():
    with pytest.raises((MemoryError, ValueError), match="isvd"):
        lrcore.ncarl(lrcore.Observed([0], [0], [1.0], (10**6, 10**6)))


@pytest.mark.parametrize(
    "options",
    [
        {"alpha": -1},
        {"alpha": 1e30},
        {"n_neighbors": 1},
        {"n_neighbors": 45},
        {"n_neighbors": 5, "alpha": 0},
        {"gamma": np.nan},
        {"link": "cols"},
    ],
)
def test_bad_options(data, options):
    with pytest.raises(ValueError, match=next(iter(options))):
        lrcore.ncarl(data, **options)
