// Truncated SVDs that are only as accurate as an iteration needs.
#pragma once

#include "linalg/lanczos.hpp"
#include "linalg/leading_eigen.hpp"
#include "linalg/tall.hpp"
#include "linalg/tall_qr.hpp"
#include "lrcore/linear_map.hpp"

namespace lrcore {

// To two digits, with no start.
template <class T>
LowRank<T> rough_truncation(const LinearMap<T>& R, Index rank, Random& random) {
  Lanczos<T> lanczos(R, rank, padded_width<T>(rank), random);
  for (int advance = 0; advance < 20; ++advance) {
    lanczos.advance();
    if (lanczos.residuals().maxCoeff() <= 1e-2 * lanczos.values()[0]) break;
  }
  return lanczos.triplets(rank);
}

// By subspace iteration from the right vectors of a nearby matrix. When R
// changes little between calls, a step or two is as good as an exact SVD.
template <class T>
LowRank<T> truncate_from(const LinearMap<T>& R, Factor<T> V, int steps) {
  Factor<T> U;
  Small<T> core;  // U'R = core' V'
  for (int step = 0; step < steps; ++step) {
    U = R.times(V);
    tall_qr(U);
    V = R.adjoint_times(U);
    core = tall_qr(V);
  }
  const auto svd = leading_svd_for<T>(core, std::min(core.rows(), core.cols()));
  return {product(U, svd.V), svd.s, product(V, svd.U)};
}

}  // namespace lrcore
