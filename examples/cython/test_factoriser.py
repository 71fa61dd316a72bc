"""Run these once the package is installed."""

import signal

import factoriser
import numpy as np
import pytest
import scipy.sparse

import lrcore


def known_entries(side, rank, noise=0.0):
    seen, _ = lrcore.datasets.make_completion((side, side), rank, oversampling=6, noise=noise)
    return scipy.sparse.csr_array((seen.values, (seen.rows, seen.cols)), seen.shape)


def test_the_same_bits_as_python():
    matrix = known_entries(500, 4)
    fit = lrcore.admira(matrix, 4)
    np.testing.assert_equal(factoriser.factorise(matrix, 4), (fit.U, fit.s, fit.Vt))


def test_an_error_becomes_an_exception():
    with pytest.raises(ValueError, match="rank is 51; it must be from 0 to 50"):
        factoriser.factorise(known_entries(50, 2), 51)


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs a timer's signal")
def test_ctrl_c():
    matrix = known_entries(5000, 10, noise=0.1)
    before = signal.signal(signal.SIGALRM, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        signal.setitimer(signal.ITIMER_REAL, 0.02)
        while True:
            factoriser.factorise(matrix)
    signal.signal(signal.SIGALRM, before)
    test_the_same_bits_as_python()
