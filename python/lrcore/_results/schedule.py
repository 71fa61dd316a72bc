"""LRMC's learned thresholds and steps, and their file."""

from __future__ import annotations

import json
import os
from dataclasses import dataclass

import numpy as np

from .._base.files import FilePath, check_version, replacing
from .._base.types import Array
from .._input.scalars import check_positive

_FORMAT, _VERSION = "lrcore.Schedule", 1
_OPENING_BYTES = 2**20  # A file that does not name the format within these is read no further.


@dataclass(frozen=True)
class Schedule:
    """The thresholds and steps of :func:`lrmc`'s first iterations, from :func:`train_lrmc`.

    Both are ratios, so a schedule suits problems of any size and scale. After its last layer the
    default takes over.

    Attributes
    ----------
    thresholds : tuple of float
        The first is over the threshold of the start. Each other is over the estimated error of the
        worst row or column, where the default has 2.
    steps : tuple of float
        Over the default's steps.
    """

    thresholds: tuple[float, ...]
    steps: tuple[float, ...]

    def __post_init__(self) -> None:
        for name in ("thresholds", "steps"):
            given = getattr(self, name)
            if not isinstance(given, tuple | list | np.ndarray):
                raise TypeError(f"{name} must be a sequence of numbers, not {given!r}")
            checked = (check_positive(f"{name}[{k}]", value) for k, value in enumerate(given))
            object.__setattr__(self, name, tuple(checked))
        if not 0 < len(self.thresholds) == len(self.steps):
            raise ValueError(
                "a schedule needs one threshold and one step for each layer, and at least one "
                f"layer; it has {len(self.thresholds)} thresholds and {len(self.steps)} steps"
            )

    def __len__(self) -> int:
        return len(self.steps)

    def save(self, path: FilePath) -> None:
        """Write a JSON file. One that is there already is replaced whole, or not at all."""
        content = {
            "format": _FORMAT,
            "version": _VERSION,
            "thresholds": self.thresholds,
            "steps": self.steps,
        }
        with replacing(path) as file:
            file.write(f"{json.dumps(content, indent=2)}\n".encode())

    @classmethod
    def load(cls, path: FilePath) -> Schedule:
        """Read what :meth:`save` wrote, in this or an earlier version of lrcore."""
        name = os.fspath(path)
        with open(name, "rb") as file:
            text = file.read(_OPENING_BYTES)
            if _FORMAT.encode() in text:
                text += file.read()
        try:
            content = json.loads(text)
        except (ValueError, RecursionError) as error:
            raise ValueError(f"{name} is damaged, or is not a schedule: {error}") from None
        if not isinstance(content, dict) or content.get("format") != _FORMAT:
            raise ValueError(f"{name} is not a schedule; load a file that Schedule.save wrote")

        check_version(name, "schedule", content.get("version"), _VERSION)
        try:
            return cls(content["thresholds"], content["steps"])
        except KeyError as error:
            raise ValueError(f"{name} is damaged: it has no {error}") from None
        except (TypeError, ValueError, OverflowError) as error:
            raise ValueError(f"{name} is damaged: {error}") from None


def layers_of(schedule: object) -> Array:
    """A threshold and a step in each row."""
    if schedule is None:
        return np.empty((0, 2))
    if not isinstance(schedule, Schedule):
        raise TypeError(
            "schedule must come from lrcore.train_lrmc or lrcore.Schedule.load(path), "
            f"not be a {type(schedule).__name__}"
        )
    return np.column_stack([schedule.thresholds, schedule.steps])
