"""Fast recovery of low-rank matrices from incomplete measurements."""

from . import _core, datasets
from ._admira import admira
from ._config import show_config
from ._fit import Fit
from ._low_rank import LowRank
from ._observed import Observed
from ._svds import svds
from ._warnings import ConvergenceWarning, UnderdeterminedWarning

__version__: str = _core.version

__all__ = [
    "ConvergenceWarning",
    "Fit",
    "LowRank",
    "Observed",
    "UnderdeterminedWarning",
    "admira",
    "datasets",
    "show_config",
    "svds",
]
