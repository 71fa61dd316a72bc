"""What ``hankel`` returns."""

from __future__ import annotations

from typing import Any, NoReturn

import numpy as np

from .._base.types import Array
from .._input.labels import Labels
from .archive import Archive
from .fit import Fit
from .stored_labels import decode_labels, encode_labels


class SignalFit(Fit):
    """A signal, from :func:`hankel`. As a matrix, its entry ``(i, j)`` is sample ``i + j``.

    It has ``n // 2 + 1`` rows for ``n`` samples. Under noise it is only close to a Hankel matrix.

    Attributes
    ----------
    signal : ndarray, shape (n,)
        Every sample without its noise: the means of the matrix's antidiagonals.
    residual : float
        The norm of its misfit on the observed samples, over their norm.
    """

    _stored_kind = "SignalFit"
    _signal: Array | None = None  # Inside a callback it is formed only if it is wanted.
    _samples: Array | None = None  # With NaN in the gaps.
    _series: Labels | None = None  # A Series' index, and its name as the only column.

    @property
    def signal(self) -> Array:
        if self._signal is None:
            from scipy.signal import fftconvolve

            (m, n), times = self.shape, np.arange(sum(self.shape) - 1)
            counts = np.minimum(np.minimum(times + 1, m + n - 1 - times), n)
            sums = fftconvolve(self.U * self.s, self.Vt.T, axes=0).sum(axis=1)
            self._signal = (sums / counts).astype(self.dtype)
        return self._signal

    def fill(self) -> Any:
        """The samples with only their gaps filled: an array, or a Series if they were one."""
        if self._samples is None:
            raise ValueError("fill needs the samples, and this fit was stored without; use signal")
        whole = np.where(np.isnan(self._samples), self.signal, self._samples)
        if self._series is None:
            return whole
        import pandas

        return pandas.Series(whole, self._series.rows, name=self._series.cols[0])

    def transform(self, *_: object, **__: object) -> NoReturn:
        """Not for a signal. To extend one, append NaN to it and call :func:`hankel` again."""
        raise TypeError("a signal has no new rows; to extend it, append NaN and call hankel again")

    def top_k(self, *_: object, **__: object) -> NoReturn:
        """Not for a signal."""
        raise TypeError("a signal has no columns to rank; use fit.signal")

    def _store(self, archive: Archive, with_data: bool | None) -> None:
        super()._store(archive, None if self._samples is not None else with_data)
        archive.needs_version(4)
        archive.arrays["signal"] = self.signal
        if self._samples is not None and with_data is not False:
            archive.arrays["signal_samples"] = self._samples
        if self._series is not None:
            archive.header["series"] = encode_labels(self._series)

    def _restore(self, archive: Archive) -> None:
        super()._restore(archive)
        length = sum(self.shape) - 1
        self._signal = archive.checked("signal", length)
        if "signal_samples" in archive.arrays:
            self._samples = archive.vector("signal_samples").astype(self.dtype, casting="same_kind")
            if len(self._samples) != length or np.isinf(self._samples).any():
                raise ValueError("its samples do not suit its signal")
        if "series" in archive.header:
            self._series = decode_labels(archive.header["series"], (length, 1))
