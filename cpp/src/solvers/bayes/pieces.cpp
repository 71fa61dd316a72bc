#include "solvers/bayes/pieces.hpp"

#include <numeric>
#include <utility>

namespace lrcore {

Pieces::Pieces(const Table& table) {
  const Cells& cells = table.cells();
  const Height& height = cells.height;
  const Index cols = cells.positions.cols;

  // Each row joins all of its columns. A random mask is in one piece long before its last row.
  std::vector<Index> parents(cols), firsts(height.here, table.cols().places[0]);
  std::iota(parents.begin(), parents.end(), 0);
  const auto root = [&](Index j) {
    while (parents[j] != j) j = parents[j] = parents[parents[j]];
    return j;
  };
  Index left = table.cols().modelled.all;
  const auto join = [&](Index a, Index b) {
    if ((a = root(a)) != (b = root(b))) parents[std::max(a, b)] = std::min(a, b), --left;
  };
  for (Index i = 0; i < height.here && left > 1; ++i) {
    if (i % 256 == 0) poll_interrupt();
    bool is_first = true;
    cells.in_row(i, [&](Index k, Index j) {
      if (table.cols().numbers[j] < 0 || cells.role(k) == kWild) return;
      if (std::exchange(is_first, false)) firsts[i] = j;
      join(firsts[i], j);
    });
  }
  const std::vector<double> shared = gathered(height, {parents.begin(), parents.end()});
  for (std::size_t k = 0; k < shared.size(); ++k) join(k % cols, static_cast<Index>(shared[k]));
  Eigen::ArrayXd counts = table.summary().counts;
  for (Index j = 0; j < cols; ++j) counts[j] *= table.cols().numbers[j] >= 0;
  SmallVector sizes = SmallVector::Zero(cols);
  for (Index j = 0; j < cols; ++j) sizes[root(j)] += counts[j];

  const Index largest = std::max_element(sizes.begin(), sizes.end()) - sizes.begin();
  const double least = std::max<double>(tuning::kLeastPiece * sizes.sum(), tuning::kFewValues);
  std::vector<Index> numbers(cols, 0);
  for (Index j = 0; j < cols; ++j) {
    if (j != largest && sizes[j] >= least) numbers[j] = count++;
  }
  for (Index j = 0; j < cols; ++j) {
    of_cols.push_back(numbers[root(j)]);
    col_support.push_back(root(j) == largest ? counts[j] : 0);
  }
  for (Index i = 0; i < height.here; ++i) {
    of_rows.push_back(numbers[root(firsts[i])]);
    row_support.push_back(root(firsts[i]) == largest ? table.count_in(i) : 0);
  }
  for (const Index row : table.wild_rows().second) row_support[row] = cells.count_in(row);
}

void Pieces::keep(Store& store, Index rows, Index cols) {
  if (!store.has("col_pieces", count > 1)) return;
  store.places("col_pieces", of_cols, cols, cols);
  if (store.is_reading()) count = 1 + *std::max_element(of_cols.begin(), of_cols.end());
  store.places("row_pieces", of_rows, rows, count);
}

}  // namespace lrcore
