// What is known of the missing values, such as that they lie below a limit of detection.
#pragma once

#include "solvers/bayes/columns/column.hpp"

namespace lrcore {

struct GapLimits {
  bool are_none() const { return low.size() == 0; }
  // The unseen lines have none.
  std::pair<double, double> at(Index row, Index col) const {
    if (col >= low.cols() || (low.rows() > 1 && row >= low.rows())) return {-HUGE_VAL, HUGE_VAL};
    return {low(low.rows() > 1 ? row : 0, col), high(low.rows() > 1 ? row : 0, col)};
  }
  bool has_any(Index row) const {
    const Index own = low.rows() > 1 ? row : 0;
    return !are_none() &&
           (low.row(own).maxCoeff() > -HUGE_VAL || high.row(own).minCoeff() < HUGE_VAL);
  }
  double held(Index row, Index col, double value) const {
    const auto [least, most] = at(row, col);
    return std::min(std::max(value, least), most);
  }
  GapLimits latent(const Columns& columns) const {
    GapLimits found = *this;
    for (Index k = 0; k < low.size(); ++k) {
      const Column& column = columns[k % low.cols()];
      for (double* limit : {found.low.data() + k, found.high.data() + k}) {
        if (std::isfinite(*limit)) *limit = std::fmax(column.latent(*limit), -HUGE_VAL);
      }
    }
    return found;
  }

  // They have a column for each of the table's numbers, and one row or all. Infinity is no limit.
  Matrix<double> low, high;
};

}  // namespace lrcore
