"""A video's background, a frame at a time."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base import _core
from .._base.files import FilePath, replacing
from .._base.memory import require_memory
from .._base.threads import allowed_threads
from .._base.types import Array
from .._input.arrays import contiguous
from .._input.scalars import check_threads

_MOST_CHANNELS = 4


class Background:
    """A low-rank background that tells what moves in each frame of a video, and learns from it.

    It follows a shaking camera and changes of light. What stands still for 60 frames joins the
    background, or sooner where that has been known for less time. Its memory is fixed, at 13 bytes
    a pixel and 12 more for each channel.

    Parameters
    ----------
    n_threads : int, optional
        As for :func:`admira`. The results do not depend on it.

    Examples
    --------
    >>> frames = np.tile(np.arange(40, dtype=np.uint8), (10, 30, 1))
    >>> frames[-1, 10:20, 10:20] = 255
    >>> background = Background()
    >>> [bool(background.apply(frame)[15, 15]) for frame in frames][-3:]
    [False, False, True]
    >>> round(background.image[15, 15])
    15
    """

    _n_threads: int | None = None
    _has_model = False  # Known to, that is: the memory is checked until a frame has been taken.

    def __init__(self, *, n_threads: int | None = None) -> None:
        self._n_threads = None if n_threads is None else check_threads(n_threads)
        self._model = _core.Background()

    def apply(self, frame: ArrayLike) -> Array:
        """Judge the next frame, and learn from it. This releases the GIL.

        Parameters
        ----------
        frame : array_like, shape (height, width) or (height, width, channels)
            Of uint8, uint16 or floats in any units, with up to four channels. NaN, or a masked
            array's mask, marks a dead pixel. A frame of another shape or type than the first is an
            error, and changes nothing.

        Returns
        -------
        ndarray of bool, shape (height, width)
            True where something moves. That is never at a dead pixel, or in the first frame.
        """
        pixels = _as_frame(frame)
        if not self._has_model:
            height, width, channels = pixels.shape
            require_memory(
                height * (width + 15) * (16 + 12 * channels),
                f"a background of {height} x {width}",
                "reduce the frames, or make them grey",
            )
        mask = self._model.apply(pixels, self._n_threads or allowed_threads())
        self._has_model = True
        return mask

    @property
    def image(self) -> Array:
        """The background of the latest frame, in its light, position and units, as float64.

        Grey frames give (height, width). It is NaN where no frame has shown anything.
        """
        image = self._model.image(self._n_threads or allowed_threads())
        return image[..., 0] if image.shape[2] == 1 else image

    def save(self, path: FilePath) -> None:
        """Write a file for :meth:`load`. A failure leaves any old file whole. It also pickles."""
        stored = self._model.stored()
        with replacing(path) as file:
            file.write(stored)

    @classmethod
    def load(cls, path: FilePath, *, n_threads: int | None = None) -> Background:
        """Resume from what :meth:`save` wrote, with the bits of an unbroken run.

        A file that is damaged, foreign or newer raises ``ValueError``.
        """
        background, file = cls(n_threads=n_threads), Path(path)
        require_memory(2 * file.stat().st_size, f"loading {file}", "is it a saved background?")
        try:
            background._model = _core.Background(file.read_bytes())
        except ValueError as error:
            raise ValueError(f"cannot load {os.fspath(path)}: {error}") from None
        return background

    def __getstate__(self) -> dict[str, Any]:
        """The stored model has the version."""
        return vars(self) | {"_model": self._model.stored()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _model=_core.Background(state["_model"]))


def _as_frame(frame: Any) -> Array:
    """With three axes, and a type that the core reads."""
    pixels = np.asarray(frame)
    kind, size = pixels.dtype.kind, pixels.dtype.itemsize
    if not (kind == "f" or (kind == "u" and size <= 2)):
        found = "None" if frame is None else pixels.dtype
        mend = "the video may have ended" if frame is None else "convert it with astype"
        raise TypeError(f"frame must be an array of uint8, uint16 or floats, not {found}; {mend}")
    shape = pixels.shape
    if len(shape) not in (2, 3) or 0 in shape or max(shape[2:], default=1) > _MOST_CHANNELS:
        raise ValueError(
            "frame must have the shape (height, width), or (height, width, channels) with up to "
            f"{_MOST_CHANNELS} channels, not {shape}; pass one frame at a time, with channels last"
        )
    if isinstance(frame, np.ma.MaskedArray):
        pixels = np.ma.filled(frame.astype(np.result_type(pixels.dtype, np.float32)), np.nan)
        kind, size = "f", pixels.dtype.itemsize
    dtype = f"u{size}" if kind == "u" else "f4" if size <= 4 else "f8"
    return contiguous(pixels, dtype).reshape(*shape[:2], -1)
