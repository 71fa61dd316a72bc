"""Each solver as solver(data, rank, **options), for tests of what all must do."""

import functools

import numpy as np

import lrcore
from lrcore._solvers import projected


def without_rank(solver):
    return lambda data, rank, **options: solver(data, **options)


def soft_impute(data, rank, **options):
    values = data.values if isinstance(data, lrcore.Observed) else np.asarray(data, float)
    return lrcore.soft_impute(data, float(np.nanmax(abs(values), initial=0)) or 1, **options)


def svds(data, rank, **options):
    return lrcore.LowRank(*lrcore.svds(np.nan_to_num(data), rank, **options))


WITH_RANK = ["admira", *projected.__all__, "lrmc", "scaled_gd", "isvd", "gauss_newton"]
SOLVERS = {
    **{name: getattr(lrcore, name) for name in WITH_RANK},
    **{name: without_rank(getattr(lrcore, name)) for name in ("complete", "ncarl", "svt")},
    "admira-search": without_rank(lrcore.admira),
    "lrmc-search": without_rank(lrcore.lrmc),
    "isvd-search": without_rank(lrcore.isvd),
    "soft_impute": soft_impute,
    "soft_impute-search": without_rank(lrcore.soft_impute),
    "ncarl-smooth": without_rank(functools.partial(lrcore.ncarl, smooth=True)),
    "svds": svds,
}
