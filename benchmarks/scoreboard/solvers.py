"""The other solvers, on the papers' applications and on matrices of a known rank."""

import functools
import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.sparse.linalg

import lrcore

from ..common import applications as problems
from ..common import baselines
from ..common.applications import rms
from ..common.peers import peer
from ..common.workloads import log_counts, real_data
from .contest import Contest, Entry, Rival, as_array, misfit

AT_A_RANK = ("admira", "tarm", "svp", "niht", "rgrad", "rcg", "gauss_newton")
AT_NO_RANK = ("isvd", "svt", "soft_impute", "ncarl")
RANK = 4


def _completion(solver: str, noise: float) -> Contest:
    seen, truth = lrcore.datasets.make_completion((150, 100), RANK, fraction=0.4, noise=noise)
    data, whole = np.full(seen.shape, np.nan), truth.to_array()
    data[seen.rows, seen.cols] = seen.values
    arguments = (data, RANK) if solver in AT_A_RANK else (data,)
    return Contest(
        lambda: getattr(lrcore, solver)(*arguments),
        _relative_error(whole),
        Rival("zero", lambda: 0 * whole),
        Rival("ALS, told the rank", lambda: baselines.ridge_als(data, RANK, 1e-9)),
    )


def _relative_error(whole: Any) -> Any:
    """Four digits are as good as exact."""
    return lambda result: max(misfit(whole, unit=rms(whole))(result), 1e-4)


def _spiky(solver: str, noise: float) -> Contest:
    data, whole = problems.spiky(0, noise=noise)
    told = {"outlier_fraction": 0.2} if solver == "scaled_gd" else {}  # It cannot find that.
    return Contest(
        lambda: getattr(lrcore, solver)(data, 5, **told),
        _relative_error(whole),
        Rival("an SVD", lambda: baselines.truncated_svd(data, 5)),
        Rival("clipped SVDs", lambda: baselines.clipped_svds(data, 5)),
    )


def _motion(name: str, rank: int) -> Contest:
    """The error is on the observations, as it is in the literature on these tracks."""
    data = np.load(real_data(f"{name}.npz"))["data"]
    return Contest(
        lambda: lrcore.gauss_newton(data, rank),
        misfit(data, ~np.isnan(data)),
        Rival("offsets", lambda: baselines.offsets(data)),
        Rival("ALS", lambda: baselines.ridge_als(data, rank, 1e-6, 300)),
    )


def _leading_terms() -> Contest:
    """The error is the share of the squares that 20 terms leave."""
    counts = log_counts(10_000, 1000)
    dense = counts.toarray()
    return Contest(
        lambda: lrcore.svds(counts, 20)[1],
        lambda s: float(1 - np.sum(s**2) / np.sum(dense**2)),
        Rival("a dense SVD", lambda: np.linalg.svd(dense, compute_uv=False)[:20]),
        Rival("ARPACK", lambda: scipy.sparse.linalg.svds(counts, 20)[1]),
    )


def known_rank() -> Iterator[Entry]:
    for solver, noise in itertools.product(AT_A_RANK + AT_NO_RANK, (0, 0.1)):
        yield f"{solver}, noise {noise}", functools.partial(_completion, solver, noise)
    for solver, noise in itertools.product(("lrmc", "scaled_gd"), (0, 0.1)):
        yield f"{solver}, outliers, noise {noise}", functools.partial(_spiky, solver, noise)
    yield "gauss_newton, dinosaur", functools.partial(_motion, "dino_trimmed", 4)
    yield "svds, log counts", _leading_terms


def _medians(data: Any) -> Any:
    return np.broadcast_to(np.median(data, axis=1, keepdims=True), data.shape)


def _video(name: str) -> Contest:
    """The error is 1 - F. The rivals flag what is 25 grey levels from their background."""
    clip, labels = problems.video(name)

    def error(result: Any) -> float:
        is_ours = isinstance(result, lrcore.RobustFit)
        flagged = result.outliers.toarray() != 0 if is_ours else abs(clip - result) > 25
        return 1 - problems.f_measure(flagged, labels)

    return Contest(
        lambda: lrcore.lrmc(clip),
        error,
        Rival("medians", lambda: _medians(clip)),
        Rival("clipped SVDs", lambda: baselines.clipped_svds(clip, 1, 10)),
    )


def _covered(name: str, rank: int) -> Contest:
    """The peer has a rank that suits the data."""
    data, truth, covered, *_ = getattr(problems, name)()
    return Contest(
        lambda: lrcore.lrmc(data),
        misfit(truth, covered),
        Rival("medians", lambda: _medians(data)),
        Rival("clipped SVDs", lambda: baselines.clipped_svds(data, rank)),
    )


def _ultrasound() -> Contest:
    echoes, blood = problems.ultrasound()
    return Contest(
        lambda: lrcore.lrmc(echoes),
        misfit(echoes - blood, unit=rms(blood)),
        Rival("no filter", lambda: echoes),
        Rival("an SVD", lambda: baselines.truncated_svd(echoes, 6)),
    )


def _mri() -> Contest:
    truth, A, _ = problems.mri()
    y = A.forward(truth)
    return Contest(
        lambda: lrcore.soft_impute(y, operator=A),
        misfit(truth, unit=rms(truth)),
        Rival("zero filling", lambda: A.adjoint(y)),
    )


def _kernel(psd: bool) -> Contest:
    data, whole = problems.kernel(0.1)
    return Contest(
        lambda: lrcore.admira(data, psd=psd),
        misfit(whole, np.isnan(data)),
        Rival("offsets", lambda: baselines.offsets(data)),
        Rival("ALS", lambda: baselines.ridge_als(data, 10, 0.1, 30)),
    )


def _picture(kind: str) -> Contest:
    picture = problems.photograph("camera")
    lost = problems.lost_pixels(kind, len(picture), picture.shape[1], 0)
    data, inpaint = np.where(lost, np.nan, picture), peer("skimage.restoration").inpaint_biharmonic
    return Contest(
        lambda: lrcore.ncarl(data, smooth=True),
        lambda result: rms((as_array(result) - picture)[lost]),
        Rival("offsets", lambda: baselines.offsets(data)),
        Rival("scikit-image", lambda: inpaint(np.nan_to_num(data), lost)),
    )


def applications() -> Iterator[Entry]:
    for name in ("highway", "traffic", "fall"):
        yield f"lrmc, {name}", functools.partial(_video, name)
    for name, rank in (("faces", 4), ("clouds", 2)):
        yield f"lrmc, {name}", functools.partial(_covered, name, rank)
    yield "lrmc, ultrasound", _ultrasound
    yield "soft_impute, MRI", _mri
    yield "admira, kernel", functools.partial(_kernel, False)
    yield "admira, kernel, psd", functools.partial(_kernel, True)
    for kind in ("random", "text"):
        yield f"ncarl, picture, {kind}", functools.partial(_picture, kind)
