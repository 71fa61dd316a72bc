// Bringing a table's columns to one scale.
#include <algorithm>
#include <cmath>

#include "lrcore/complete.hpp"
#include "runtime/blas.hpp"
#include "runtime/parallel.hpp"
#include "solvers/bayes/tuning.hpp"
#include "solvers/engine/problem.hpp"

namespace lrcore {
namespace {

using Numbers = Eigen::ArrayXd;
using Flags = Eigen::Array<bool, Eigen::Dynamic, 1>;

struct Columns {
  Numbers counts, means, deviations;

  // Each column's root mean square about this centre.
  Numbers spreads(double centre) const {
    return deviations.binaryExpr(means - centre,
                                 [](double a, double b) { return std::hypot(a, b); });
  }
};

Columns describe(const Adjacency& rows, const Measurements<double>& values, Index cols) {
  Numbers counts = Numbers::Zero(cols), largest = counts, means = counts, squares = counts;
  const auto for_each = [&](const auto& visit) {
    for (std::size_t k = 0; k < values.size(); ++k) visit(rows.indices[k], values[k]);
    poll_interrupt();
  };
  for_each([&](Index j, double value) {
    require(std::isfinite(value),
            "every value must be finite; leave what is missing out of the mask");
    ++counts[j];
    largest[j] = std::max(largest[j], std::abs(value));
  });
  // Over the largest, no square overflows, and a constant column is exactly constant.
  largest = (largest == 0).select(1, largest);
  for_each([&](Index j, double value) { means[j] += value / largest[j]; });
  means /= counts.max(1.0);
  for_each(
      [&](Index j, double value) { squares[j] += std::pow(value / largest[j] - means[j], 2); });
  return {counts, means * largest, (squares / counts.max(1.0)).sqrt() * largest};
}

double median(const Numbers& values, const Flags& among) {
  std::vector<double> some;
  for (Index j = 0; j < values.size(); ++j) {
    if (among[j]) some.push_back(values[j]);
  }
  std::sort(some.begin(), some.end());
  const double upper = some[some.size() / 2];
  return some.size() % 2 ? upper : some[some.size() / 2 - 1] / 2 + upper / 2;
}

double weighted_sum(const Numbers& weights, const Numbers& values) {
  const int count = blas_int(values.size()), one = 1;
  return blas().ddot(&count, weights.data(), &one, values.data(), &one);
}

Flags in_other_units(const Columns& columns) {
  const Flags seen = columns.counts > 0, varies = columns.deviations > 0;
  if (!varies.any()) return varies;
  const Numbers spreads = columns.spreads(median(columns.means, seen));
  const double narrow = median(columns.deviations, varies) / tuning::kNarrowColumn;
  return (columns.counts > 2 && varies && columns.deviations < narrow) ||
         (seen && spreads > tuning::kWideColumn * median(spreads, varies));
}

// The centre and the scale of all the values in the columns that are not apart.
std::pair<double, double> pooled(const Columns& columns, const Flags& apart) {
  Numbers weights = apart.select(0, columns.counts);
  weights /= weights.sum();
  const double origin =
      columns.means[std::max_element(weights.begin(), weights.end()) - weights.begin()];
  const double centre = origin + weighted_sum(weights, columns.means - origin);
  const Numbers spreads = (weights > 0).select(columns.spreads(centre), 0);
  const double top = spreads.maxCoeff() > 0 ? spreads.maxCoeff() : 1;
  return {centre, top * std::sqrt(weighted_sum(weights, (spreads / top).square()))};
}

// The choice looks at the mask alone, so a change of one column's unit cannot change it.
bool has_unit_per_column(const Mask<double>& mask) {
  const Index m = mask.rows(), n = mask.cols();
  return m == 1 || (m >= n && tuning::kWellFilled * mask.size() >= m * n);
}

Units find_units(const Mask<double>& mask, const Measurements<double>& values,
                 std::optional<bool> shared) {
  check_sizes(mask, values);
  require(mask.size() > 0, "the table has no observations");
  const Columns columns = describe(mask.pattern().by_row(), values, mask.cols());
  Flags apart = columns.counts > 0;
  double centre, scale;
  if (shared.value_or(!has_unit_per_column(mask))) {
    apart = shared ? Flags::Constant(mask.cols(), false).eval() : in_other_units(columns);
    std::tie(centre, scale) = pooled(columns, apart);
  } else {  // For the empty columns.
    centre = median(columns.means, apart);
    scale = median(columns.spreads(centre), apart);
  }
  const Numbers centres = apart.select(columns.means, centre),
                scales = apart.select(columns.deviations, scale);
  return {centres, scales, (scales > 0).select(scales, centres.abs() / columns.counts.max(1.0))};
}

}  // namespace

Table::Table(const Mask<double>& all, const Measurements<double>& given,
             std::optional<bool> shared_units)
    : Table(all, given, find_units(all, given, shared_units)) {
  if (mask.size() > 0) return;
  mask = all;  // Every column is constant.
  values.assign(given.size(), 0);
}

Table::Table(const Mask<double>& all, Measurements<double> given, Units known)
    : units(std::move(known)), mask(all), values(std::move(given)) {
  constexpr double kLargest = 1e50;  // Its fourth power is finite.
  check_sizes(all, values);
  require(units.centre.size() == all.cols() && units.scale.size() == all.cols(),
          "the units need a centre and a scale for each column");
  if ((units.scale.array() == 0).any()) {
    const auto& cols = all.pattern().by_row().indices;
    mask = {all.tiled().select(values, [&](Index k) { return units.scale[cols[k]] > 0; }),
            all.height()};
  }
  const auto& cols = mask.pattern().by_row().indices;
  Blocks(values.size(), 8, 1 << 14).for_each([&](Index first, Index count) {
    for (Index k = first; k < first + count; ++k) {
      values[k] = std::clamp((values[k] - units.centre[cols[k]]) / units.scale[cols[k]], -kLargest,
                             kLargest);
    }
  });
}

}  // namespace lrcore
