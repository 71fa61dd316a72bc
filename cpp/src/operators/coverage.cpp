#include "operators/coverage.hpp"

#include <algorithm>
#include <numeric>

#include "lrcore/runtime.hpp"

namespace lrcore {

Coverage coverage_of(const TiledPattern& pattern) {
  const Adjacency& by_row = pattern.by_row();
  Coverage result;
  result.row_counts.resize(pattern.rows());
  result.col_counts.resize(pattern.cols());
  for (Index i = 0; i < pattern.rows(); ++i) {
    result.row_counts[i] = by_row.offsets[i + 1] - by_row.offsets[i];
  }
  for (Index j = 0; j < pattern.cols(); ++j) result.col_counts[j] = pattern.col_count(j);

  // Union-find on the columns, with path halving. Each row joins all of its own.
  std::vector<std::int32_t> parent(pattern.cols());
  std::iota(parent.begin(), parent.end(), 0);
  const auto root = [&](std::int32_t col) {
    while (parent[col] != col) col = parent[col] = parent[parent[col]];
    return col;
  };
  // A random mask is in one piece long before its last row.
  Index pieces = pattern.cols() - std::count(result.col_counts.begin(), result.col_counts.end(), 0);
  for (Index i = 0; i < pattern.rows() && pieces > 1; ++i) {
    if (i % 256 == 0) poll_interrupt();
    for (Index k = by_row.offsets[i] + 1; k < by_row.offsets[i + 1]; ++k) {
      const std::int32_t a = root(by_row.indices[k - 1]), b = root(by_row.indices[k]);
      if (a == b) continue;
      parent[std::max(a, b)] = std::min(a, b);
      --pieces;
    }
  }

  result.row_pieces.resize(pattern.rows());
  result.col_pieces.resize(pattern.cols());
  for (Index i = 0; i < pattern.rows(); ++i) {
    result.row_pieces[i] = result.row_counts[i] ? root(by_row.indices[by_row.offsets[i]]) : -1;
  }
  for (std::int32_t j = 0; j < pattern.cols(); ++j) {
    result.col_pieces[j] = result.col_counts[j] ? root(j) : -1;
  }
  return result;
}

}  // namespace lrcore
