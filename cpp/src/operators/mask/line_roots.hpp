#pragma once

#include <type_traits>

#include "kernels/tiled_pattern.hpp"
#include "lrcore/operator.hpp"

namespace lrcore {

// The roots of a mask's weights, by rows and by columns.
template <class R>
class LineRoots {
 public:
  LineRoots(const TiledPattern& pattern, const Buffer<R>& arranged)
      : exact_{pattern.in_row_major_order(arranged), pattern.in_column_major_order(arranged)} {
    if constexpr (!std::is_same_v<R, float>) {
      for (int side : {0, 1}) single_[side].assign(exact_[side].begin(), exact_[side].end());
    }
  }

  const R* along(Side side) const { return exact_[side == Side::right].data(); }

  // For the lines' systems.
  const float* in_single_precision(Side side) const {
    if constexpr (std::is_same_v<R, float>) {
      return along(side);
    } else {
      return single_[side == Side::right].data();
    }
  }

 private:
  Buffer<R> exact_[2];
  Buffer<float> single_[2];
};

}  // namespace lrcore
