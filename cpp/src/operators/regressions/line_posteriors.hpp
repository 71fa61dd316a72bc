// Gaussian regression of each line of a mask on the other side's z = (1, offset, factors), of which
// only the moments E[z z'] are known. Those are stored as lower triangles, packed by columns.
#pragma once

#include <functional>

#include "kernels/kernel_table.hpp"
#include "operators/regressions/line_lists.hpp"

namespace lrcore {

inline Index packed_size(Index side) { return side * (side + 1) / 2; }

inline Index packed_position(Index side, Index i, Index j) {
  return kernels::packed_index(side, i, j);
}

// Calls visit(position, i, j) along a packed triangle.
template <class Visit>
void for_each_packed(Index side, const Visit& visit) {
  for (Index j = 0, k = 0; j < side; ++j) {
    for (Index i = j; i < side; ++i) visit(k++, i, j);
  }
}

inline Matrix<double> unpacked(Index side, const double* packed) {
  Matrix<double> a(side, side);
  for_each_packed(side, [&](Index k, Index i, Index j) { a(i, j) = a(j, i) = packed[k]; });
  return a;
}

// A line's 1 meets the other line's offset, and its offset meets the other's 1.
inline Index partner(Index i) { return i < 2 ? 1 - i : i; }

inline Index partner_position(Index side, Index i, Index j) {
  return kernels::packed_index(side, std::max(partner(i), partner(j)),
                               std::min(partner(i), partner(j)));
}

// One side's moments and noise variances.
struct Regressors {
  const Factor<double>& moments;
  const SmallVector& noise;
  Index side;  // The length of z.
};

// A line's prior adds a multiple of one precision matrix to its system, and `pull` to the right
// side. This sets the pull, and returns the multiple.
using PriorOfLine = std::function<double(Index line, SmallVector& pull)>;

// Sets each line's posterior moments, given its own noise; and its expected sum of squared errors,
// over the other side's noise.
void solve_posteriors(const LineList<double>& data, Turn turn, const Regressors& other,
                      const Matrix<double>& precision, const PriorOfLine& prior,
                      const SmallVector& noise, const View<double>& moments, SmallVector& squares);

}  // namespace lrcore
