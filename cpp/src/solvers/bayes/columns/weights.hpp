// The caller's weights, which are inverse noise variances on the model's scale, up to a factor.
//
// A cell's `variance` is the weight of a precise cell in its unit, over its own. Its noise is in
// proportion to floor + variance, with a floor that is learned, as rank/noise_floor.hpp explains.
#pragma once

#include "solvers/bayes/columns/column.hpp"

namespace lrcore {

// Draws each of these values towards its column's median, until it is no noisier than a precise
// one. Units and fences are judged on those.
void calm(const Cells& cells, Buffer<double>& values);

struct Precisions {
  Precisions() = default;  // Of a table with no weights.
  Precisions(const Cells& cells, const Columns& columns);

  // Within what single precision can square.
  double variance(Index col, double weight) const {
    return std::min(precise[col] / weight, tuning::kLargestLatent * tuning::kLargestLatent);
  }

  SmallVector precise;  // For each column, the weight of a precise cell among all in its unit.
  double usual = 1;     // The variance that stands in for that of a cell with no known weight.
  double least = 1, most = 1;
};

}  // namespace lrcore
