"""``complete`` on real tables, beside cmfrec and scikit-learn's imputers.

Usage: python -m benchmarks.tables [ratings] [sensors] [series] [long] [small] [skewed] [mixed]
                                   [large]
"""

import functools
import itertools
import sys
import warnings
from typing import Any

import numpy as np

import lrcore

from .common import peers
from .common.measuring import best_times, measure_once
from .common.traffic import GAPS, PUBLISHED, STEPS_A_DAY, simple_fills, synthetic_traffic, traffic
from .common.workloads import as_coo, movielens, real_data


def rmse(estimate: Any, truth: Any) -> float:
    return float(np.sqrt(np.mean((estimate - truth) ** 2)))


def hide_a_fifth(table: Any, seed: int) -> tuple[Any, Any]:
    hidden = (np.random.default_rng(seed).random(table.shape) < 0.2) & ~np.isnan(table)
    return np.where(hidden, np.nan, table), hidden


def assess(fit: lrcore.TableFit, rows: Any, cols: Any, truth: Any) -> list[float]:
    """The error, the share that the 90% intervals cover, the rank and the sweeps."""
    low, high = fit.interval(rows, cols)
    covered = float(np.mean((low <= truth) & (truth <= high)))
    return [rmse(fit.predict(rows, cols), truth), covered, fit.rank, fit.n_iter]


def report(name: str, results: list[list[float]]) -> None:
    print(
        "{}: RMSE {:.4f}, {:.1%} covered, rank {:.0f}, {:.0f} sweeps".format(
            name, *np.mean(results, axis=0)
        )
    )


def ratings() -> None:
    train, test = movielens()
    fit = lrcore.complete(train)
    report("MovieLens-100K u1", [assess(fit, test.rows, test.cols, test.values)])

    table = as_coo(train).toarray()
    table[table == 0] = np.nan
    new = np.arange(len(table)) % 5 == 0
    folded, asked = lrcore.complete(table[~new]).transform(table[new]), new[test.rows]
    rows, cols, truth = test.rows[asked], test.cols[asked], test.values[asked]
    print(f"a fifth of the users folded in: {rmse(folded[rows // 5, cols], truth):.4f}")
    print(f"the same users, refitted: {rmse(fit.predict(rows, cols), truth):.4f}")
    jobs = {
        "complete": lambda: lrcore.complete(train),
        "cmfrec": lambda: peers.cmfrec(as_coo(train)),
    }
    print(best_times(jobs, rounds=3))


def sensors() -> None:
    for name in ("birmingham_parking", "ngsim_speed"):
        table, results = np.load(real_data(f"{name}.npz"))["data"], []
        for seed in range(3):
            data, hidden = hide_a_fifth(table, seed)
            rows, cols = np.nonzero(hidden)
            results.append(assess(lrcore.complete(data), rows, cols, table[hidden]))
        report(name, results)


def series() -> None:
    """Traffic, beside the best simple fill, the plain model, and the published mark."""
    for (name, day), gaps in itertools.product(STEPS_A_DAY.items(), GAPS):
        table, lost = traffic(name, gaps)
        data, hidden = np.where(lost, np.nan, table), lost & ~np.isnan(table)
        seconds, _, fit = measure_once(functools.partial(lrcore.complete, data))
        rows, cols = np.nonzero(hidden)
        covered = assess(fit, rows, cols, table[hidden])[1]
        ours, plain = (
            rmse(each.fill()[hidden], table[hidden])
            for each in (fit, lrcore.complete(data, series=False))
        )
        simple, how = min(
            (rmse(filled[hidden], table[hidden]), how)
            for how, filled in simple_fills(data, day).items()
        )
        print(
            f"{name}, {gaps}: RMSE {ours:.4g}, {covered:.1%} covered, {seconds:.1f} s; "
            f"series=False {plain:.4g}, {how} {simple:.4g}, published {PUBLISHED.get((name, gaps))}"
        )


