"""complete on 100 million ratings beside N4's 10 million: time and peak memory per entry.

Usage: python -m benchmarks.many_ratings
"""

from typing import Any

import lrcore

from .common import noisy
from .common.measuring import measure_once


def cost_per_entry(name: str, train: Any, test: Any) -> tuple[float, float]:
    """Prints the costs, and returns the seconds and the bytes above the input."""
    seconds, peak, fit = measure_once(lambda: lrcore.complete(train))
    error = noisy.rating_error(fit.predict(test.row, test.col), test)
    print(
        f"{name}: {train.nnz:,} entries fitted, {fit.n_iter} sweeps, rank {fit.rank}, "
        f"test RMSE {error:.4f}; {seconds:.1f} s, {1e9 * seconds / train.nnz:.0f} ns per entry; "
        f"{peak / 1e9:.2f} GB above the input, {peak / train.nnz:.0f} bytes per entry",
        flush=True,
    )
    return seconds / train.nnz, peak / train.nnz


def main() -> None:
    small = cost_per_entry("N4", *noisy.ratings())
    # The shape of the Netflix Prize's data.
    large = cost_per_entry("100 million", *noisy.ratings((480_000, 17_800), 10**8))
    time, memory = large[0] / small[0], large[1] / small[1]
    print(f"Per entry: {time:.2f} times N4's time and {memory:.2f} times its memory")


if __name__ == "__main__":
    main()
