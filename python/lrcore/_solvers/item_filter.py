"""A low-rank map from the items that a user has picked to a score for every item.

With C and D for the users' and the items' numbers of clicks, the clicks X are scaled to
C^-u X D^-a, which has singular values s and right vectors V. A user with clicks x scores

    x D^-a V diag(g) V' D^(a + tilt) / (1 - leverage) + popularity * D / users.

The gains g fall with s. A ridge regression of each item on all items has g = s^2 / (s^2 + ridge),
which is steepness 1 here. Leaving the item out of its own regression divides its column by
1 - leverage, where the leverages are the diagonal of V diag(g) V'.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .._base.types import Array
from .._engine.options import Options
from .._input.arrays import row_blocks
from .._input.coordinates import Entries
from .._results.fit import Solution
from .._results.list_fit import ListFit, as_strengths
from .svds import partial_svd

# u and a. At 0, the busiest users and items would own the leading vectors. At 1/2, small cliques
# of rare items would.
_USER_POWER, _ITEM_POWER = 1 / 3, 1 / 3
# The gains vary slowly with s, so it does no harm that vectors of like values are mixed.
_TOLERANCE = 0.1
# An item that only its own vector explains has a leverage near 1, and only rounding to divide.
_MOST_LEVERAGE = 0.99
_USERS_AT_A_TIME = 2**14  # Their products then take well under the second that Ctrl-C may wait.


class Settings(NamedTuple):
    knee: float  # The share of the terms whose gain is over a half. At zero there are no terms.
    steepness: float
    tilt: float  # Towards popular items, or away.
    popularity: float  # Never zero, since it ranks for users of whom nothing is known.
    count_power: float  # See as_strengths.


class ItemFilter:
    def __init__(
        self, clicks: Entries, rank: int, random: np.random.Generator, threads: int
    ) -> None:
        self.rank, scaled = rank, as_strengths(clicks, 1, 0)
        by_user, by_item = (
            np.diff(scaled.indptr),
            np.bincount(clicks.cols, minlength=clicks.shape[1]),
        )
        self._shares = by_item / np.count_nonzero(by_user)
        self._counts = by_item.clip(1) / by_item.max()
        scales = (self._counts**-_ITEM_POWER).astype(np.float32)
        scaled.data *= (by_user.clip(1) ** -_USER_POWER).astype(np.float32).repeat(by_user)
        scaled.data *= scales[clicks.cols]
        options: Options = {"tol": _TOLERANCE, "random_state": random, "n_threads": threads}
        self._svd = partial_svd(scaled, rank, options, scores=False).fit
        # The last term would have no gain, so popularity takes its place. Vectors of zero value are
        # arbitrary, and may involve items that nobody has picked.
        self._V = self._svd.Vt[:-1].T * (by_item > 0)[:, None]
        self._inward = np.ascontiguousarray(self._V * scales[:, None])

    def coordinates(self, strengths: Any) -> Array:
        """Users' scores are ``coordinates @ outward.T``."""
        found = np.ones((strengths.shape[0], self.rank), np.float32)
        for first in range(0, len(found), _USERS_AT_A_TIME):
            part = slice(first, first + _USERS_AT_A_TIME)
            found[part, :-1] = strengths[part] @ self._inward
        return found

    def outward(self, settings: Settings) -> Array:
        gains = self._gains(settings).astype(np.float32)
        leverages = np.einsum("jk,jk,k->j", self._V, self._V, gains).clip(max=_MOST_LEVERAGE)
        # The tilt turns about the item of a typical click, and so keeps the scores' size.
        pivot = np.average(self._counts, weights=self._shares)
        sizes = (
            self._counts**_ITEM_POWER * (self._counts / pivot) ** settings.tilt / (1 - leverages)
        )
        found = np.empty((len(sizes), self.rank), np.float32)
        np.multiply(self._V, gains, out=found[:, :-1])
        found[:, :-1] *= sizes.astype(np.float32)[:, None]
        found[:, -1] = settings.popularity * self._shares
        return found

    def last_over_knee(self, settings: Settings) -> float:
        """The ratio of those two singular values."""
        return float(self._svd.s[-1] / self._svd.s[self._knee(settings)])

    def _knee(self, settings: Settings) -> int:
        """Its place among the values that are not rounding."""
        real = np.count_nonzero(self._svd.s > self._svd.s[0] * np.finfo(np.float32).eps ** 0.5)
        return int(np.ceil(settings.knee * (real - 1)))

    def _gains(self, settings: Settings) -> Array:
        """Less the last, so that it does not matter where among equal values the SVD was cut."""
        powers = (self._svd.s.astype(np.float64) / self._svd.s[0]) ** (2 * settings.steepness)
        gains = powers / (powers + powers[self._knee(settings)])
        kept: Array = (gains[:-1] - gains[-1]) * (settings.knee > 0)
        return kept

    def fit(self, strengths: Any, settings: Settings) -> ListFit:
        """These users' scores as an SVD. Their factor is turned in place, as it may fill memory."""
        V, triangle = np.linalg.qr(self.outward(settings))
        U, gram = self.coordinates(strengths), np.zeros(triangle.shape)
        for _, block in row_blocks(U):
            wide = block.astype(np.float64)
            gram += wide.T @ wide
        axes = np.linalg.eigh(triangle @ gram @ triangle.T)[1][:, ::-1]
        turn, squares = triangle.T @ axes, np.zeros(len(axes))
        for _, block in row_blocks(U):
            block[:] = wide = block @ turn
            squares += np.einsum("ij,ij->j", wide, wide)
        # Rounding may have put the least out of order.
        order = np.argsort(-squares, kind="stable")
        s, axes = np.sqrt(squares), axes[:, order].astype(np.float32)
        for _, block in row_blocks(U):
            block[:] = (block / np.where(s > 0, s, 1))[:, order]

        svd = self._svd
        fit = ListFit(Solution((U, s[order], V @ axes), svd.status, svd.residual, svd.history))
        signs = np.sign(np.diag(fit.Vt @ V @ axes))  # A fit chooses its own.
        turn = (turn[:, order] * signs).astype(np.float32)
        fit._inward = np.vstack([self._inward @ turn[:-1], turn[-1]])
        return fit
