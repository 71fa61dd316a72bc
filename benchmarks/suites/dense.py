"""Well-filled matrices of high rank, and calls that should be quick."""

import numpy as np

import lrcore

from ..common import dense_tables, high_rank, quick_calls


class Table:
    number = 1
    params = (tuple(dense_tables.PEERS), ("auto", "gaussian"))
    param_names = ("workload", "model")

    def setup(self, workload: str, model: str) -> None:
        self.data, _ = dense_tables.workload(workload)

    def time_fill(self, workload: str, model: str) -> None:
        dense_tables.fill(self.data, model)


class HighRank:
    number = 1
    params = tuple(high_rank.TOLERANCES)
    param_names = ("workload",)

    def setup(self, workload: str) -> None:
        self.data, self.truth = high_rank.workload(workload)

    def time_fit(self, workload: str) -> None:
        high_rank.solver(workload)(self.data, self.truth.rank, tol=high_rank.TOLERANCES[workload])


class Ranking:
    """T1 is one row, and T2 all of them."""

    timeout = 300
    params = tuple(quick_calls.RANKINGS)
    param_names = ("workload",)

    def setup(self, workload: str) -> None:
        self.fit = quick_calls.ranked_fit(workload)
        self.rows = np.arange(1 if workload == "T1" else self.fit.shape[0])
        self.fit.top_k(0, 1)

    def time_top_k(self, workload: str) -> None:
        self.fit.top_k(self.rows, quick_calls.BEST)


class Stack:
    params = tuple(quick_calls.STACKS)
    param_names = ("workload",)

    def setup(self, workload: str) -> None:
        self.A, self.k = quick_calls.stack(workload)

    def time_together(self, workload: str) -> None:
        lrcore.svds(self.A, self.k)

    def time_one(self, workload: str) -> None:
        lrcore.svds(self.A[0], self.k)


class ManyTriplets:
    """S5."""

    def setup(self) -> None:
        self.A = quick_calls.layer((768, 3072))

    def time_svds(self) -> None:
        lrcore.svds(self.A, quick_calls.TRIPLETS)


class Scratch:
    """A few gaps in a picture of a million pixels."""

    number = 1

    def setup(self) -> None:
        self.picture = np.random.default_rng(0).standard_normal((1024, 1024)).cumsum(0).cumsum(1)
        self.picture[300:330, 500:540] = self.picture[700, 100:300] = np.nan

    def time_repair(self) -> None:
        lrcore.ncarl(self.picture, smooth=True).fill()
