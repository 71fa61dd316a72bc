"""A solver on shards, here one to a thread, takes the steps that it takes on the whole."""

import functools
import queue
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import numpy as np
import pytest

import lrcore
from helpers import corrupt, gaussian_matrix, hide, relative_error, with_spectrum
from lrcore._base.runtime import serial_blas
from lrcore._base.types import Settings
from lrcore._cluster.member import _stacked
from lrcore._cluster.table_shards import TablePiece, load_table
from lrcore._cluster.tree import Tree
from lrcore._engine.coverage import Coverage
from lrcore._engine.problem import Completion
from lrcore._engine.run import Run
from lrcore._input.mask import load_mask
from lrcore._input.matrices import dense_entries
from lrcore._input.observations import DenseObservations, ListedObservations
from lrcore._results.source import Source
from lrcore._solvers.admira import AdmiraJob
from lrcore._solvers.complete import CompleteJob
from lrcore._solvers.lrmc import LrmcJob
from lrcore._solvers.table_report import Report

SEED = 0


def in_team(size, work, sent=None):
    """work(team) for each member. `sent` gains the bytes of each array that one sends another."""
    boxes = {(a, b): queue.SimpleQueue() for a in range(size) for b in range(size)}

    def member(index):
        def send(other, message):
            if sent is not None:
                sent[index] += getattr(message, "nbytes", 0)
            boxes[other, index].put(message)

        return work(Tree(index, size, send, lambda other: boxes[index, other].get(timeout=20)))

    with ThreadPoolExecutor(size) as pool, serial_blas:
        return list(pool.map(member, range(size)))


def on_shards(data, bounds, load, tol=1e-9, max_iter=2000, sent=None):
    """The matrix, the status and the history. Every member must report the same."""
    parts = [data[a:b] for a, b in pairwise([0, *bounds, len(data)])]

    def work(team):
        return load(parts[team.index], team)(None, Settings(tol, max_iter, SEED, threads=1))

    solutions = in_team(len(parts), work, sent)
    (_, s, V), status, history = solutions[0].triplet, solutions[0].status, solutions[0].history
    for other in solutions:
        np.testing.assert_equal(
            (*other.triplet[1:], other.status, other.history), (s, V, status, history)
        )
    U = np.concatenate([solution.triplet[0] for solution in solutions])
    return (U * s) @ V.conj().T, status, history


def admira(shape, rank, refine=True, max_residual=None):
    job = AdmiraJob(refine, max_residual, stop_at_noise=True)
    job.set_rank(rank, shape)

    def load(part, team):
        listed = ListedObservations(dense_entries("data", part))
        return job.load(Completion(listed, Source(), team), 1)[0]

    return load


def lrmc(shape, rank):
    def load(part, team):
        problem = Completion(DenseObservations(part), Source(), team)
        return LrmcJob(shape, rank, None, None).load(problem, 1, SEED)[0]

    return load


def assert_same_steps(found, fit, accuracy):
    matrix, status, history = found
    assert status == fit.status
    assert relative_error(matrix, fit.to_array()) < accuracy
    steps = min(6, len(history), fit.n_iter)
    np.testing.assert_allclose(history[:steps], fit.history[:steps], rtol=1e-2, atol=1e-6)
    assert abs(len(history) - fit.n_iter) <= 2 + 0.2 * fit.n_iter


@pytest.mark.parametrize("size", range(1, 10))
def test_tree_keeps_the_order(size):
    found = in_team(size, lambda team: (team.combine([team.index], list.__add__), team.before(2)))
    assert found == [(list(range(size)), 2 * k) for k in range(size)]


def noise(shape, size):
    return size * np.random.default_rng(5).standard_normal(shape)


TRUTH = gaussian_matrix((150, 120), 3)
ADMIRA_CASES = {
    "sweeps": (hide(TRUTH, 0.4), 3, {}),
    "few observations": (hide(TRUTH, 0.13), 3, {}),
    "ill-conditioned": (hide(with_spectrum((150, 120), [1, 1e-2, 1e-4]), 0.4), 3, {}),
    "noise": (hide(TRUTH + noise(TRUTH.shape, 0.1), 0.4), 3, {}),
    "rank too high": (hide(TRUTH, 0.5), 5, {}),
    "high rank": (hide(gaussian_matrix((150, 120), 30), 0.9), 30, {}),
    "chosen rank": (hide(TRUTH + noise(TRUTH.shape, 0.1), 0.4), None, {}),
    "bounded residual": (hide(TRUTH, 0.4), None, {"max_residual": 1e-3}),
    "paper": (hide(TRUTH + noise(TRUTH.shape, 0.1), 0.8), 3, {"refine": False}),
    "complex": (hide(TRUTH + 1j * gaussian_matrix(TRUTH.shape, 1, 3), 0.5), 4, {}),
    "one shard far larger": (
        hide(TRUTH * 1e150 * (1 + 9 * (np.arange(150) > 99))[:, None], 0.6),
        3,
        {},
    ),
    "wide": (gaussian_matrix((4, 50), 4), 4, {}),
    "narrow": (gaussian_matrix((50, 3), 2), 3, {}),
}


