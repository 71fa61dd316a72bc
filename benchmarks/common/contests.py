"""Each workload as a job for lrcore and jobs for its peer, all checked to reach one accuracy."""

import contextlib
import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

import lrcore

from . import peers, workloads
from .gradient import gradient_pass
from .measuring import Job
from .workloads import ACCURACY, RANK, relative_error


class Contest(NamedTuple):
    ours: Job
    theirs: dict[str, Job]  # The quickest counts.
    describe: Callable[[Any], str] | None = None  # Any job's result, where accuracies differ.
    yardstick: tuple[str, Job] | None = None  # A job whose time ours is also divided by.
    in_process: bool = True  # Memory is measured in this process only.
    close: Callable[[], object] = lambda: None


def _admira(data: Any, truth: lrcore.LowRank) -> Job:
    def accurate(tol: float) -> bool:
        return relative_error(lrcore.admira(data, truth.rank, tol=tol), truth) <= ACCURACY

    return functools.partial(lrcore.admira, data, truth.rank, tol=peers.loosest(accurate))


def completion(name: str) -> Contest:
    data, truth = workloads.completion(name)
    return Contest(_admira(data, truth), peers.cmfrec_jobs(data, truth))


def array_with_gaps() -> Contest:
    data, truth = workloads.array_with_gaps()
    dense = truth.to_array()

    def theirs(iterations: int) -> Any:
        options = {"rank": truth.rank, "convergence_threshold": 0, "max_iters": iterations}
        return peers.fancyimpute("IterativeSVD", data, **options)

    limit = ACCURACY * np.linalg.norm(dense)
    count = peers.fewest(lambda count: np.linalg.norm(theirs(count) - dense) <= limit, 54, 500)
    name = f"fancyimpute IterativeSVD, {count} iterations"
    return Contest(_admira(data, truth), {name: lambda: theirs(count)})


def soft_impute() -> Contest:
    """On C4, at fancyimpute's default shrinkage. It may stop 0.1% above our objective."""
    data, _ = workloads.array_with_gaps()
    shrinkage = float(lrcore.svds(np.nan_to_num(data), 1)[1][0]) / 50

    def objective(fit: lrcore.LowRank) -> float:
        return float(np.nansum((data - fit.to_array()) ** 2) / 2 + shrinkage * fit.s.sum())

    def theirs(iterations: int) -> Any:
        options = {"convergence_threshold": 0, "max_iters": iterations, "max_rank": 10}
        return peers.fancyimpute("SoftImpute", data, shrinkage_value=shrinkage, **options)

    def reached(iterations: int) -> bool:
        U, s, Vt = lrcore.svds(theirs(iterations), 10)  # It returns the data with gaps filled.
        return objective(lrcore.LowRank(U, np.maximum(s - shrinkage, 0), Vt)) <= 1.001 * least

    ours: Any = functools.partial(lrcore.soft_impute, data, shrinkage)
    least = objective(ours())
    count = peers.fewest(reached, 40, 500)
    return Contest(ours, {f"fancyimpute SoftImpute, {count} iterations": lambda: theirs(count)})


def outliers(is_told_rank: bool = True) -> Contest:
    data, truth = workloads.corrupted()
    rank = truth.rank if is_told_rank else None
    dense = truth.to_array()

    def theirs(tol: float) -> Any:
        # It subtracts the columns' means, which raises the rank by one.
        model = peers.peer("rpca").RobustPCA(n_components=truth.rank + 1, tol=tol, verbose=False)
        with contextlib.redirect_stdout(None):
            return model.fit(data)

    def loosest(estimate: Callable[[float], Any]) -> float:
        limit = 1e-6 * np.linalg.norm(dense)
        return peers.loosest(lambda tol: np.linalg.norm(estimate(tol) - dense) <= limit)

    theirs_tol = loosest(lambda tol: (model := theirs(tol)).low_rank_ + model.mean_)
    ours_tol = loosest(lambda tol: lrcore.lrmc(data, rank, tol=tol).to_array())
    ours = functools.partial(lrcore.lrmc, data, rank, tol=ours_tol)
    return Contest(ours, {"rpca": lambda: theirs(theirs_tol)})


def gradient() -> Contest:
    """Five passes in a row, as a solver makes them."""

    def five_times(job: Job) -> Job:
        def repeat() -> None:
            for _ in range(5):
                job()

        return repeat

    coo = workloads.completion("C1")[0]
    E = coo.tocsr()
    P, Q = np.random.default_rng(0).standard_normal((2, coo.shape[0], RANK))

    def theirs() -> Any:
        E.data = coo.data - np.einsum("ij,ij->i", P[coo.row], Q[coo.col])
        return E @ Q, E.T @ P

    ours = gradient_pass("float64", lrcore._core.default_thread_count())
    return Contest(five_times(ours), {"NumPy and SciPy": five_times(theirs)})


def small() -> Contest:
    data, truth = lrcore.datasets.make_completion((100, 100), 3, fraction=0.3)
    dense, coo = truth.to_array(), workloads.as_coo(data)
    full = dense + np.random.default_rng(0).standard_normal(dense.shape)
    return Contest(lambda: lrcore.admira(coo, 3), {"numpy.linalg.svd": lambda: np.linalg.svd(full)})


CONTESTS: dict[str, Callable[[], Contest]] = {
    **{name: functools.partial(completion, name) for name in ("C1", "C2", "C3", "power-law")},
    "C4": array_with_gaps,
    "soft-impute": soft_impute,
    "R1": outliers,
    "R1-no-rank": functools.partial(outliers, is_told_rank=False),
    "K1": gradient,
    **{f"rank-{r}": functools.partial(completion, f"rank-{r}") for r in workloads.OTHER_RANKS},
    "small": small,
}
