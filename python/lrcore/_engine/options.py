"""The options that every solver takes."""

import inspect
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeAlias, TypedDict, TypeVar

from .._base.types import Seed
from .._results.fit import Fit

if TYPE_CHECKING:
    from typing_extensions import Unpack as Unpack
else:
    Unpack = list  # Python 3.10 has none, and `with_options` removes it from the signature.

Callback: TypeAlias = Callable[[Fit], object]
Function = TypeVar("Function", bound=Callable[..., object])


class Options(TypedDict, total=False):
    tol: float | None
    max_iter: int | None
    random_state: Seed
    n_threads: int | None
    callback: Callback | None
    progress: bool


DEFAULTS: Options = {
    "tol": None,
    "max_iter": None,
    "random_state": 0,
    "n_threads": None,
    "callback": None,
    "progress": False,
}


def with_options(solver: Function) -> Function:
    """Spells out ``**options`` in a solver's signature, for ``help``, editors and the manual."""
    signature = inspect.signature(solver)
    *own, _ = signature.parameters.values()
    shared = [
        inspect.Parameter(
            name,
            inspect.Parameter.KEYWORD_ONLY,
            default=value,
            annotation=Options.__annotations__[name],
        )
        for name, value in DEFAULTS.items()
    ]
    function: Any = solver
    function.__signature__ = signature.replace(parameters=own + shared)
    del function.__annotations__["options"]
    function.__annotations__ |= Options.__annotations__
    return solver
