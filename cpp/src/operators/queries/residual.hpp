#pragma once

#include "lrcore/matrix.hpp"

namespace lrcore {

// |values - estimates| / |values|, at any scale. Of values that are all zero, it is |estimates|.
inline double relative_residual(const double* values, const double* estimates, Index count) {
  const Eigen::Map<const SmallVector> y(values, count), fitted(estimates, count);
  const double norm = y.stableNorm();
  return SmallVector(y - fitted).stableNorm() / (norm > 0 ? norm : 1);
}

}  // namespace lrcore
