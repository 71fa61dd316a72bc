// Factorisations and products of small dense matrices, by LAPACK and BLAS. W is a Wide type.
#pragma once

#include <optional>

#include "lrcore/matrix.hpp"

namespace lrcore {

// a = U diag(s) V', thin, with s descending.
template <class W>
struct SmallSvd {
  Matrix<W> U;
  SmallVector s;
  Matrix<W> V;
};

// Throws std::domain_error if an entry is not finite.
template <class W>
SmallSvd<W> small_svd(Matrix<W> a);

// a = vectors diag(values) vectors', with the values descending and not negative.
struct SmallEigen {
  SmallVector values;
  Matrix<double> vectors;
};

// Of a positive semidefinite matrix, from its upper triangle. It throws as small_svd does.
SmallEigen semidefinite_eigen(Matrix<double> a);

// a b. Eigen's own product is as fast for sides of ten, but not for sides of hundreds.
template <class W>
Matrix<W> times(const Matrix<W>& a, const Matrix<W>& b);

// a = root' root, by Cholesky's method.
struct TriangularRoot {
  Matrix<double> root, inverse;
  double condition;  // Of a. It is an estimate, and a little low.
};

// Of a real matrix that is far from singular to within `precision`, and large enough for this to
// save time over an SVD. Otherwise nothing.
std::optional<TriangularRoot> triangular_root(const Matrix<double>& a, double precision);

// An inverse of a positive semidefinite matrix. Directions that are singular to within `precision`,
// once the diagonal is scaled to one, are left out.
template <class W>
Matrix<W> invert_semidefinite(const Matrix<W>& gram, double precision);

}  // namespace lrcore
