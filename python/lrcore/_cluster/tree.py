"""A team whose members combine their values in a binomial tree."""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from .._base import _core
from .._base.team import Team, Value
from .._base.types import Array


class Tree(Team):
    """Member 0 is the root. The order of a sum depends only on the number of members."""

    def __init__(
        self, index: int, size: int, send: Callable[[int, Any], None], receive: Callable[[int], Any]
    ) -> None:
        self.index, self._size, self._send, self._receive = index, size, send, receive
        span = index & -index or size  # The members from this one on that are beneath it.
        self._parent = index - span if index else None
        steps = (2**level for level in range((span - 1).bit_length()))
        self._children = [index + step for step in steps if index + step < size]

    @property
    def neighbours(self) -> list[int]:
        return self._children + ([] if self._parent is None else [self._parent])

    def collect(self, value: Value, merge: Callable[[Value, Value], Value]) -> Value:
        """Only the root's result is of them all."""
        for child in self._children:
            value = merge(value, self._receive(child))
        if self._parent is not None:
            self._send(self._parent, value)
        return value

    def broadcast(self, value: Value) -> Value:
        """The root's value."""
        if self._parent is not None:
            value = self._receive(self._parent)
        for child in reversed(self._children):
            self._send(child, value)
        return value

    def combine(self, value: Value, merge: Callable[[Value, Value], Value]) -> Value:
        return self.broadcast(self.collect(value, merge))

    def before(self, count: int) -> int:
        return sum(self.combine([count], operator.add)[: self.index])

    def shard(self, rows: int) -> _core.Shard | None:
        return (
            _core.Shard(self, first_row=self.before(rows), all_rows=self.total(rows))
            if self._size > 1
            else None
        )

    # The core calls these two.
    def add_up(self, values: Array) -> Array:
        with np.errstate(all="ignore"):  # The solvers watch for overflow themselves.
            return self.combine(values, operator.iadd)

    def gather(self, values: Array) -> Array:
        return self.combine(values, lambda first, second: np.concatenate([first, second]))
