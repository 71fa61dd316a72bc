"""The processes that share a matrix's rows. Off a cluster, there is one."""

import math
import operator
from collections.abc import Callable
from typing import TypeVar

from . import _core

Value = TypeVar("Value")


class Team:
    """Every member must make the same calls in the same order. This one has no other members."""

    memory_limit: float = math.inf  # Beyond those that the operating system sets.

    def combine(self, value: Value, merge: Callable[[Value, Value], Value]) -> Value:
        """All the members' values, merged in the order of their rows."""
        return value

    def total(self, count: int) -> int:
        return self.combine(count, operator.add)

    def before(self, count: int) -> int:
        """The total over the members with earlier rows."""
        return 0

    def shard(self, rows: int) -> _core.Shard | None:
        """What the core needs to work on these rows as a part of the whole."""
        return None


ALONE = Team()
