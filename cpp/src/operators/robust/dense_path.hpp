// Whether a robust solver reads a dense array where it lies, or lists its observations on a mask.
#pragma once

#include <algorithm>
#include <functional>
#include <vector>

#include "lrcore/index.hpp"
#include "lrcore/runtime.hpp"

namespace lrcore {

// From a quarter observed, skipping the gaps costs less than listing the rest.
inline constexpr double kLeastDenseShare = 0.25;

inline bool is_dense_enough(double observations, double cells) {
  return observations >= kLeastDenseShare * cells;
}

// Whether each cell of these rows is observed, row by row. It stays valid until the next call.
using ObservedCells = std::function<const bool*(Index first, Index count)>;

// The dense path does not find a mask's pieces, so it is taken only if two passes show that the
// observations link every column that has any. A random mask shows that in its first rows.
inline bool is_plainly_connected(Index rows, const std::vector<Index>& col_counts,
                                 const ObservedCells& observed) {
  constexpr Index kBlockCells = 1 << 16;  // They stay in cache.
  const Index cols = col_counts.size(), step = std::max<Index>(1, kBlockCells / cols);
  const auto fullest = std::max_element(col_counts.begin(), col_counts.end());
  if (*fullest == rows) return true;
  const Index empty = std::count(col_counts.begin(), col_counts.end(), 0);
  std::vector<char> reached(cols, false);
  reached[fullest - col_counts.begin()] = true;
  for (int pass = 0; pass < 2; ++pass) {
    for (Index first = 0; first < rows; first += step) {
      poll_interrupt();
      const Index count = std::min(step, rows - first);
      const bool* row = observed(first, count);
      for (Index i = 0; i < count; ++i, row += cols) {
        bool is_linked = false;
        for (Index j = 0; j < cols && !is_linked; ++j) is_linked = reached[j] && row[j];
        for (Index j = 0; j < cols && is_linked; ++j) reached[j] |= row[j];
      }
      if (std::count(reached.begin(), reached.end(), false) == empty) return true;
    }
  }
  return false;
}

}  // namespace lrcore
