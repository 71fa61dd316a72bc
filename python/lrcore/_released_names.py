"""The private modules that stored pickles name, and where their contents are now.

A pickle refers to a class or function by its module. When one that can be pickled moves, its old
place is added here.
"""

import importlib
import sys
from types import ModuleType

_MOVED = {
    "_admira": "_solvers.admira",
    "_complete": "_solvers.complete",
    "_config": "_base.config",
    "_fit": "_results.fit",
    "_fixed_rank": "_solvers.projected",
    "_gauss_newton": "_solvers.gauss_newton",
    "_isvd": "_solvers.isvd",
    "_labels": "_input.labels",
    "_low_rank": "_results.low_rank",
    "_lrmc": "_solvers.lrmc",
    "_ncarl": "_solvers.ncarl _results.graph_fit",
    "_nuclear_norm": "_solvers.nuclear_norm",
    "_observed": "_input.observed",
    "_results.classifier": "_results.released_tables",
    "_results.limits": "_results.released_tables",
    "_results.mixed_model": "_results.released_tables",
    "_results.posterior": "_results.released_tables",
    "_results.series_model": "_results.released_tables",
    "_robust_fit": "_results.robust_fit",
    "_scaled_gd": "_solvers.scaled_gd",
    "_schedule": "_results.schedule",
    "_source": "_results.source",
    "_state_evolution": "_solvers.state_evolution",
    "_storage": "_results.loading",
    "_svds": "_solvers.svds",
    "_table_fit": "_results.table_fit _results.released_tables",
    "_top_k": "_results.top_k",
    "_training": "_solvers.training",
    "_units": "_results.released_tables",
    "_warnings": "_base.warnings",
}


def keep_importable() -> None:
    for old, places in _MOVED.items():
        module = sys.modules[f"{__package__}.{old}"] = ModuleType(f"{__package__}.{old}")
        for place in places.split():
            found = vars(importlib.import_module(f".{place}", __package__))
            vars(module).update({name: found[name] for name in found if not name.startswith("__")})
