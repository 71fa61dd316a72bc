// Methods that look for the real matrix X of a given rank that minimises |b - A(X)|.
#pragma once

#include <optional>

#include "lrcore/iteration.hpp"
#include "lrcore/operator.hpp"

namespace lrcore {

enum class FixedRankMethod {
  tarm,   // Turbo message passing. Except on a Mask, it holds the whole matrix.
  svp,    // Singular value projection.
  niht,   // Normalised iterative hard thresholding.
  rgrad,  // Riemannian gradient descent.
  rcg,    // Riemannian conjugate gradients.
};

template <class T>
Solution<T> solve_at_rank(FixedRankMethod method, const Operator<T>& A, Measurements<T> b,
                          Index rank, const std::optional<LowRank<T>>& start,
                          const Controls<T>& controls);

}  // namespace lrcore
