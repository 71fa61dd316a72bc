// Observations link rows and columns into pieces, as when two tables with no column in common are
// stacked. Nothing says how the factors of one piece bear on another, whatever a model may make of
// them. So a row is a stranger to the columns of any other piece.
#pragma once

#include "solvers/bayes/table.hpp"

namespace lrcore {

struct Pieces {
  Pieces() = default;
  explicit Pieces(const Table& table);

  bool are_linked(Index row, Index col) const {
    return count == 1 || row == Index(of_rows.size()) || col == Index(of_cols.size()) ||
           of_rows[row] == of_cols[col];
  }
  void keep(Store& store, Index rows, Index cols);

  // Those that are large enough to count, the largest first. The rest go with that one.
  Index count = 1;
  std::vector<Index> of_rows, of_cols;
  // Each line's observations, or none if it is outside the largest piece. They are not stored.
  std::vector<Index> row_support, col_support;
};

}  // namespace lrcore
