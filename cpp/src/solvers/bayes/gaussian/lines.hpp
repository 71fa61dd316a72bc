// A table's lines as dense rows for a Gaussian: its rows, or the columns of a wide table.
#pragma once

#include <numeric>

#include "operators/regressions/gap_rows.hpp"
#include "solvers/bayes/model.hpp"
#include "solvers/bayes/table.hpp"

namespace lrcore {

inline bool is_wide(const Table& table) {
  return table.rows().modelled.all < table.cols().modelled.all;
}

// These lines of the table, with a variable for each modelled line of the other side.
// A cell that is noisier than a precise one is free, with the trust 1 / (variance - 1).
GapRows lines_of(const Table& table, Use use, const std::vector<Index>& lines);

// The same for given rows, or for their columns, and the place of each line of the other side among
// the variables, or -1. A weight is the inverse of a multiple of the usual noise, of which a
// precise cell has this much.
GapRows lines_of(const NewRows& rows, bool by_columns, const std::vector<Index>& variables,
                 Index size, double precise);

// Calls visit(k, its place among all the free cells, its variable) on those of each k-th row.
template <class Visit>
void for_each_free(const GapRows& rows, const std::vector<Index>& some, const Visit& visit) {
  for (std::size_t k = 0; k < some.size(); ++k) {
    for (Index at = rows.free.offsets[some[k]]; at < rows.free.offsets[some[k] + 1]; ++at)
      visit(Index(k), at, Index{rows.free.indices[at]});
  }
}

// Calls body(block, some, sum) on the lines, a sorted block at a time, and adds up the sums.
template <class Sum, class Body>
Sum sum_over_blocks(const GapRows& rows, const std::vector<Index>& lines, const Sum& zero,
                    const Body& body) {
  const Index size = lines.size(), cols = rows.values.cols(),
              blocks = (size + GapBlock::kRows - 1) / GapBlock::kRows;
  const Index threads = useful_threads(1.0 * size * (cols + 16) * (cols + 16));
  const Index tasks =
      std::clamp<Index>(threads > 1 ? 2 * threads : 1, 1, std::max<Index>(blocks, 1));
  std::vector<std::optional<Sum>> sums(tasks);
  parallel_for(tasks, [&](Index task) {
    GapBlock block(rows);
    Sum& sum = sums[task].emplace(zero);
    for (Index first = size * task / tasks, end = size * (task + 1) / tasks; first < end;
         first += GapBlock::kRows) {
      poll_interrupt();
      std::vector<Index> some(lines.begin() + first,
                              lines.begin() + std::min(first + GapBlock::kRows, end));
      block.arrange(some);
      body(block, some, sum);
    }
  });
  for (Index task = 1; task < tasks; ++task) *sums[0] += *sums[task];
  return std::move(*sums[0]);
}

template <class Body>
void for_each_block(const GapRows& rows, const std::vector<Index>& lines, const Body& body) {
  sum_over_blocks(rows, lines, 0,
                  [&](GapBlock& block, const auto& some, int&) { body(block, some); });
}

inline std::vector<Index> up_to(Index count) {
  std::vector<Index> places(count);
  std::iota(places.begin(), places.end(), 0);
  return places;
}

}  // namespace lrcore
