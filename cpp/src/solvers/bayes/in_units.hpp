// From a standardised matrix x to centre + scale x, with a centre and a scale per column.
#pragma once

#include "lrcore/complete.hpp"

namespace lrcore {

// As an SVD, and as a whole matrix.
LowRank<double> in_units(const LowRank<double>& x, const Units& units);
Matrix<double> formed_in_units(const LowRank<double>& x, const Units& units);

// The whole SVD of a table, which keeps each column accurate to its own size.
LowRank<double> svd_by_columns(Matrix<double> whole);

}  // namespace lrcore
