"""Print Tables II and III of Xue, Yuan, Ma and Ma, "TARM", beside lrcore's results.

    python -m benchmarks.tarm_tables [--seeds 10] [--solvers tarm rcg] [--table II] [--rows 0 1]

A cell gives the mean iterations to a squared relative error of 1e-6, over the trials that reached
it, and how many did. The whole of both tables takes hours; choose rows and solvers for less.
"""

import argparse
import statistics
import warnings
from typing import Any, NamedTuple

import lrcore

SOLVERS = ("tarm", "rcg", "niht", "rgrad", "svp", "admira")
MAX_ITER = 1000


class Row(NamedTuple):
    side: int
    share: float
    rank: int
    paper: str  # TARM, RCG, NIHT and RGrad: iterations, then successes if under 10; "-" for none.


TABLES = {
    "II": [  # Partial DCT
        Row(1000, 0.1, 20, "14 14 38.2 38"),
        Row(1000, 0.07, 20, "23 23.7 96.8 95.9"),
        Row(1000, 0.05, 20, "54.4 60.2 - -"),
        Row(1000, 0.045, 20, "96.2 119.4 - -"),
        Row(1000, 0.042, 20, "198:9 - - -"),
        Row(1000, 0.1, 30, "24 25 105 105"),
        Row(1000, 0.2, 50, "16 17 51 51"),
    ],
    "III": [  # Completion
        Row(500, 0.2, 10, "10.2 9.6 18.7 17.5"),
        Row(500, 0.12, 10, "20.7 17.5 49.8 32.2"),
        Row(500, 0.05, 10, "199.3:6 - - -"),
        Row(1000, 0.12, 10, "10 9 17.2 15.1"),
        Row(1000, 0.06, 10, "21.6 18.4 52.1:8 37"),
        Row(1000, 0.026, 10, "195.5:8 - - -"),
        Row(1000, 0.12, 20, "14.4 14 35.7 28.5"),
        Row(1000, 0.06, 20, "48.1 48.9 295:2 185:9"),
        Row(1000, 0.045, 20, "185:7 - - -"),
        Row(2000, 0.12, 40, "15 13 31.7 29"),
        Row(2000, 0.06, 40, "45.4 38.6 230:8 174.6"),
        Row(2000, 0.044, 40, "145.5 - - -"),
    ],
}


def iterations_to_success(solver: str, table: str, row: Row, seed: int) -> int | None:
    shape = row.side, row.side
    data: Any
    operator = None
    if table == "III":
        data, truth = lrcore.datasets.make_completion(
            shape, row.rank, fraction=row.share, random_state=seed
        )
    else:
        truth = lrcore.datasets.make_low_rank(shape, row.rank, random_state=seed)
        operator = lrcore.operators.PartialDCT(shape, round(row.share * row.side**2), seed)
        data = operator.forward(truth)
    goal = 1e-3 * truth.norm()

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", lrcore.ConvergenceWarning)
        warnings.simplefilter("ignore", lrcore.UnderdeterminedWarning)
        fit = getattr(lrcore, solver)(
            data,
            row.rank,
            operator=operator,
            max_iter=MAX_ITER,
            callback=lambda step: step.residual < 0.01 and (step - truth).norm() <= goal,
        )
    return fit.n_iter if fit.status == "stopped" else None


def paper_cell(solver: str, row: Row) -> str:
    cell = dict(zip(SOLVERS, row.paper.split(), strict=False)).get(solver)
    if cell is None or cell == "-":
        return "fails" if cell else "not run"
    iterations, _, successes = cell.partition(":")
    return f"{iterations} ({successes or 10}/10)"


def our_cell(solver: str, table: str, row: Row, seeds: int) -> str:
    trials = [iterations_to_success(solver, table, row, seed) for seed in range(seeds)]
    counts = [count for count in trials if count is not None]
    mean = f"{statistics.mean(counts):.1f}" if counts else "fails"
    return f"{mean} ({len(counts)}/{seeds})"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--solvers", nargs="+", choices=SOLVERS, default=SOLVERS)
    parser.add_argument("--table", nargs="+", choices=TABLES, default=TABLES)
    parser.add_argument("--rows", nargs="+", type=int, help="positions in the table, from 0")
    options = parser.parse_args()

    print(f"{'table':6}{'side':>5}{'share':>7}{'rank':>5}  {'solver':8}{'paper':16}lrcore")
    for table in options.table:
        for position, row in enumerate(TABLES[table]):
            if options.rows is not None and position not in options.rows:
                continue
            for solver in options.solvers:
                label = f"{table:6}{row.side:5}{row.share:7}{row.rank:5}  {solver:8}"
                ours = our_cell(solver, table, row, options.seeds)
                print(f"{label}{paper_cell(solver, row):16}{ours}", flush=True)


if __name__ == "__main__":
    main()
