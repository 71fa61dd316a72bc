#include "operators/shortfall.hpp"

#include <algorithm>

#include "runtime/checks.hpp"

namespace lrcore {

Shortfall shortfall_of(const Coverage& coverage, Index rank) {
  const Index cols = coverage.col_counts.size();
  require(coverage.row_pieces.size() == coverage.row_counts.size() &&
              coverage.col_pieces.size() == coverage.col_counts.size(),
          "each line must have a count and a piece");
  std::vector<Index> by_piece(cols, 0);
  for (Index j = 0; j < cols; ++j) {
    if (coverage.col_counts[j] > 0) by_piece.at(coverage.col_pieces[j]) += coverage.col_counts[j];
  }
  const Index largest = std::max_element(by_piece.begin(), by_piece.end()) - by_piece.begin();
  const auto undetermined = [&](const auto& counts, const auto& pieces) {
    std::vector<Index> lines;
    for (std::size_t k = 0; k < counts.size(); ++k) {
      if (counts[k] < rank || pieces[k] != largest) lines.push_back(k);
    }
    return lines;
  };
  return {undetermined(coverage.row_counts, coverage.row_pieces),
          undetermined(coverage.col_counts, coverage.col_pieces),
          cols - std::count(by_piece.begin(), by_piece.end(), 0)};
}

Coverage one_piece(std::vector<Index> row_counts, std::vector<Index> col_counts) {
  const auto label = static_cast<std::int32_t>(
      std::max_element(col_counts.begin(), col_counts.end()) - col_counts.begin());
  const auto labels = [&](const std::vector<Index>& counts) {
    std::vector<std::int32_t> pieces(counts.size());
    for (std::size_t k = 0; k < counts.size(); ++k) pieces[k] = counts[k] > 0 ? label : -1;
    return pieces;
  };
  auto row_pieces = labels(row_counts), col_pieces = labels(col_counts);
  return {std::move(row_counts), std::move(col_counts), std::move(row_pieces),
          std::move(col_pieces)};
}

std::vector<Index> swamped_lines(const std::vector<Index>& counts,
                                 const std::vector<double>& support, Index rank) {
  // Of a line's support, beyond rounding. With no entry to spare, the slightest outlier counts.
  constexpr double kLeastShortfall = 0.01;
  require(support.size() == counts.size(), "each line must have a count and a support");
  std::vector<Index> lines;
  for (std::size_t k = 0; k < counts.size(); ++k) {
    if (support[k] < rank + 0.5 && support[k] < counts[k] - kLeastShortfall) lines.push_back(k);
  }
  return lines;
}

}  // namespace lrcore
