"""The record of what :func:`complete` chose."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from itertools import islice
from typing import Any, NamedTuple, TypeVar

from .._input.kinds import Kind

Value = TypeVar("Value")

_MOST_SHOWN = 20  # A wide table's columns would push the rest of a plan off the screen.


class ReadOnly(Mapping[Any, Value]):
    """Unlike a ``MappingProxyType``, it can be pickled."""

    def __init__(self, items: Iterable[tuple[Any, Value]]) -> None:
        self._items = dict(items)

    def __getitem__(self, key: Any) -> Value:
        return self._items[key]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def __repr__(self) -> str:
        shown, rest = repr(dict(islice(self._items.items(), _MOST_SHOWN))), len(self) - _MOST_SHOWN
        return f"{shown[:-1]}, and {rest} more}}" if rest > 0 else shown


class ColumnPlan(NamedTuple):
    kind: str
    scale: str


class Candidate(NamedTuple):
    score: float | None
    chosen: bool
    skipped: str | None


class Plan(NamedTuple):
    """What :func:`complete` chose, and what it skipped and why. It is ``fit.plan``.

    Attributes
    ----------
    model : str
        The name that ``complete(data, model=...)`` takes for it.
    components : int
        Those of its low-rank part, beside the offsets.
    columns : mapping
        By label, or by position if there are none. Each has a ``kind`` (``"number"``, ``"flag"``,
        ``"count"``, ``"ordinal"``, ``"category"``, ``"id"``, ``"time"`` or ``"group"``) and
        a ``scale`` (``"linear"`` or ``"log"``).
    order : str or None
        Whose order was used: ``"rows"``, ``"columns"`` or ``"both"``. The rows of a grid, and of a
        panel's series, are its times; and the order of a grid's places is ``"space"``.
    periods : tuple of int
        The seasons of a series, in steps.
    candidates : mapping
        By name, the models and the treatments of the columns that were considered. Each has its
        ``score`` on held-out cells and whether it was ``chosen``, or why it was ``skipped``. A
        score is a root mean square in standard deviations. Those of the models compare with each
        other, and so do those of "plain numbers", "shared units", "log scale" and
        "indicators".
    uses_mask : bool
        Whether it learned from which cells are observed.
    pieces : int
        How many parts of the table share no row or column, and were kept apart.
    wild_rows : tuple of int
        The positions of rows that lie so far out that they inform no other.
    unmet : tuple of str
        The options that could not be honoured, each with its reason. The call warned of these.
    """

    model: str
    components: int
    columns: Mapping[Any, ColumnPlan]
    order: str | None
    periods: tuple[int, ...]
    candidates: Mapping[str, Candidate]
    uses_mask: bool
    pieces: int
    wild_rows: tuple[int, ...]
    unmet: tuple[str, ...]


class Choices(NamedTuple):
    """The part of a plan that the fitted table does not show. It is stored as JSON."""

    order: str | None = None
    periods: tuple[int, ...] = ()
    candidates: tuple[tuple[str, float | None, bool, str | None], ...] = ()
    uses_mask: bool = False
    wild_rows: tuple[int, ...] = ()
    unmet: tuple[str, ...] = ()
    shared_units: bool | None = None  # As it was given, or as a trial found.
    kinds: tuple[Kind, ...] = ()

    @staticmethod
    def restored(stored: Mapping[str, Any]) -> Choices:
        def frozen(item: Any) -> Any:
            return tuple(map(frozen, item)) if isinstance(item, list | tuple) else item

        found = Choices(**{name: frozen(item) for name, item in stored.items()})
        return found._replace(kinds=tuple(Kind(*each) for each in found.kinds))