@pytest.mark.parametrize("case", ADMIRA_CASES)
def test_admira(case):
    data, rank, options = ADMIRA_CASES[case]
    bounds = [1, 2] if len(data) < 9 else [1, len(data) // 5, 2 * len(data) // 3]
    fit = lrcore.admira(data, rank, **options)
    found = on_shards(data, bounds, admira(data.shape, rank, **options))
    assert_same_steps(found, fit, 1e-7 if fit.status == "tolerance" else 1e-4)


@pytest.mark.parametrize("rank", [3, None])
@pytest.mark.parametrize("kind", ["cells", "even within shards", "zeros"])
def test_admira_with_weights(kind, rank):
    random, bounds = np.random.default_rng(1), [20, 25, 100]
    weights = 10 ** random.uniform(-1, 1, TRUTH.shape)
    if kind == "even within shards":
        weights[:100], weights[100:] = 1, 30
    data = hide(TRUTH + noise(TRUTH.shape, 0.1) / weights**0.5, 0.4)
    data[20:25] = np.nan
    if kind == "zeros":
        weights[110::3, ::2], data[110::3, ::2] = 0, data[110::3, ::2] + 100
    job = AdmiraJob(True, None, stop_at_noise=True)
    job.set_rank(rank, data.shape)

    def load(part, team):
        problem = Completion(ListedObservations(dense_entries("data", part)), Source(), team)
        problem.weights = np.split(weights, bounds)[team.index][~np.isnan(part)]
        return job.load(problem, 1)[0]

    with pytest.warns(lrcore.UnderdeterminedWarning):
        fit = lrcore.admira(data, rank, weights=weights)
    assert_same_steps(on_shards(data, bounds, load), fit, 1e-4)


@pytest.mark.parametrize("shape", [(300, 10), (150, 120), (900, 700)])
@pytest.mark.parametrize("form", ["plain", "logged", "bounded", "weighted"])
def test_complete(shape, form):
    truth = gaussian_matrix(shape, 3) + 5
    data = hide(truth + noise(shape, 0.3), 0.8 if shape[1] < 99 else 0.3)
    options = {
        "plain": {},
        "logged": {},
        "bounded": {"bounds": (2, 8)},
        "weighted": {"weights": 10 ** np.random.default_rng(0).uniform(-1, 1, shape)},
    }[form]
    if form == "logged":
        truth, data = np.exp(truth / 2), np.exp(data / 2)
    if form == "bounded":
        truth, data = truth.clip(2, 8), data.clip(2, 8)
    job = CompleteJob(Run("complete", {}), bounds=options.get("bounds"))
    job.prepare(shape, 0, None, {}, ())
    rows = [slice(*ends) for ends in pairwise([0, 1, 70, 100, len(data)])]

    def work(team):
        own = rows[team.index]
        problem = Completion(ListedObservations(dense_entries("data", data[own])), Source(), team)
        if form == "weighted":
            problem.weights = options["weights"][own][~np.isnan(data[own])]
        return load_table(job, problem, 1, 0)[0](None, Settings(2e-3, 2000, 0, threads=1))

    pieces = in_team(len(rows), work)
    assert len({piece.checksum() for piece in pieces}) == 1
    found = functools.reduce(TablePiece.above, pieces).found()
    shared = Report(data.dtype, Source(), {}, None, None, ()).finished(found)
    fit, matrix = lrcore.complete(data, **options), shared.to_array()
    assert (shared.status, shared.plan.columns) == (fit.status, fit.plan.columns)
    assert (fit.plan.columns[0].scale == "log") == (form == "logged")
    assert relative_error(matrix, fit.to_array()) < 0.2 * relative_error(fit.to_array(), truth)


@pytest.mark.parametrize(("observed", "dtype"), [(1, "f8"), (0.6, "f4"), (0.2, "f8"), (1, "c16")])
@pytest.mark.parametrize("deviation", [0, 0.01])
@pytest.mark.parametrize("rank", [3, None])
def test_lrmc(rank, observed, dtype, deviation):
    truth = gaussian_matrix((300, 250), 3)
    data = hide(corrupt(truth + noise(truth.shape, deviation)), observed).astype(dtype)
    fit = lrcore.lrmc(data, rank, tol=1e-6)
    assert_same_steps(on_shards(data, [1, 70, 200], lrmc(data.shape, rank), tol=1e-6), fit, 1e-4)


def test_a_shard_may_be_empty():
    data = hide(TRUTH, 0.4)
    data[20:25] = np.nan
    with pytest.warns(lrcore.UnderdeterminedWarning):
        fit = lrcore.admira(data)
    assert_same_steps(on_shards(data, [20, 25], admira(data.shape, None)), fit, 1e-7)


@pytest.mark.parametrize("seed", range(10))
def test_coverage_of_stacked_shards(seed):
    data = hide(np.ones((40, 30)), 0.04, seed)

    def coverage(part):
        return Coverage.of_mask(load_mask(dense_entries("data", part), 1, 1))

    whole = coverage(data)
    stacked = functools.reduce(_stacked, map(coverage, np.split(data, [1, 9, 25])))
    assert stacked.pieces == whole.pieces > 1
    for ours, theirs in zip(
        (*stacked.rows, *stacked.cols), (*whole.rows, *whole.cols), strict=True
    ):
        np.testing.assert_array_equal(ours, theirs)


@pytest.mark.parametrize("observed", [0.05, 0.2])
@pytest.mark.parametrize("solver", ["admira", "lrmc"])
def test_bytes_per_iteration_match_the_manual(solver, observed):
    (m, n), rank, shards = (1500, 2000), 4, 3
    data = hide(gaussian_matrix((m, n), rank), observed).astype("f4")
    load = admira(data.shape, rank) if solver == "admira" else lrmc(data.shape, rank)
    totals = []
    for iterations in (4, 6):
        sent = defaultdict(int)
        on_shards(data, [500, 1000], load, tol=0, max_iter=iterations, sent=sent)
        totals.append(sum(sent.values()))
    message = 4 * n * rank if solver == "admira" else 4 * n * (rank + 1) + 60_000
    assert (totals[1] - totals[0]) / 2 == pytest.approx(2 * (shards - 1) * message, rel=0.25)
