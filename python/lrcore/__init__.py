"""Fast recovery of low-rank matrices from incomplete or indirect measurements."""

from . import _core, datasets, operators
from ._admira import admira
from ._config import show_config
from ._fit import Fit
from ._fixed_rank import niht, rcg, rgrad, svp, tarm
from ._low_rank import LowRank
from ._observed import Observed
from ._state_evolution import StateEvolution, state_evolution
from ._svds import svds
from ._warnings import ConvergenceWarning, UnderdeterminedWarning

__version__: str = _core.version

__all__ = [
    "ConvergenceWarning",
    "Fit",
    "LowRank",
    "Observed",
    "StateEvolution",
    "UnderdeterminedWarning",
    "admira",
    "datasets",
    "niht",
    "operators",
    "rcg",
    "rgrad",
    "show_config",
    "state_evolution",
    "svds",
    "svp",
    "tarm",
]
