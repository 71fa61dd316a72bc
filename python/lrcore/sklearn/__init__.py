"""scikit-learn transformers. NaN marks what is missing; a sparse matrix has no gaps."""

from .._base.extras import needing

with needing("sklearn"):
    from ._decompositions import RobustPCA, TruncatedSVD
    from ._imputer import LowRankImputer
    from ._pca import PCA

__all__ = ["PCA", "LowRankImputer", "RobustPCA", "TruncatedSVD"]
