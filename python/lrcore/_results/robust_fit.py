"""What a robust solver returns."""

from __future__ import annotations

from typing import Any

import scipy.sparse

from .archive import Archive
from .fit import Fit
from .source import OutlierRule


class RobustFit(Fit):
    """A :class:`Fit` of the low-rank part, which can also give what it set aside.

    Its ``residual`` and ``history`` leave the outliers' sizes out: see each solver.
    """

    _stored_kind = "RobustFit"
    _expects_outliers = True

    def __init__(self, fit: Fit, rule: OutlierRule, /) -> None:
        vars(self).update(vars(fit))
        self._outliers: Any = None
        self._rule: OutlierRule | None = rule

    @property
    def outliers(self) -> Any:
        """``data - fit`` at the entries that are outliers, as a ``scipy.sparse.csr_array``.

        It is formed from the data on first use. Large data are not copied, so until then they must
        not change.
        """
        rule = self._rule
        if rule is not None:
            rows, cols, values, shape = self._source.outliers(rule, self)
            self._outliers = scipy.sparse.csr_array((values, (rows, cols)), shape=shape)
            self._rule = None
        return self._outliers

    def _store(self, archive: Archive, with_data: bool | None) -> None:
        super()._store(archive, bool(with_data))
        archive.put_sparse(self.outliers)

    def _restore(self, archive: Archive) -> None:
        super()._restore(archive)
        self._outliers, self._rule = archive.sparse(self.shape), None

    def __getstate__(self) -> dict[str, Any]:
        """A pickle holds the outliers, not the data."""
        formed = {"_outliers": self.outliers, "_source": self._source.without_data()}
        return vars(self) | formed
