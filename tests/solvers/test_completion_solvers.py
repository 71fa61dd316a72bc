"""What every solver for plain gaps must do, whatever its method."""

import contextlib
import functools
import pickle

import numpy as np
import pytest

import lrcore
from helpers import assert_is_svd, assert_same_bits, coordinates, relative_error, residual_on


def soft_impute(data, **options):
    values = data.values if isinstance(data, lrcore.Observed) else np.asarray(data)
    return lrcore.soft_impute(data, 1e-3 * float(np.nanmax(abs(values))) or 1, **options)


def gauss_newton(data, **options):
    shape = data.shape if isinstance(data, lrcore.Observed) else np.shape(data)
    return lrcore.gauss_newton(data, min(3, *shape), **options)


SOLVERS = {
    "admira": lrcore.admira,
    "complete": lrcore.complete,
    "gauss_newton": gauss_newton,
    "isvd": lrcore.isvd,
    "ncarl": functools.partial(lrcore.ncarl, alpha=0),
    "soft_impute": soft_impute,
    "svt": lrcore.svt,
}
quiet = pytest.mark.filterwarnings("ignore::lrcore.UnderdeterminedWarning")


@pytest.fixture(params=SOLVERS)
def solver(request):
    return SOLVERS[request.param]


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_recovers(solver, truth, data, dtype):
    given = data.astype(dtype)
    given.flags.writeable = False
    fit = solver(given)
    assert (fit.converged, fit.dtype) == (True, dtype)
    assert relative_error(fit.to_array(), truth) < 2e-2
    assert fit.residual == pytest.approx(residual_on(data, fit.to_array()), abs=1e-5)
    assert_is_svd(fit.U, fit.s, fit.Vt)


@pytest.mark.parametrize("scale", [2.0**-498, 2.0**498])
def test_scale_changes_nothing(solver, data, scale):
    scaled = solver(scale * data).to_array() / scale
    np.testing.assert_allclose(scaled, solver(data).to_array(), atol=1e-8)


def test_the_form_of_the_input_changes_nothing(solver, data):
    fit = solver(data)
    assert_same_bits(fit, solver(np.asfortranarray(data).astype(">f8")))
    assert_same_bits(fit, solver(lrcore.Observed(*(x[::-1] for x in coordinates(data)))))
    assert_same_bits(fit, pickle.loads(pickle.dumps(fit)))


@quiet
@pytest.mark.parametrize(
    "matrix", [np.zeros((6, 5)), np.full((7, 6), 3.0), np.arange(1.0, 8)[None], [[2.0]]]
)
def test_degenerate_matrices(solver, matrix):
    np.testing.assert_allclose(solver(matrix).to_array(), matrix, atol=1e-2)


def test_empty_lines_are_reported(solver, data):
    data[4] = data[:, 7] = np.nan
    has_priors = solver is lrcore.complete
    with contextlib.nullcontext() if has_priors else pytest.warns(lrcore.UnderdeterminedWarning):
        fit = solver(data)
    assert (fit.undetermined_rows.tolist(), fit.undetermined_cols.tolist()) == ([4], [7])
    assert np.isfinite(fit.to_array()).all()


@quiet
def test_callback_and_max_iter(solver, data):
    fit = solver(data, callback=lambda fit: fit.n_iter == 3)
    assert (fit.status, fit.n_iter) == ("stopped", 3)
    with pytest.warns(lrcore.ConvergenceWarning):
        assert solver(data, max_iter=2).status == "max_iter"
    with pytest.raises(ZeroDivisionError):
        solver(data, callback=lambda fit: 1 / 0)


def test_bad_data(solver, data):
    with pytest.raises(ValueError, match="2-D"):
        solver(data[0])
    if solver not in (lrcore.admira, soft_impute):
        with pytest.raises(TypeError, match="complex"):
            solver(data + 0j)
