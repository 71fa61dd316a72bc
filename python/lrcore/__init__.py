"""Fast recovery of low-rank matrices from incomplete or indirect measurements."""

import importlib
from types import ModuleType

from . import _core, _released_names, datasets, operators
from ._base.config import get_include, show_config
from ._base.warnings import ConvergenceWarning, UnderdeterminedWarning
from ._input.observed import Observed
from ._results.fit import Fit
from ._results.graph_fit import GraphFit
from ._results.list_fit import ListFit
from ._results.loading import load
from ._results.low_rank import LowRank
from ._results.plan import Plan
from ._results.position_fit import PositionFit
from ._results.robust_fit import RobustFit
from ._results.schedule import Schedule
from ._results.signal_fit import SignalFit
from ._results.table_fit import TableFit
from ._solvers import projected as _projected
from ._solvers.admira import admira
from ._solvers.background import Background
from ._solvers.complete import complete
from ._solvers.gauss_newton import gauss_newton
from ._solvers.hankel import hankel
from ._solvers.isvd import isvd
from ._solvers.locate import locate
from ._solvers.lrmc import lrmc
from ._solvers.ncarl import ncarl
from ._solvers.nuclear_norm import soft_impute, svt
from ._solvers.projected import *  # noqa: F403
from ._solvers.recommend import recommend
from ._solvers.scaled_gd import scaled_gd
from ._solvers.state_evolution import StateEvolution, state_evolution
from ._solvers.svds import svds
from ._solvers.training import train_lrmc

__version__: str = _core.version

__all__ = [
    "Background",
    "ConvergenceWarning",
    "Fit",
    "GraphFit",
    "ListFit",
    "LowRank",
    "Observed",
    "Plan",
    "PositionFit",
    "RobustFit",
    "Schedule",
    "SignalFit",
    "StateEvolution",
    "TableFit",
    "UnderdeterminedWarning",
    "admira",
    "complete",
    "datasets",
    "gauss_newton",
    "get_include",
    "hankel",
    "isvd",
    "load",
    "locate",
    "lrmc",
    "ncarl",
    "operators",
    "recommend",
    "scaled_gd",
    "show_config",
    "soft_impute",
    "state_evolution",
    "svds",
    "svt",
    "train_lrmc",
]
__all__ += _projected.__all__

_released_names.keep_importable()


def __getattr__(name: str) -> ModuleType:
    """These import a large optional library, so they wait until they are used."""
    if name in ("dask", "plot", "sklearn"):
        return importlib.import_module(f".{name}", __name__)
    raise AttributeError(f"module 'lrcore' has no attribute {name!r}")
