// The defaults that Python and the C interface share. Python reads them from `_core.defaults`.
#pragma once

#include "solvers/engine/problem.hpp"

namespace lrcore {

// What `unknowns` needs of an operator that is yet to be built.
struct Sizes {
  Index rows() const { return height; }
  Index cols() const { return width; }
  Index size() const { return measurements; }

  Index height, width, measurements;
};

// The highest rank with so many measurements for each unknown, or 1.
template <class Sized>
Index largest_determined_rank(const Sized& A, double oversampling = 1) {
  Index rank = 1;
  while (rank < std::min(A.rows(), A.cols()) && oversampling * unknowns(A, rank + 1) <= A.size())
    ++rank;
  return rank;
}

namespace defaults {

struct Stopping {
  double tolerance, single_tolerance;  // The second is for single precision.
  Index max_iter;
};

// Of the solvers that can fit exactly. It is low enough for six digits, or four in single
// precision.
inline constexpr Stopping kExact{1e-9, 1e-6, 2000};
inline constexpr Stopping kComplete{2e-3, 2e-3, 2000};
inline constexpr Stopping kSvds{1e-10, 1e-5, 10'000};

// A search fits many ranks, and they share one budget.
inline constexpr Index kSearchIterations = 20'000;

// A mask is laid out for this rank when the rank is yet to be found.
inline constexpr Index kLikelyRank = 16;

}  // namespace defaults
}  // namespace lrcore
