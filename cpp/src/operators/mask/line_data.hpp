#pragma once

#include "kernels/line_blocks.hpp"
#include "operators/mask/tiled_mask.hpp"

namespace lrcore {

// Observations line by line. It borrows the positions.
struct LineData {
  const Adjacency& lines;
  Buffer<double> values;

  Index count(Index line) const { return lines.offsets[line + 1] - lines.offsets[line]; }
};

// These three take an operator that is a TiledMask.
inline const TiledPattern& pattern_of(const Operator<double>& A) {
  return dynamic_cast<const TiledMask<double>&>(A).pattern();
}

inline LineData by_rows(const Operator<double>& A, const Measurements<double>& b) {
  return {pattern_of(A).by_row(), pattern_of(A).in_row_major_order(b)};
}

inline LineData by_cols(const Operator<double>& A, const Measurements<double>& b) {
  return {pattern_of(A).by_col(), pattern_of(A).in_column_major_order(b)};
}

}  // namespace lrcore
