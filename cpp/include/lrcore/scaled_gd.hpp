// Tong, Ma and Chi, "Accelerating Ill-Conditioned Low-Rank Matrix Estimation via Scaled Gradient
// Descent" (2021).
#pragma once

#include <cstdint>
#include <optional>

#include "lrcore/iteration.hpp"
#include "lrcore/mask.hpp"

namespace lrcore {

template <class T>
struct ScaledGdOptions {
  Index rank;
  double outlier_fraction;     // Of each row and column.
  std::optional<double> step;  // Without one, each is found by a line search.
  std::optional<LowRank<T>> start;
};

template <class T>
Solution<T> scaled_gd(const Mask<T>& A, Measurements<T> b, const ScaledGdOptions<T>& options,
                      const Controls<T>& controls);

// 1 for each value that is among this fraction of the largest in both its row and its column.
template <class T>
Buffer<std::uint8_t> largest_in_row_and_column(const Mask<T>& A, const Measurements<T>& values,
                                               double fraction);

}  // namespace lrcore
