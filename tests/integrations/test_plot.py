import numpy as np
import pytest
from matplotlib import pyplot

import lrcore


@pytest.fixture(autouse=True)
def no_screen():
    pyplot.switch_backend("agg")
    yield
    pyplot.close("all")


def test_curves(noisy):
    fits = {"admira": lrcore.admira(noisy, 3), "rcg": lrcore.rcg(noisy, 3)}
    for draw, name in [(lrcore.plot.convergence, "history"), (lrcore.plot.spectrum, "s")]:
        for line, fit in zip(draw(fits).axes[0].lines, fits.values(), strict=True):
            np.testing.assert_array_equal(line.get_ydata(), getattr(fit, name))


def test_comparison(noisy):
    fit = lrcore.admira(noisy, 3)
    shown = [ax.images[0].get_array().filled(np.nan) for ax in lrcore.plot.comparison(fit).axes[:3]]
    np.testing.assert_allclose(shown, [noisy, fit.to_array(), noisy - fit.to_array()], atol=1e-12)


def test_a_zero_fit_can_be_drawn():
    fit = lrcore.admira(np.zeros((4, 3)), 1)
    for draw in (lrcore.plot.convergence, lrcore.plot.spectrum, lrcore.plot.comparison):
        figure = draw(fit)
        figure.canvas.draw()
        assert figure.axes
