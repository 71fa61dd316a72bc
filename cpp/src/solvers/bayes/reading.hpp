// Which latent columns a table gets: whether the skewed ones are logged, and whether its categories
// have indicators. Each is tried on a sample of the rows, and kept if it predicts the numbers
// better.
#pragma once

#include "solvers/bayes/selection.hpp"

namespace lrcore {

struct Reading {
  Layout layout;
  Table table;  // It may borrow the cells.
};

Reading read_columns(const Cells& cells, TableOptions options, std::uint64_t seed, Plan& plan);

}  // namespace lrcore
