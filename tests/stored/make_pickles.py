"""Pickles one of each public type with the installed lrcore, beside what it then answers.

Usage: python tests/stored/make_pickles.py tests/stored/pickles-N [NAME ...]
"""

import contextlib
import functools
import pickle
import sys
from pathlib import Path

import dask.array
import numpy as np
import pandas as pd
import scipy.sparse

import lrcore
from lrcore import operators
from lrcore.sklearn import PCA, LowRankImputer, RobustPCA, TruncatedSVD


def tables():
    """A noisy 20 x 12 table of rank 2: whole, with gaps, and with one outlier."""
    random = np.random.RandomState(0)  # Its stream is frozen.
    whole = random.randn(20, 2) @ random.randn(2, 12) + 0.01 * random.randn(20, 12)
    spoilt = whole.copy()
    spoilt[4, 2] += 50
    return whole, np.where(random.rand(20, 12) < 0.1, np.nan, whole), spoilt


def seasonal():
    _, gappy, spoilt = tables()
    return np.tile(gappy[:5], (8, 1)) + spoilt[:, :1].repeat(2, 0) / 9


def make():
    whole, gappy, spoilt = tables()
    # Labels of plain objects and integers, so that any version of pandas can read them.
    frame = pd.DataFrame(
        gappy, pd.Index(range(100, 120)), pd.Index(list("abcdefghijkl"), dtype=object)
    )
    rows, cols = np.nonzero(~np.isnan(gappy))
    long = pd.DataFrame({0: rows + 100, 1: cols + 500, 2: gappy[rows, cols]})
    fit, low_rank = lrcore.admira(gappy, 2), lrcore.datasets.make_low_rank((20, 12), 2)
    functions = [getattr(lrcore, name) for name in lrcore.__all__]
    return {
        "low_rank": low_rank,
        "linear_operator": low_rank.as_linear_operator(),
        "low_rank_plus_sparse": low_rank + scipy.sparse.csr_array(np.eye(20, 12)),
        "fit": fit,
        "position_fit": lrcore.locate(np.linalg.norm(whole[:6, None, :2] - whole[:6, :2], axis=2)),
        "signal_fit": lrcore.hankel(pd.Series([1, 2, 4, None, 16, 32, 64])),
        "rank_one": operators.RankOne(whole.T, scipy.sparse.csr_array(whole[:12])),
        "labelled_fit": lrcore.admira(frame, 2),
        "table_fit": lrcore.complete(frame),
        "table_fit_by_id": lrcore.complete(lrcore.Observed.from_frame(long, 0, 1, 2)),
        "weighted_fit": lrcore.complete(frame, weights=1 + np.arange(240).reshape(20, 12) % 7),
        "series_fit": lrcore.complete(seasonal()),
        "gaussian_fit": lrcore.complete(gappy, model="gaussian"),
        "graph_fit": lrcore.ncarl(gappy),
        "robust_fit": lrcore.lrmc(spoilt, 2),
        "trimmed_fit": lrcore.scaled_gd(spoilt, 2, outlier_fraction=0.1),
        "cluster_fit": lrcore.dask.admira(dask.array.from_array(gappy), 2),
        "robust_cluster_fit": lrcore.dask.lrmc(dask.array.from_array(spoilt), 2),
        "top_k": fit.top_k([0, 1], 1),
        "observed": lrcore.Observed.from_frame(long, 0, 1, 2),
        "schedule": lrcore.Schedule((1.0, 2.0), (1.5, 0.5)),
        "state_evolution": lrcore.state_evolution((20, 12), 2, 150, n_iter=5),
        "mask": operators.Mask(rows[:9], cols[:9], whole.shape),
        "dense": operators.Dense(np.eye(240)[:2], whole.shape),
        "gaussian": operators.Gaussian(whole.shape, 2),
        "partial_dct": operators.PartialDCT(whole.shape, 9),
        "own_operator": operators.from_linear_operator(np.eye(240)[:2], whole.shape),
        "imputer": LowRankImputer().fit(gappy),
        "series_imputer": LowRankImputer(series=True).fit(seasonal()),
        "pca": PCA(2, whiten=True, scale=True).fit(whole),
        "pca_of_gaps": PCA(2).fit(gappy),
        "robust_pca": RobustPCA(2).fit(spoilt),
        "truncated_svd": TruncatedSVD(2).fit(whole),
        "names": [found for found in functions if callable(found)],
        "partial": functools.partial(lrcore.admira, rank=2),
    }


def answers(thing):
    """Arrays that depend on all of its state."""
    whole, gappy, _ = tables()
    if isinstance(thing, lrcore.LowRank):
        yield thing.to_array()
    if isinstance(thing, lrcore.PositionFit | lrcore.SignalFit):
        yield from (thing.history, thing.fill())
    elif isinstance(thing, lrcore.Fit):
        yield from (thing.history, thing.residual, thing.converged, thing.transform(gappy[:3]))
        by_id = thing.col_labels is not None and thing.col_labels[0] == 500
        cell = (103, 505) if by_id else (3, 5)
        yield thing.predict(*cell)
        if type(thing).__name__ in ("Fit", "TableFit", "GraphFit"):
            yield from (thing.fill(), thing.top_k([cell[0]], 1).values)
    if isinstance(thing, lrcore.TableFit):
        yield thing.interval(*cell)
        with contextlib.suppress(ValueError):  # Unless it has weights.
            yield thing.interval(*cell, weights=5)
    if isinstance(thing, lrcore.RobustFit):
        yield thing.outliers.toarray()
    if isinstance(thing, lrcore.GraphFit):
        yield thing.graph.toarray()
    if isinstance(thing, scipy.sparse.linalg.LinearOperator):
        yield from (thing @ np.ones(12), lrcore.svds(thing, 1)[1])
    if isinstance(thing, tuple):
        yield from (thing.cols, thing.values)
    if isinstance(thing, lrcore.Observed):
        yield from (thing.rows, thing.cols, thing.values, thing.shape)
    if isinstance(thing, lrcore.Schedule):
        yield from (thing.thresholds, thing.steps)
    if isinstance(thing, lrcore.StateEvolution):
        yield from (thing.error, thing.min_measurements)
    if isinstance(thing, operators.Operator):
        yield thing.adjoint(thing.forward(whole))
    if isinstance(thing, LowRankImputer | PCA | RobustPCA | TruncatedSVD):
        yield thing.transform(gappy)
    if isinstance(thing, LowRankImputer) and thing.fit_.shape[0] == 40:
        yield thing.transform(seasonal())
    if isinstance(thing, PCA):
        yield thing.inverse_transform(whole[:, :2])
    if isinstance(thing, list):
        yield [found is getattr(lrcore, found.__name__) for found in thing]
    if isinstance(thing, functools.partial):
        yield thing(gappy).rank


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    folder.mkdir()
    expected = {}
    for name, thing in make().items():
        if sys.argv[2:] and name not in sys.argv[2:]:
            continue
        stored = pickle.dumps(thing, protocol=4)
        (folder / f"{name}.pickle").write_bytes(stored)
        found = answers(pickle.loads(stored))
        expected |= {f"{name}-{k}": np.asarray(value, float) for k, value in enumerate(found)}
    np.savez_compressed(folder / "answers.npz", **expected)
