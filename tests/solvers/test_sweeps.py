"""The scoreboard's generated problems, cut small."""

import pytest

from benchmarks.scoreboard import stored, sweeps
from benchmarks.scoreboard.contest import play


@pytest.mark.parametrize("solver", sweeps.SOLVERS)
def test_no_loss_is_silent(solver):
    scores = {seed: play(sweeps.contest(solver, seed, most_cells=10_000)) for seed in range(50)}
    silent = {seed: list(score.losses()) for seed, score in scores.items() if not score.warned}
    assert not any(silent.values()), {seed: why for seed, why in silent.items() if why}
    assert len(silent) > len(scores) / 3


def test_a_change_since_a_stored_run_is_named(tmp_path):
    score = play(sweeps.contest("complete", 0, most_cells=1000))
    stored.write(tmp_path / "run.json", {"same": score, "worse": score})
    now = {"same": score, "worse": score._replace(error=2 * score.error)}
    (change,) = stored.changes(stored.read(tmp_path / "run.json"), now)
    assert change.startswith("worse: error")
