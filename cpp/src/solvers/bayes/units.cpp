#include "solvers/bayes/units.hpp"

#include <algorithm>
#include <cmath>

#include "runtime/checks.hpp"
#include "solvers/bayes/tuning.hpp"

namespace lrcore {
namespace {

using Numbers = Eigen::ArrayXd;
using Flags = Eigen::Array<bool, Eigen::Dynamic, 1>;

struct Columns {
  Numbers counts, lows, highs, means, deviations, kurtoses;

  Numbers reach(const Numbers& centres) const { return (highs - centres).max(centres - lows); }

  // Each column's root mean square about this centre.
  Numbers spreads(double centre) const {
    return deviations.binaryExpr(means - centre,
                                 [](double a, double b) { return std::hypot(a, b); });
  }
};

// Of the values for which admits(column, value). Mapped to [-1, 1], no power of them overflows,
// their variance does not cancel, and a constant column is exactly constant.
template <class Admits>
Columns describe(const Cells& cells, const Admits& admits) {
  const Matrix<double> ends = cells.by_column(
      Eigen::RowVector2d(-HUGE_VAL, -HUGE_VAL),
      [&](double* most, Index j, double y) {
        require(std::isfinite(y),
                "every value must be finite; leave what is missing out of the mask");
        if (admits(j, y)) most[0] = std::max(most[0], -y), most[1] = std::max(most[1], y);
      },
      [](auto& into, const auto& from) { into = into.cwiseMax(from); });
  const Flags seen = ends.col(1).array() > -HUGE_VAL;
  const Numbers lows = seen.select(-ends.col(0).array(), 0),
                highs = seen.select(ends.col(1).array(), 0);
  const Numbers middles = lows / 2 + highs / 2, halves = highs / 2 - lows / 2,
                divisors = (halves > 0).select(halves, 1);

  const Matrix<double> sums = cells.by_column(
      Eigen::RowVectorXd::Zero(5),
      [&](double* sum, Index j, double y) {
        if (!admits(j, y)) return;
        const double x = (y - middles[j]) / divisors[j], xx = x * x;
        sum[0] += 1, sum[1] += x, sum[2] += xx, sum[3] += xx * x, sum[4] += xx * xx;
      },
      [](auto& into, const auto& from) { into += from; });
  const Numbers counts = sums.col(0);
  const auto moment = [&](Index power) -> Numbers {
    return sums.col(power).array() / counts.max(1.0);
  };
  const Numbers m = moment(1), variances = (moment(2) - m * m).max(0.0);
  const Numbers fourth = moment(4) - m * (4 * moment(3) - m * (6 * moment(2) - 3 * m * m));
  return {counts,
          lows,
          highs,
          middles + halves * m,
          halves * variances.sqrt(),
          (variances > 0).select(fourth / variances.square(), 0)};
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

struct Unit {
  double centre, scale;
};

// Of all the values in these columns.
Unit pooled(const Columns& columns, const Flags& among) {
  Numbers weights = among.select(columns.counts, 0);
  weights /= weights.sum();
  const double origin =
      columns.means[std::max_element(weights.begin(), weights.end()) - weights.begin()];
  const double centre = origin + (weights > 0).select(weights * (columns.means - origin), 0).sum();
  const Numbers spreads = (weights > 0).select(columns.spreads(centre), 0);
  const double top = spreads.maxCoeff() > 0 ? spreads.maxCoeff() : 1;
  return {centre, top * std::sqrt((weights * (spreads / top).square()).sum())};
}

Flags in_other_units(const Columns& columns) {
  const Flags seen = columns.counts > 0, varies = columns.deviations > 0;
  if (!varies.any()) return varies;
  const Numbers spreads = columns.spreads(median(columns.means, seen));
  const double narrow = median(columns.deviations, varies) / tuning::kNarrowColumn;
  return (columns.counts > 2 && varies && columns.deviations < narrow) ||
         (seen && spreads > tuning::kWideColumn * median(spreads, varies));
}

// In a table with a unit per column, a few values cannot give their column one. If the other
// columns are alike, and those values would be ordinary there, they take the others' scale, and
// their mean is drawn towards the others' as a random effect is.
void lend_units(const Columns& columns, Numbers& centres, Numbers& scales) {
  const double typical_count = median(columns.counts, columns.counts > 0);
  const Flags thin =
      columns.counts > 0 &&
      columns.counts < std::min(tuning::kThinColumn, tuning::kThinShare * typical_count);
  const Flags lenders = !thin && columns.deviations > 0;
  if (!thin.any() || lenders.count() < tuning::kFewestLenders) return;
  const double centre = median(columns.means, lenders), scale = median(columns.deviations, lenders);
  const Numbers offsets = (columns.means - centre) / scale;
  const Flags alike = lenders && offsets.abs() < tuning::kOrdinaryValue &&
                      (columns.deviations / scale).log().abs() < std::log(tuning::kAlikeScales);
  if (alike.count() < tuning::kAlikeShare * lenders.count()) return;

  const double between = alike.select(offsets.square(), 0).sum() / alike.count();
  const Flags borrows =
      thin && (columns.highs - centre).max(centre - columns.lows) < tuning::kOrdinaryValue * scale;
  centres =
      borrows.select(centre + scale * offsets * (1 - 1 / (1 + between * columns.counts)), centres);
  scales = borrows.select(scale, scales);
}

// A tall, well-filled table has a unit per column. That looks at the mask alone, so a change of one
// column's unit cannot change it; and not at its empty lines.
bool has_unit_per_column(const Cells& cells, const Columns& columns) {
  double rows = 0;
  for (Index i = 0; i < cells.positions.rows; ++i)
    rows += cells.positions.offsets[i + 1] > cells.positions.offsets[i];
  const double m = total(cells.height, rows), n = (columns.counts > 0).count();
  return m == 1 || (m >= n && tuning::kWellFilled * columns.counts.sum() >= m * n);
}

struct Choice {
  bool per_column, with_exceptions;
};

Units units_of(const Columns& columns, Choice choice) {
  const Flags seen = columns.counts > 0;
  Flags apart = seen;
  Unit common;
  if (choice.per_column) {  // For the empty columns.
    common.centre = median(columns.means, seen);
    common.scale = median(columns.spreads(common.centre), seen);
  } else {
    apart = choice.with_exceptions ? in_other_units(columns) : Flags(seen && !seen);
    common = pooled(columns, seen && !apart);
  }
  Numbers centres = apart.select(columns.means, common.centre),
          scales = apart.select(columns.deviations, common.scale);
  if (choice.per_column && choice.with_exceptions) lend_units(columns, centres, scales);
  return {centres, scales, (scales > 0).select(scales, centres.abs() / columns.counts.max(1.0))};
}

// A gross error either stands out from the deviation that it has inflated, or makes the tails
// heavy.
bool may_have_gross_errors(const Columns& columns, const Units& units) {
  const Numbers reach = columns.reach(units.centre);
  const Flags has_own_scale = units.scale.array() == columns.deviations;
  return (columns.deviations > 0 && has_own_scale && columns.kurtoses > tuning::kHeavyTails)
             .any() ||
         (columns.counts > 0 && reach > tuning::kHeavyTails * units.scale.array()).any();
}

// The units of the bulk of the values. A scale that trimming would take to zero, as a rare flag's
// does, stays as it was.
Units trimmed(const Cells& cells, Units units, Choice choice) {
  for (int round = 0; round < tuning::kTrimmingRounds; ++round) {
    const Columns bulk = describe(cells, [&](Index j, double y) {
      return std::abs(y - units.centre[j]) <= tuning::kTrimmedBeyond * units.scale[j];
    });
    const Units next = units_of(bulk, choice);
    units.centre = (next.scale.array() > 0).select(next.centre, units.centre);
    units.scale = (next.scale.array() > 0).select(next.scale, units.scale);
  }
  return units;
}

// A long tail is data. A value is an error only if a wide gap parts it from the rest of its column.
SmallVector widened_by_tails(const Cells& cells, const Units& bulk) {
  const Columns near = describe(cells, [&](Index j, double y) {
    return std::abs(y - bulk.centre[j]) <= tuning::kGrossError * bulk.scale[j];
  });
  const Numbers reach = (near.counts > 0).select(near.reach(bulk.centre), 0);
  return bulk.scale.array().max(reach * tuning::kGrossGap / tuning::kGrossError);
}

}  // namespace

void set_aside_gross_errors(Cells& cells, const SmallVector& centre, const SmallVector& scale) {
  const CompressedRows& at = cells.positions;
  Buffer<std::uint8_t> flags(cells.size_here(), 0);
  const auto size_of = [&](Index k) {
    const Index j = at.indices[k];
    return scale[j] > 0 ? std::abs(cells.values[k] - centre[j]) / scale[j] : 0;
  };
  const Index found = cells.row_blocks(8).sum(Index{0}, [&](Index first, Index count, Index& sum) {
    std::vector<double> sizes;
    for (Index i = first; i < first + count; ++i) {
      sizes.clear();
      for (Index k = at.offsets[i]; k < at.offsets[i + 1]; ++k) sizes.push_back(size_of(k));
      if (sizes.empty() || *std::max_element(sizes.begin(), sizes.end()) <= tuning::kGrossError)
        continue;
      const auto middle = sizes.begin() + (sizes.size() - 1) / 2;
      std::nth_element(sizes.begin(), middle, sizes.end());
      const double limit = tuning::kGrossError * (sizes.size() > 1 ? std::max(1.0, *middle) : 1);
      for (Index k = at.offsets[i]; k < at.offsets[i + 1]; ++k)
        sum += flags[k] = size_of(k) > limit;
    }
  });
  if (found > 0) cells.set_aside = std::move(flags);
}

ColumnScales find_units(Cells& cells, std::optional<bool> shared) {
  const auto all = [](Index, double) { return true; };
  Columns columns = describe(cells, all);
  require(columns.counts.sum() > 0, "the table has no observations");
  const Choice choice{shared ? !*shared : has_unit_per_column(cells, columns), !shared};
  Units units = units_of(columns, choice);
  if (may_have_gross_errors(columns, units)) {
    const Units bulk = trimmed(cells, units, choice);
    set_aside_gross_errors(cells, bulk.centre, widened_by_tails(cells, bulk));
    columns = describe(cells, all);
    units = units_of(columns, choice);
  }
  return {std::move(units), columns.counts};
}

}  // namespace lrcore
