#pragma once

#include "solvers/bayes/table.hpp"

namespace lrcore {

// As complete_table, but with the solution and the iterates in the units of the values.
Completion complete_in_units(const Table& table, Index max_rank, bool stop_at_noise,
                             Controls<double> controls);

// The whole SVD of a table, which keeps each column accurate to its own size.
LowRank<double> svd_by_columns(Matrix<double> whole);

}  // namespace lrcore
