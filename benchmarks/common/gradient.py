"""K1: the residual and both gradients on C1's mask."""

from collections.abc import Callable

import numpy as np

from lrcore import _core
from lrcore._input.data import observed_entries
from lrcore._input.mask import load_mask

from .workloads import RANK, completion


def gradient_pass(dtype: str, threads: int) -> Callable[[], object]:
    data = completion("C1")[0].astype(dtype)
    random = np.random.default_rng(0)
    left, right = (random.standard_normal((side, RANK)).astype(dtype) for side in data.shape)
    measured = load_mask(observed_entries(data), RANK, threads)
    probe = _core.testing.GradientProbe(measured, left, right)
    return lambda: probe.run(threads)
