#include "operators/coverage.hpp"

#include <algorithm>
#include <numeric>

#include "kernels/coordinates.hpp"
#include "lrcore/runtime.hpp"

namespace lrcore {

Coverage coverage_of(const CompressedRows& by_row, const Buffer<Index>& col_offsets) {
  Coverage result;
  result.row_counts.resize(by_row.rows);
  result.col_counts.resize(by_row.cols);
  for (Index i = 0; i < by_row.rows; ++i) {
    result.row_counts[i] = by_row.offsets[i + 1] - by_row.offsets[i];
  }
  for (Index j = 0; j < by_row.cols; ++j)
    result.col_counts[j] = col_offsets[j + 1] - col_offsets[j];

  // Union-find on the columns, with path halving. Each row joins all of its own.
  std::vector<std::int32_t> parent(by_row.cols);
  std::iota(parent.begin(), parent.end(), 0);
  const auto root = [&](std::int32_t col) {
    while (parent[col] != col) col = parent[col] = parent[parent[col]];
    return col;
  };
  // A random mask is in one piece long before its last row.
  Index pieces = by_row.cols - std::count(result.col_counts.begin(), result.col_counts.end(), 0);
  for (Index i = 0; i < by_row.rows && pieces > 1; ++i) {
    if (i % 256 == 0) poll_interrupt();
    if (by_row.offsets[i] == by_row.offsets[i + 1]) continue;
    std::int32_t own = root(by_row.indices[by_row.offsets[i]]);
    for (Index k = by_row.offsets[i] + 1, end = by_row.offsets[i + 1]; k < end; ++k) {
      if (parent[by_row.indices[k]] == own) continue;
      const std::int32_t other = root(by_row.indices[k]);
      if (other == own) continue;
      parent[std::max(own, other)] = std::min(own, other);
      own = std::min(own, other);
      --pieces;
    }
  }

  result.row_pieces.resize(by_row.rows);
  result.col_pieces.resize(by_row.cols);
  for (Index i = 0; i < by_row.rows; ++i) {
    result.row_pieces[i] = result.row_counts[i] ? root(by_row.indices[by_row.offsets[i]]) : -1;
  }
  for (std::int32_t j = 0; j < by_row.cols; ++j) {
    result.col_pieces[j] = result.col_counts[j] ? root(j) : -1;
  }
  return result;
}

Coverage coverage_of(const CompressedRows& positions) {
  return coverage_of(
      positions,
      cumulative_counts(positions.indices, positions.offsets[positions.rows], positions.cols));
}

}  // namespace lrcore
