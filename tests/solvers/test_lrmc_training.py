"""Learned schedules: their gradient, their use, and their file."""

import json
from pathlib import Path

import numpy as np
import pytest

import lrcore
from helpers import iterations_to
from lrcore import Schedule
from lrcore._base.runtime import serial_blas
from lrcore._solvers.training import unrolled
from lrcore.datasets import make_corrupted

STORED = Path(__file__).parents[1] / "stored"


@pytest.fixture(scope="module")
def schedule():
    return lrcore.train_lrmc([make_corrupted((200, 200), 3, random_state=100)], 3)


def mean_iterations(schedule, seeds=range(6)):
    problems = (make_corrupted((200, 200), 3, random_state=seed) for seed in seeds)
    return np.mean(
        [
            iterations_to(1e-6, truth.to_array(), lrcore.lrmc, data, 3, schedule=schedule)
            for data, truth in problems
        ]
    )


@pytest.mark.parametrize(("shape", "observed"), [((60, 50), 1), ((50, 90), 0.7), ((90, 50), 0.7)])
def test_gradient_agrees_with_finite_differences(shape, observed):
    data, truth = make_corrupted(shape, 3, fraction=observed)
    logs = np.random.default_rng(0).normal([-0.7, 0], 0.1, (5, 2))
    with serial_blas:
        example = unrolled(data, truth, 3, 5, np.random.default_rng(0), 1, "data")
        gradient = example.evaluate(np.exp(logs), threads=1).gradient
        up, down = (
            np.array(
                [
                    example.evaluate(np.exp(logs + h * e), threads=1).loss
                    for e in np.eye(10).reshape(10, 5, 2)
                ]
            )
            for h in (1e-7, -1e-7)
        )
    assert abs(gradient).min() > 1e-4
    np.testing.assert_allclose(gradient, (up - down) / 2e-7, rtol=1e-4, atol=1e-6)


def test_the_loss_is_the_solvers_own_error():
    data, truth = make_corrupted((90, 80), 2)
    layers = Schedule([0.5, 1, 0.8, 1.5], [1.2, 0.9, 1.1, 1])
    with serial_blas:
        example = unrolled(data, truth, 2, 4, np.random.default_rng(0), 1, "data")
        loss = example.evaluate(np.column_stack([layers.thresholds, layers.steps]), threads=1).loss
    listed = lrcore.Observed(*np.indices(data.shape).reshape(2, -1), data.ravel())
    options = {"random_state": np.random.default_rng(0), "callback": lambda fit: fit.n_iter == 4}
    fit = lrcore.lrmc(listed, 2, schedule=layers, **options)
    assert np.exp(loss) == pytest.approx((fit - truth).norm() / truth.norm(), rel=1e-6)


def test_training_saves_iterations_on_unseen_problems(schedule):
    assert len(schedule) == 10
    assert mean_iterations(schedule) <= mean_iterations(None) - 1.5


@pytest.mark.parametrize("seed", range(4))
def test_training_needs_no_truth(seed):
    data, _ = make_corrupted((200, 200), 3, dtype=np.float32, random_state=100 + seed)
    schedule = lrcore.train_lrmc([data], 3, random_state=seed)
    assert mean_iterations(schedule) <= mean_iterations(None) - 1.5


@pytest.mark.parametrize(
    ("shape", "rank", "scale", "options"),
    [
        ((700, 700), 3, 1e-8, {}),
        ((100, 900), 1, 1e8, {}),
        ((300, 300), 15, 1, {}),
        ((300, 300), 3, 1, {"outlier_fraction": 0.4}),
        ((400, 400), 3, 1, {"fraction": 0.2, "outlier_size": 100}),
        ((300, 300), 5, 1, {"condition_number": 100}),
    ],
)
def test_a_schedule_carries_over(schedule, shape, rank, scale, options):
    data, truth = make_corrupted(shape, rank, **options)
    fit = lrcore.lrmc(scale * data, rank, schedule=schedule)
    assert (fit / scale - truth).norm() < 1e-7 * truth.norm()
    assert fit.n_iter < 1.3 * lrcore.lrmc(data, rank).n_iter


def test_tiny_thresholds_do_not_pass_for_convergence():
    data, truth = make_corrupted((150, 150), 2)
    fit = lrcore.lrmc(data, 2, schedule=Schedule([1e-300] * 5, [1] * 5))
    assert (fit - truth).norm() < 1e-7 * truth.norm()


@pytest.mark.parametrize(
    ("problems", "error", "text"),
    [
        ([], ValueError, "empty"),
        (np.ones((5, 5)), TypeError, r"pass \[data\]"),
        ([(np.ones((5, 5)),)], ValueError, "tuple of 1"),
        ([(np.ones((5, 5)), np.ones((5, 4)))], ValueError, r"problems\[0\]: truth must have"),
        ([np.zeros((5, 5))], ValueError, "nothing to learn"),
        ([np.ones((5, 5))], ValueError, "ends at rank 1"),
    ],
)
def test_bad_problems(problems, error, text):
    with pytest.raises(error, match=text):
        lrcore.train_lrmc(problems, 2)


def test_a_saved_schedule_loads_exactly(schedule, tmp_path):
    schedule.save(tmp_path / "schedule.json")
    assert Schedule.load(tmp_path / "schedule.json") == schedule
    assert [path.name for path in tmp_path.iterdir()] == ["schedule.json"]


def test_version_1_still_loads():
    assert Schedule.load(STORED / "schedule-1.json") == Schedule((0.5, 1.125), (1.25, 1.0))


GOOD = json.loads((STORED / "schedule-1.json").read_text())


@pytest.mark.parametrize(
    ("content", "text"),
    [
        (b"", "damaged"),
        (b"\x93NUMPY\xff", "damaged"),
        (b"[" * 100_000, "damaged"),
        (json.dumps(GOOD)[:-9].encode(), "damaged"),
        ([1, 2], "not a schedule"),
        (GOOD | {"version": 2}, "newer.*upgrade"),
        (GOOD | {"version": "1"}, "damaged"),
        (GOOD | {"steps": [1.0]}, "damaged"),
        (GOOD | {"steps": [1.0, float("nan")]}, r"damaged: steps\[1\]"),
        (GOOD | {"steps": [1.0, 10**400]}, "damaged"),
        (GOOD | {"thresholds": None}, "damaged"),
        ({"format": GOOD["format"], "version": 1}, "damaged: it has no"),
    ],
    ids=range(12),
)
def test_damaged_and_newer_files(content, text, tmp_path):
    path = tmp_path / "file.json"
    path.write_bytes(content if isinstance(content, bytes) else json.dumps(content).encode())
    with pytest.raises(ValueError, match=text):
        Schedule.load(path)
