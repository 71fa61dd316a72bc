#include "solvers/bayes/columns/weights.hpp"

#include <map>

#include "linalg/quantile.hpp"

namespace lrcore {
namespace {

using Sample = std::vector<double>;

// For each column, number(place, col) of enough of its cells for a quantile, from all the shards
// and however the rows are shared. NaN is left out.
template <class Number>
std::vector<Sample> samples(const Cells& cells, const Number& number) {
  const Index cols = cells.positions.cols;
  SmallVector counts = SmallVector::Zero(cols);
  cells.for_each([&](Index, Index, Index j) { counts[j] += 1; });
  counts = total(cells.height, counts);
  const double share = tuning::kEnoughCells / counts.sum();

  const Random random(0);
  Sample pairs;
  cells.for_each([&](Index k, Index i, Index j) {
    const double chance = std::max(share, tuning::kEnoughLines / counts[j]);
    if (uniform_at(random, (cells.height.first + i) * cols + j) < chance)
      pairs.insert(pairs.end(), {static_cast<double>(j), number(k, j)});
  });
  pairs = gathered(cells.height, std::move(pairs));
  std::vector<Sample> found(cols);
  for (std::size_t k = 0; k < pairs.size(); k += 2) {
    if (!std::isnan(pairs[k + 1])) found[static_cast<Index>(pairs[k])].push_back(pairs[k + 1]);
  }
  return found;
}

SmallVector quantiles(std::vector<Sample> samples, double share) {
  return SmallVector::NullaryExpr(samples.size(),
                                  [&](Index j) { return quantile(samples[j], share); });
}

}  // namespace

void calm(const Cells& cells, Buffer<double>& values) {
  const auto weight = [&](Index k, Index) { return cells.weights[k]; };
  const SmallVector precise = quantiles(samples(cells, weight), tuning::kUpperQuartile);
  const auto if_it_counts = [&](Index k, Index j) {
    return cells.weights[k] >= tuning::kNegligible * precise[j] ? values[k] : NAN;
  };
  const SmallVector medians = quantiles(samples(cells, if_it_counts), 0.5);
  cells.for_each([&](Index k, Index, Index j) {
    const double kept = std::sqrt(std::min(1.0, cells.weights[k] / precise[j]));
    if (kept < 1 && std::isfinite(values[k]))
      values[k] = medians[j] + (kept * values[k] - kept * medians[j]);
  });
}

Precisions::Precisions(const Cells& cells, const Columns& columns) : precise(columns.size()) {
  const std::vector<Sample> weights =
      samples(cells, [&](Index k, Index) { return cells.weights[k]; });
  std::map<double, Sample> by_unit;
  for (Index j = 0; j < precise.size(); ++j) {
    Sample& own = by_unit[columns[j].scale];
    own.insert(own.end(), weights[j].begin(), weights[j].end());
  }
  Sample found, variances;
  for (auto& [unit, own] : by_unit) {
    if (own.empty()) continue;
    found.push_back(quantile(own, tuning::kUpperQuartile));
    own = {found.back()};
  }
  const double typical = quantile(found, 0.5);  // For the empty columns.
  for (Index j = 0; j < precise.size(); ++j) {
    const Sample& own = by_unit[columns[j].scale];
    precise[j] = own.empty() ? typical : own.front();
    for (const double weight : weights[j]) variances.push_back(variance(j, weight));
  }
  usual = quantile(variances, tuning::kUpperQuartile);
  least = *std::min_element(variances.begin(), variances.end());
  most = *std::max_element(variances.begin(), variances.end());
}

}  // namespace lrcore
