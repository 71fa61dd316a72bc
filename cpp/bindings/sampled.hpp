#pragma once

#include "lrcore/mask.hpp"

namespace lrcore::bindings {

// A mask and the values on it: observations to complete, or a sparse matrix.
template <class T>
struct Sampled {
  Sampled(const CompressedRows& positions, const T* row_major_values, Index rank)
      : mask(positions, rank), values(mask.arrange(row_major_values)) {}

  Mask<T> mask;
  Measurements<T> values;
};

}  // namespace lrcore::bindings