def long() -> None:
    """How time and memory grow with the length of 50 series."""
    for steps in (10_000, 40_000, 160_000):
        seconds, peak, fit = measure_once(
            functools.partial(lrcore.complete, synthetic_traffic(steps))
        )
        print(f"{steps} steps: {seconds:.1f} s, {peak / 1e6:.0f} MB; {fit.message}")


def small() -> None:
    peers.peer("sklearn.experimental.enable_iterative_imputer")
    impute, datasets = peers.peer("sklearn.impute"), peers.peer("sklearn.datasets")
    for name in ("wine", "diabetes", "breast_cancer"):
        table, errors = getattr(datasets, f"load_{name}")().data, []
        mean, deviation = table.mean(axis=0), table.std(axis=0)
        for seed in range(5):
            data, hidden = hide_a_fifth(table, seed)
            # The imputers get standardised columns, which KNN needs. complete gets the raw ones.
            filled = [(lrcore.complete(data).fill() - mean) / deviation]
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                for imputer in (impute.KNNImputer(), impute.IterativeImputer(random_state=0)):
                    filled.append(imputer.fit_transform((data - mean) / deviation))
            errors.append([rmse(x[hidden], ((table - mean) / deviation)[hidden]) for x in filled])
        print(
            "{}: complete {:.3f}, KNN {:.3f}, iterative {:.3f}".format(
                name, *np.mean(errors, axis=0)
            )
        )


def skewed() -> None:
    """GDP by country and year, beside each country's linear interpolation."""
    pandas = peers.peer("pandas")
    long = pandas.read_csv(real_data("gapminder.csv"))
    table = long.pivot_table("gdp", "country", "year").to_numpy()
    for seed in range(3):
        data, hidden = hide_a_fifth(table, seed)
        fit, truth = lrcore.complete(data), table[hidden]
        rows, cols = np.nonzero(hidden)
        between = pandas.DataFrame(data).interpolate(axis=1, limit_direction="both").to_numpy()
        ours, theirs = (np.nanmedian(abs(x[hidden] / truth - 1)) for x in (fit.fill(), between))
        print(
            f"GDP: median error {ours:.2%}, {np.sum(fit.fill() < 0)} negative, "
            f"{assess(fit, rows, cols, truth)[1]:.1%} covered; interpolation {theirs:.2%}"
        )


def mixed() -> None:
    """Loan applications, beside the mode, and beside the numeric columns by themselves."""
    table = peers.peer("pandas").read_csv(real_data("credit_data.csv"))
    numbers = table.select_dtypes("number")
    text = table.drop(columns=numbers.columns)
    for seed in range(3):
        data = table.mask(np.random.default_rng(seed).random(table.shape) < 0.2)
        hidden, filled = data.isna() & table.notna(), lrcore.complete(data).fill()
        wrong = [
            (x[text.columns] != text).to_numpy()[hidden[text.columns]].mean()
            for x in (filled, data.fillna(data.mode().iloc[0]))
        ]
        errors = [
            rmse(
                ((x[numbers.columns] - numbers) / numbers.std()).to_numpy()[
                    hidden[numbers.columns]
                ],
                0,
            )
            for x in (filled, lrcore.complete(data[numbers.columns]).fill())
        ]
        print(
            "credit: {:.1%} wrong, mode {:.1%}; RMSE {:.3f}, alone {:.3f}".format(*wrong, *errors)
        )


def large() -> None:
    """Synthetic ratings of rank 10, with 140 per user."""
    for users in (7_000, 21_000, 71_500):
        data, _ = lrcore.datasets.make_completion(
            (users, users // 7), 10, fraction=980 / users, noise=0.7
        )
        seconds, peak, fit = measure_once(functools.partial(lrcore.complete, data))
        print(f"{len(data)} entries: {seconds:.1f} s, {peak / 1e9:.2f} GB; {fit}")


if __name__ == "__main__":
    for part in (ratings, sensors, series, long, small, skewed, mixed, large):
        if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            part()
