"""The largest gap, over the iterations, between state evolution and the mean of real runs."""

import warnings

import numpy as np

import lrcore

# The shapes, rank, share measured, iterations and trials for each operator.
_SET_UPS = {
    "orthogonal": ({"square": (600, 600), "wide": (400, 900)}, 12, 0.1, 15, 4),
    "gaussian": ({"square": (100, 100), "wide": (80, 125)}, 4, 0.35, 12, 16),
}


class StateEvolution:
    timeout = 600
    unit = "dB"
    params = (tuple(_SET_UPS), ("square", "wide"), (0.0, 0.03))
    param_names = ("operator", "shape", "noise")

    def track_largest_gap(self, operator: str, aspect: str, noise: float) -> float:
        shapes, rank, share, n_iter, trials = _SET_UPS[operator]
        shape = shapes[aspect]
        count = round(share * shape[0] * shape[1])
        orthogonal = operator == "orthogonal"
        make = lrcore.operators.PartialDCT if orthogonal else lrcore.operators.Gaussian
        runs = [_errors(make(shape, count, k), rank, noise, n_iter, k) for k in range(trials)]
        predicted = lrcore.state_evolution(
            shape,
            rank,
            count,
            operator="orthogonal" if orthogonal else "gaussian",
            noise=noise,
            n_iter=n_iter,
        )
        return float(abs(10 * np.log10(np.mean(runs, axis=0) / predicted.error)).max())


def _errors(
    A: lrcore.operators.Operator, rank: int, noise: float, n_iter: int, seed: int
) -> list[float]:
    random = np.random.default_rng(seed)
    truth = lrcore.datasets.make_low_rank(A.shape, rank, random_state=random)
    y = A.forward(truth)
    y += noise * np.sqrt(np.mean(y**2)) * random.standard_normal(len(y))
    steps: list[lrcore.Fit] = []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", lrcore.ConvergenceWarning)
        lrcore.tarm(y, rank, operator=A, tol=0, max_iter=n_iter, callback=steps.append)
    return [((step - truth).norm() / truth.norm()) ** 2 for step in steps]
