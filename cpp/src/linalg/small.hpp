// Factorisations and products of small dense matrices, by LAPACK and BLAS.
#pragma once

#include "lrcore/matrix.hpp"

namespace lrcore {

// a = U diag(s) V', thin, with s descending.
struct SmallSvd {
  SmallMatrix U;
  SmallVector s;
  SmallMatrix V;
};

// Throws std::domain_error if an entry is not finite.
SmallSvd small_svd(SmallMatrix a);

// a b. Eigen's own product is as fast for sides of ten, but not for sides of hundreds.
SmallMatrix times(const SmallMatrix& a, const SmallMatrix& b);

// A solution of gram x = side, for a positive semidefinite matrix. Directions that are singular to
// within `precision`, once the diagonal is scaled to one, are left out.
SmallVector solve_semidefinite(const SmallMatrix& gram, const SmallVector& side, double precision);

}  // namespace lrcore
