#include "solvers/bayes/weights.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "linalg/quantile.hpp"
#include "solvers/bayes/tuning.hpp"

namespace lrcore {
namespace {

using Sample = std::vector<double>;

// Of each column's numbers in cells of at least its least weight, or zero if it has none.
SmallVector column_quantiles(const Cells& cells, const double* numbers, double share,
                             const SmallVector& least_weights) {
  std::vector<Sample> columns(cells.positions.cols);
  for (Index k = 0; k < cells.size_here(); ++k) {
    const Index j = cells.positions.indices[k];
    if (cells.weights[k] >= least_weights[j]) columns[j].push_back(numbers[k]);
  }
  SmallVector found(columns.size());
  Blocks(found.size(), 8 * (cells.size_here() / found.size() + 1), 1).for_each([&](Index j, Index) {
    found[j] = quantile(columns[j], share);
  });
  return found;
}

}  // namespace

Buffer<double> calmed_values(const Cells& cells) {
  const SmallVector precise = column_quantiles(cells, cells.weights, tuning::kPreciseQuantile,
                                               SmallVector::Zero(cells.positions.cols));
  const SmallVector medians =
      column_quantiles(cells, cells.values, 0.5, tuning::kNegligibleWeight * precise);
  Buffer<double> calmed(cells.size_here());
  for (Index k = 0; k < cells.size_here(); ++k) {
    const Index j = cells.positions.indices[k];
    const double kept = std::sqrt(std::min(1.0, cells.weights[k] / precise[j]));
    calmed[k] = medians[j] + (kept * cells.values[k] - kept * medians[j]);
  }
  return calmed;
}

SmallVector precise_weights(const Cells& cells, const SmallVector& scale) {
  std::map<double, Sample> by_unit;
  std::vector<Sample*> of_column;
  for (const double unit : scale) of_column.push_back(&by_unit[unit]);
  for (Index k = 0; k < cells.size_here(); ++k)
    of_column[cells.positions.indices[k]]->push_back(cells.weights[k]);

  Sample found;
  for (auto& [unit, weights] : by_unit) {
    if (weights.empty()) continue;
    found.push_back(quantile(weights, tuning::kPreciseQuantile));
    weights = {found.back()};
  }
  const double typical = quantile(found, 0.5);  // For the empty columns.
  return SmallVector::NullaryExpr(scale.size(), [&](Index j) {
    return of_column[j]->empty() ? typical : of_column[j]->front();
  });
}

double usual_variance(const Cells& cells, const SmallVector& precise) {
  Sample variances(cells.size_here());
  for (Index k = 0; k < cells.size_here(); ++k)
    variances[k] = variance_of(cells.weights[k], precise[cells.positions.indices[k]]);
  return quantile(variances, tuning::kUsualQuantile);
}

double variance_of(double weight, double precise) {
  return std::min(precise / weight, tuning::kNoisiestValue * tuning::kNoisiestValue);
}

}  // namespace lrcore
