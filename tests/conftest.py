import os

# Tests run side by side, so OpenBLAS's idle threads must not spin. It reads this as it loads.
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
