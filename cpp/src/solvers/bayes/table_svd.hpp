// The SVD of a table, which keeps each column accurate to its own size, however small its unit.
#pragma once

#include "lrcore/low_rank.hpp"

namespace lrcore {

// Of left right', where `left` has columns of ordinary sizes.
LowRank<double> svd_by_columns(Factor<double> left, const Matrix<double>& right);

// Of a whole table that has no more than so many terms.
LowRank<double> svd_by_columns(Matrix<double> whole, Index terms);

}  // namespace lrcore
