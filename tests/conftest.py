import os

# Tests run side by side, so an idle thread must not spin on a core. OpenMP reads this as it loads.
os.environ.setdefault("OMP_WAIT_POLICY", "passive")
os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "4")

import pytest

from helpers import gaussian_matrix, hide


@pytest.fixture
def truth():
    return gaussian_matrix((60, 45), 3)


@pytest.fixture
def data(truth):
    """Half of a 60 x 45 matrix of rank 3."""
    return hide(truth, 0.5)


@pytest.fixture
def noisy(data):
    return data + 0.1 * gaussian_matrix(data.shape, 400, seed=2) / 20
