"""The libraries that users have today, each at its best settings. They are not dependencies."""

import contextlib
import functools
import importlib
from collections.abc import Callable, Iterator
from typing import Any
from unittest import mock

import numpy as np
import threadpoolctl

import lrcore

from .measuring import Job, best_times, measure_once
from .workloads import ACCURACY, relative_error


def peer(module: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise NotImplementedError(f"{module} is not installed") from None


def on_either_count(name: str, job: Job) -> dict[str, Job]:
    """NumPy code is often faster on one BLAS thread than on all."""
    controller = threadpoolctl.ThreadpoolController()

    def on_one() -> object:
        with controller.limit(limits=1, user_api="blas"):
            return job()

    return {name: job, f"{name}, one thread": on_one}


def fewest(is_enough: Callable[[int], bool], guess: int, most: int) -> int:
    """The least count that is enough, or ``most``. A good guess needs only two trials."""
    low, high, count, stride = 0, most, guess, 1
    while high - low > 1:
        if is_enough(count):
            high, count = count, count - stride
        else:
            low, count = count, count + stride
        stride *= 8
        if not low < count < high:
            count = (low + high) // 2
    return high


def cmfrec_jobs(data: Any, truth: lrcore.LowRank) -> dict[str, Job]:
    """The solver and precision with the quickest sweeps that get there, and the fewest of them."""

    def accurate(fit: Callable[[int], Any], sweeps: int) -> bool:
        return relative_error(cmfrec_estimate(fit(sweeps)), truth) <= ACCURACY

    fits = _cmfrec_variants(data, truth.rank)
    trials = {name: functools.partial(fit, 2) for name, fit in fits.items()}
    times = best_times(trials, rounds=1 if data.nnz > 10**7 else 2)
    most = 20 if data.nnz > 10**7 else 120  # A variant that fails must not take hours.
    failed: dict[str, Job] = {}
    too_slow = set()
    for name in sorted(times, key=times.__getitem__):
        solver = name.split(",")[0]
        if solver in too_slow:
            continue
        with contextlib.suppress(FloatingPointError):
            sweeps = fewest(functools.partial(accurate, fits[name]), 13, most)
            job = functools.partial(fits[name], sweeps)
            if sweeps < most:
                return {f"{name}, {sweeps} sweeps": job}
            failed = failed or {f"{name}, {sweeps} sweeps, which are too few": job}
            too_slow.add(solver)
    return failed


def cmfrec_on_noise(data: Any, truth: lrcore.LowRank, rank: int, sweeps: int) -> dict[str, Job]:
    """The quickest solver and precision of those that come within 2% of cmfrec's least error."""
    jobs, times, errors = {}, {}, {}
    for variant, fit in _cmfrec_variants(data, rank).items():
        name = f"{variant}, {sweeps} sweeps"
        jobs[name] = functools.partial(fit, sweeps)
        times[name], _, model = measure_once(jobs[name])
        with contextlib.suppress(FloatingPointError):
            errors[name] = relative_error(cmfrec_estimate(model), truth)
    if not errors:
        raise NotImplementedError("cmfrec diverged")
    accurate = [name for name in errors if errors[name] <= 1.02 * min(errors.values())]
    quickest = min(accurate, key=times.__getitem__)
    return {quickest: jobs[quickest]}


def cmfrec_estimate(model: Any) -> lrcore.LowRank:
    if not (np.isfinite(model.A_).all() and np.isfinite(model.B_).all()):
        raise FloatingPointError
    return lrcore.LowRank(model.A_, np.ones(model.A_.shape[1]), model.B_.T)


def _cmfrec_variants(data: Any, rank: int) -> dict[str, Callable[[int], Any]]:
    """Each takes the number of sweeps."""
    return {
        f"cmfrec {solver}, {precision}": functools.partial(
            cmfrec_sweeps, data, rank, solver == "CG", precision
        )
        for solver in ("CG", "Cholesky")[: 1 + (rank <= 40)]  # Cholesky costs rank^2.
        for precision in ("float32", "float64")
    }


def cmfrec_sweeps(data: Any, rank: int, use_cg: bool, precision: str, sweeps: int) -> Any:
    return cmfrec(
        data,
        k=rank,
        lambda_=1e-6,
        user_bias=False,
        item_bias=False,
        center=False,
        finalize_chol=False,
        precompute_for_predictions=False,
        niter=sweeps,
        use_cg=use_cg,
        use_float=precision == "float32",
    )


def cmfrec(data: Any, **options: object) -> Any:
    model = peer("cmfrec").CMF(
        nthreads=lrcore._core.default_thread_count(), verbose=False, **options
    )
    found = _loaded_libraries()

    def reuse(controller: Any) -> None:
        controller.lib_controllers = list(found)

    # It has threadpoolctl scan the loaded libraries several times a sweep. Spare it that.
    with mock.patch.object(threadpoolctl.ThreadpoolController, "__init__", reuse):
        return model.fit(data)


@functools.cache
def _loaded_libraries() -> Any:
    return threadpoolctl.ThreadpoolController().lib_controllers


def fancyimpute(method: str, data: Any, **options: object) -> Any:
    with _older_scikit_learn():
        solver = getattr(peer("fancyimpute"), method)(verbose=False, **options)
        return solver.fit_transform(data)


@contextlib.contextmanager
def _older_scikit_learn() -> Iterator[None]:
    """fancyimpute 0.7 passes ``force_all_finite``, which has since been renamed."""
    check_array = peer("sklearn.utils").check_array

    def check(X: Any, force_all_finite: bool) -> Any:
        return check_array(X, ensure_all_finite=force_all_finite)

    with contextlib.ExitStack() as stack:
        for name in ("solver", "soft_impute", "iterative_svd"):
            stack.enter_context(
                mock.patch.object(peer(f"fancyimpute.{name}"), "check_array", check)
            )
        yield


def loosest(is_enough: Callable[[float], bool]) -> float:
    """Of tolerances that fall by halves."""
    return next(filter(is_enough, (1e-4 * 0.5**k for k in range(40))))
