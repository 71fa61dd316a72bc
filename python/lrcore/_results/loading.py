"""Opening a saved fit of any kind."""

import os

from .._base.files import FilePath
from .archive import Archive
from .arranged_fit import ArrangedFit
from .fit import Fit
from .graph_fit import ColourFit, GraphFit
from .grid_fit import GridFit
from .list_fit import ListFit
from .mixed_fit import MixedFit
from .position_fit import PositionFit
from .robust_fit import RobustFit
from .signal_fit import SignalFit
from .table_fit import TableFit

_PLAIN = (Fit, ColourFit, GraphFit, ListFit, PositionFit, RobustFit, SignalFit)
_TABLES = (TableFit, ArrangedFit, GridFit, MixedFit)
_KINDS: dict[str, type[Fit]] = {kind._stored_kind: kind for kind in (*_PLAIN, *_TABLES)}


def load(path: FilePath) -> Fit:
    """Read what :meth:`Fit.save` wrote, in this or an earlier version of lrcore.

    Nothing in the file is executed. One that is damaged, foreign or newer raises ``ValueError``.
    """
    name, archive = os.fspath(path), Archive.read(path)
    try:
        fit = Fit.__new__(_KINDS[archive.header["kind"]])
        fit._restore(archive)
    except KeyError as error:
        raise ValueError(f"{name} is damaged: it has no {error}") from None
    except (
        TypeError,
        ValueError,
        IndexError,
        AttributeError,
        ArithmeticError,
        RuntimeError,
    ) as error:
        raise ValueError(f"{name} is damaged: {error}") from None
    return fit
