"""A signal with gaps, whose Hankel matrix has low rank."""

import functools
import math
import sys
import warnings
from typing import Any, cast

import numpy as np

from .._base import _core
from .._base.memory import highest_affordable, require_memory
from .._base.types import Array
from .._base.warnings import UnderdeterminedWarning
from .._engine.options import Options, Unpack, with_options
from .._engine.run import Run, default_tolerance
from .._input.arrays import as_numbers, check_finite, working_dtype
from .._input.labels import Labels
from .._input.scalars import check_integer
from .._results.factors import svd_of_product
from .._results.fit import Solution, warn_unless_converged
from .._results.signal_fit import SignalFit

# A signal with more terms than this is seldom a sum of tones, and is slow to fit.
_HIGHEST_SOUGHT = 100
_SAMPLES_PER_TERM = 3  # Two determine a term. A third is needed to tell it from noise.
_UNEVEN = 1.5  # Months and summer time vary a step by less, and a missing time doubles it.
_LEAST_THREADED = 2**15  # Samples. For fewer, a transform is over before a thread has woken.


@with_options
def hankel(signal: object, rank: int | None = None, **options: Unpack[Options]) -> SignalFit:
    """Fill the gaps of a sum of a few tones, decays and trends, and take its noise away.

    Parameters
    ----------
    signal : array_like, masked array or Series, shape (n,)
        Evenly spaced samples, real or complex, with NaN in the gaps.
    rank : int, optional
        Of the Hankel matrix: 1 for each complex exponential, real decay or constant, and 2 for each
        real tone or straight line. By default, as many as stand out from the noise, up to 100.
    max_iter : int, optional
        Counted over all ranks. By default 20000.
    tol, random_state, n_threads, callback, progress
        As for :func:`admira`.

    Warns
    -----
    UnderdeterminedWarning
        If the samples are too few for the rank, or so regular that tones are mistaken for others.

    Examples
    --------
    >>> nan = float("nan")
    >>> hankel([1, 2, 4, nan, 16, 32, nan, 128, 256]).fill().round(4).tolist()
    [1.0, 2.0, 4.0, 8.0, 16.0, 32.0, 64.0, 128.0, 256.0]
    """
    from scipy.fft import next_fast_len

    run = Run("hankel", options)
    samples, series = _read(signal), _labels_of(signal)
    n, times = len(samples), np.flatnonzero(samples == samples)
    if rank is None:
        limit = min(max(len(times) // _SAMPLES_PER_TERM, 1), _HIGHEST_SOUGHT)
        limit = highest_affordable(limit, functools.partial(_memory_needed, n))
    else:
        limit = check_integer("rank", rank, 1, (n + 1) // 2)
    require_memory(
        _memory_needed(n, limit),
        f"hankel at rank {limit} on {n} samples",
        "use a lower rank, or fit the signal in parts",
    )
    # The core's matrix is square, which takes an odd length. It sees sizes near 1.
    values, seen = np.zeros(n | 1, complex), np.zeros(n | 1)
    values[times], seen[times] = samples[times], 1
    exponent = math.frexp(abs(values.view(float)).max())[1]
    values = _times_power_of_two(values, -exponent)

    def make_fit(solution: Solution) -> SignalFit:
        terms = solution.triplet[0]
        triplet = _as_svd(terms, n, samples.dtype.kind != "c", rank, exponent)
        fit = SignalFit(solution._replace(triplet=triplet).rounded_to(samples.dtype))
        fit._samples, fit._series = samples, series
        return fit

    made, found = run.solve(
        lambda settings: _core.hankel(
            values,
            seen,
            settings,
            are_real=samples.dtype.kind != "c",
            rank=limit,
            choose_rank=rank is None,
            transform=functools.partial(_transform, run.threads if n >= _LEAST_THREADED else 1),
            transform_length=next_fast_len(len(values)),
        ),
        make_fit,
        default_tol=default_tolerance(samples.dtype),
        default_max_iter=20_000,
        plain_noise=False,
    )
    fit = cast(SignalFit, made)
    whole = _times_power_of_two(found.signal[:n], exponent)
    fit._signal = (whole if samples.dtype.kind == "c" else whole.real).astype(samples.dtype)
    _warn_if_underdetermined(times, n, int(np.count_nonzero(fit.s)))
    advice = "give a rank, or for a series that is no sum of tones use lrcore.complete"
    warn_unless_converged("hankel", fit, advice if fit.status == "rank_limit" else "")
    return fit


def _read(signal: object) -> Array:
    array = as_numbers("signal", signal)
    if array.ndim != 1:
        raise ValueError(
            f"signal must be 1-D, but its shape is {array.shape}; pass the samples themselves, one "
            "signal at a time"
        )
    samples = np.array(array, working_dtype("signal", array.dtype))
    gaps = np.isnan(samples)
    if gaps.all():
        raise ValueError("signal has no observations")
    check_finite("signal", np.where(gaps, 0, samples), "replace it with NaN to treat it as missing")
    return samples


def _labels_of(signal: Any) -> Labels | None:
    pandas = sys.modules.get("pandas")
    if pandas is None or not isinstance(signal, pandas.Series):
        return None
    index = signal.index
    if isinstance(index, pandas.DatetimeIndex | pandas.TimedeltaIndex) and len(index) > 2:
        steps = abs(index[1:] - index[:-1])
        if index.freq is None and steps.max() > _UNEVEN * steps.min():
            raise ValueError(
                "signal's times are not evenly spaced; put NaN at the missing ones with asfreq, or "
                "pass to_numpy() to take the samples as they stand"
            )
    return Labels(index, pandas.Index([signal.name], dtype=object, tupleize_cols=False))


def _times_power_of_two(values: Array, exponent: int) -> Array:
    scaled: Array = np.ldexp(values.view(float), exponent).view(complex)
    return scaled


def _transform(workers: int, rows: Array, inverse: bool) -> None:
    from scipy.fft import fft, ifft

    result = (ifft if inverse else fft)(rows, overwrite_x=True, workers=workers)
    if not np.may_share_memory(result, rows):
        rows[:] = result


def _as_svd(Z: Array, n: int, is_real: bool, rank: int | None, exponent: int) -> Any:
    """Of Z Z^T or its real part, cut to the n samples, with at least ``rank`` terms."""
    found, cols = Z.shape[1], n + 1 - len(Z)
    Z = np.pad(Z, [(0, 0), (0, max((rank or 1) - found, 0))])
    left, right = (np.hstack([Z.real, Z.imag]), np.hstack([Z.real, -Z.imag])) if is_real else (Z, Z)
    U, s, V = svd_of_product(left, np.ones(left.shape[1]), right[:cols].T, min(Z.shape[1], cols))
    s[found:] = 0
    with np.errstate(over="ignore"):  # The fit refuses an infinite value.
        return U, np.ldexp(s, exponent), V


def _memory_needed(n: int, rank: int) -> int:
    """A round of atoms adds at least 8 columns, or half the rank."""
    return n * (250 + 100 * (rank + 8))


def _warn_if_underdetermined(times: Array, n: int, rank: int) -> None:
    if len(times) == n:
        return
    if len(times) < 2 * rank:
        reason = f"there are {len(times)} samples for {2 * rank} unknowns. Observe more"
    elif (step := int(np.gcd.reduce(np.diff(times)))) > 1:
        reason = (
            f"the samples are all multiples of {step} steps apart, so each tone has aliases that "
            "fit them as well. Observe some in between"
        )
    else:
        return
    warnings.warn(
        f"signal cannot determine a Hankel matrix of rank {rank}: {reason}",
        UnderdeterminedWarning,
        stacklevel=3,
    )
