// One threaded pass of a robust fit over a dense array.
#pragma once

#include "kernels/kernel_table.hpp"
#include "lrcore/robust_data.hpp"

namespace lrcore {

// What a pass reads and writes for the rows, or for the columns: kernels::Clipping has the sums.
// Any but x may be null.
template <class T>
struct PassSide {
  const Factor<T>* x;
  const Factor<T>* multipliers = nullptr;
  Factor<T>* descent = nullptr;
  const Real<T>* leverage = nullptr;
  Real<T>* curvature = nullptr;
};

// Returns |C|^2 for E = array / 2^exponent - x, on the rows that are here.
template <class T>
double dense_pass(const DenseArray& array, int exponent, PassSide<T> rows, PassSide<T> cols,
                  kernels::Loss loss, double threshold);

}  // namespace lrcore
