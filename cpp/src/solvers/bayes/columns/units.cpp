#include "solvers/bayes/columns/units.hpp"

#include <algorithm>
#include <cmath>

#include "linalg/quantile.hpp"
#include "lrcore/complete.hpp"
#include "solvers/bayes/columns/weights.hpp"

namespace lrcore {
namespace {

using Numbers = Eigen::ArrayXd;
using Flags = Eigen::Array<bool, Eigen::Dynamic, 1>;

Numbers reach_of(const Summary& columns, const Numbers& centres) {
  return (columns.highs - centres).max(centres - columns.lows);
}

// Each column's root mean square about this centre.
Numbers spreads_of(const Summary& columns, double centre) {
  return columns.deviations.binaryExpr(columns.means - centre,
                                       [](double a, double b) { return std::hypot(a, b); });
}

// Of the values for which admits(column, value). Mapped to [-1, 1], no power of them overflows,
// their variance does not cancel, and a constant column is exactly constant.
template <class Admits>
Summary describe(const Cells& cells, const Admits& admits) {
  const Matrix<double> ends = cells.by_column(
      Eigen::RowVector2d(-HUGE_VAL, -HUGE_VAL),
      [&](double* most, Index j, double y) {
        if (admits(j, y)) most[0] = std::max(most[0], -y), most[1] = std::max(most[1], y);
      },
      [](auto& into, const auto& from) { into = into.cwiseMax(from); });
  const Flags seen = ends.col(1).array() > -HUGE_VAL;
  const Numbers lows = seen.select(-ends.col(0).array(), 0),
                highs = seen.select(ends.col(1).array(), 0);
  const Numbers middles = lows / 2 + highs / 2, halves = highs / 2 - lows / 2,
                factors = halves.max(std::numeric_limits<double>::min()).inverse();

  const Matrix<double> sums = cells.by_column(
      Eigen::RowVectorXd::Zero(5),
      [&](double* sum, Index j, double y) {
        if (!admits(j, y)) return;
        const double x = (y - middles[j]) * factors[j], xx = x * x;
        sum[0] += 1, sum[1] += x, sum[2] += xx, sum[3] += xx * x, sum[4] += xx * xx;
      },
      [](auto& into, const auto& from) { into += from; });
  const Numbers counts = sums.col(0);
  const auto moment = [&](Index power) -> Numbers {
    return sums.col(power).array() / counts.max(1.0);
  };
  const Numbers m = moment(1), variances = (moment(2) - m * m).max(0.0);
  const Numbers fourth = moment(4) - m * (4 * moment(3) - m * (6 * moment(2) - 3 * m * m));
  const Numbers third = moment(3) - m * (3 * moment(2) - 2 * m * m);
  return {counts,
          lows,
          highs,
          middles + halves * m,
          halves * variances.sqrt(),
          (variances > 0).select(third / variances / variances.sqrt(), 0),
          (variances > 0).select(fourth / variances.square(), 0)};
}

double median(const Numbers& values, const Flags& among) {
  std::vector<double> some;
  for (Index j = 0; j < values.size(); ++j) {
    if (among[j]) some.push_back(values[j]);
  }
  return median_of(some);
}

struct Unit {
  double centre, scale;
};

// Of all the values in these columns.
Unit pooled(const Summary& columns, const Flags& among) {
  Numbers weights = among.select(columns.counts, 0);
  weights /= weights.sum();
  const double origin =
      columns.means[std::max_element(weights.begin(), weights.end()) - weights.begin()];
  const double centre = origin + (weights > 0).select(weights * (columns.means - origin), 0).sum();
  const Numbers spreads = (weights > 0).select(spreads_of(columns, centre), 0);
  const double top = spreads.maxCoeff() > 0 ? spreads.maxCoeff() : 1;
  return {centre, top * std::sqrt((weights * (spreads / top).square()).sum())};
}

Flags in_other_units(const Summary& columns) {
  const Flags seen = columns.counts > 0, varies = columns.deviations > 0;
  if (!varies.any()) return varies;
  const Numbers spreads = spreads_of(columns, median(columns.means, seen));
  const double narrow = median(columns.deviations, varies) / tuning::kOtherUnit;
  return (columns.counts > 2 && varies && columns.deviations < narrow) ||
         (seen && spreads > tuning::kOtherUnit / 2 * median(spreads, varies));
}

// In a table with a unit per column, a few values cannot give their column one. If the other
// columns are alike, and those values would be ordinary there, they take the others' scale, and
// their mean is drawn towards the others' as a random effect is.
void lend_units(const Summary& columns, Numbers& centres, Numbers& scales) {
  const double typical_count = median(columns.counts, columns.counts > 0);
  const Flags thin =
      columns.counts > 0 &&
      columns.counts < std::min(tuning::kFewValues, tuning::kThinShare * typical_count);
  const Flags lenders = !thin && columns.deviations > 0;
  if (!thin.any() || !lenders.any()) return;
  const double centre = median(columns.means, lenders), scale = median(columns.deviations, lenders);
  const Numbers offsets = (columns.means - centre) / scale;
  const Flags alike = lenders && offsets.abs() < tuning::kOrdinaryValue &&
                      (columns.deviations / scale).log().abs() < std::log(tuning::kAlikeScales);
  // The thin column counts as one that may differ, so a few alike ones prove nothing.
  if (alike.count() < tuning::kAlikeShare * (lenders.count() + 1)) return;

  const double between = alike.select(offsets.square(), 0).sum() / alike.count();
  const Flags borrows =
      thin && (columns.highs - centre).max(centre - columns.lows) < tuning::kOrdinaryValue * scale;
  centres =
      borrows.select(centre + scale * offsets * (1 - 1 / (1 + between * columns.counts)), centres);
  scales = borrows.select(scale, scales);
}

// A tall, well-filled table has a unit per column. That looks at the mask alone, so a change of one
// column's unit cannot change it; and not at its empty lines.
bool has_unit_per_column(const Cells& cells, const Summary& columns) {
  double rows = 0;
  for (Index i = 0; i < cells.positions.rows; ++i) rows += cells.count_in(i) > 0;
  const double m = total(cells.height, rows), n = (columns.counts > 0).count();
  return m == 1 || (m >= n && tuning::kWellFilled * columns.counts.sum() >= m * n);
}

struct Choice {
  bool per_column, with_exceptions;
};

Units units_of(const Summary& columns, Choice choice) {
  const Flags seen = columns.counts > 0;
  Flags apart = seen;
  Unit common;
  if (choice.per_column) {  // For the empty columns.
    common.centre = median(columns.means, seen);
    common.scale = median(spreads_of(columns, common.centre), seen);
  } else {
    apart = choice.with_exceptions ? in_other_units(columns) : Flags(seen && !seen);
    common = pooled(columns, seen && !apart);
  }
  Numbers centres = apart.select(columns.means, common.centre),
          scales = apart.select(columns.deviations, common.scale);
  if (choice.per_column && choice.with_exceptions) lend_units(columns, centres, scales);
  return {centres, scales, (scales > 0).select(scales, centres.abs() / columns.counts.max(1.0))};
}

// In deviations. Of n values, none lies further out than the root of n - 1.
Numbers trimming_limits(const Numbers& counts) {
  return (counts.max(tuning::kHeavyTails) / 1.5).sqrt().min(tuning::kTrimmedBeyond);
}

// A wild value either stands out from the deviation that it has inflated, or makes the tails heavy.
bool may_have_wild_values(const Summary& columns, const Units& units) {
  const Numbers reach = (columns.counts > 0).select(reach_of(columns, units.centre), 0);
  const Flags is_heavy = columns.kurtoses > (columns.counts / 2).min(tuning::kHeavyTails);
  return (reach > is_heavy.select(trimming_limits(columns.counts), tuning::kHeavyTails) *
                      units.scale.array())
      .any();
}

Summary describe_within(const Cells& cells, const Numbers& centres, const Numbers& reaches) {
  return describe(cells, [&](Index j, double y) { return std::abs(y - centres[j]) <= reaches[j]; });
}

// The units of the bulk of the values. A scale that trimming would take to zero, as a rare flag's
// does, stays as it was.
Units trimmed(const Cells& cells, const Summary& all, Units units, Choice choice) {
  const auto take_up = [&](const Summary& bulk, const Flags& among) {
    const Units next = units_of(bulk, choice);
    const Flags changes = among && next.scale.array() > 0;
    units.centre = changes.select(next.centre, units.centre);
    units.scale = changes.select(next.scale, units.scale);
  };
  if (!choice.per_column) {  // A column is not in another unit for the sake of a few values.
    const Numbers common = Numbers::Constant(all.counts.size(), median(all.means, all.counts > 0));
    const double reach =
        tuning::kTrimmedBeyond * median(spreads_of(all, common[0]), all.counts > 0);
    const Summary near = describe_within(cells, common, Numbers::Constant(common.size(), reach));
    if (near.counts.sum() > 0) take_up(near, 2 * near.counts > all.counts);
  }
  for (int round = 0; round < tuning::kTrimmingRounds; ++round) {
    const Numbers limits = (units.scale.array() == all.deviations)
                               .select(trimming_limits(all.counts), tuning::kTrimmedBeyond);
    take_up(describe_within(cells, units.centre, limits * units.scale.array()), all.counts > 0);
  }
  return units;
}

// A long tail is data. A value is wild only if a wide gap parts it from the `near` ones.
void set_fences(const Units& bulk, const Summary& near, Columns& columns) {
  const Numbers tails = (near.counts > 0).select(reach_of(near, bulk.centre), 0);
  for (Index j = 0; j < tails.size(); ++j) {
    Column& column = columns[j];
    const double centre = column.centre = bulk.centre[j], scale = column.scale = bulk.scale[j];
    const double reach = std::max(tuning::kWildDeviations * scale, tuning::kWildGap * tails[j]);
    const double earlier = column.is_logged ? std::log(column.high_fence) : HUGE_VAL;
    column.low_fence = centre - reach;
    column.high_fence =
        std::min(centre + reach, std::max(centre + tuning::kOrdinaryValue * scale, earlier));
  }
}

// Errors are scattered thinly. Far values that crowd into some columns are a block of the table.
bool are_scattered(const Summary& all, const Summary& tame) {
  const Numbers wild = all.counts - tame.counts;
  const double others = (wild > 0).select(all.counts - 1, 0).sum();
  return (wild - 1).max(0.0).sum() * std::pow(tuning::kTrimmedBeyond, 2) <= 2 * others;
}

// On their columns' scales, and calmed if they have weights. One with no logarithm is -infinity.
Buffer<double> values_to_judge(const Cells& cells, Columns& columns) {
  const bool any_logged =
      std::any_of(columns.begin(), columns.end(), std::mem_fn(&Column::is_logged));
  if (!any_logged && !cells.weights) return {};
  Buffer<double> values(cells.values, cells.values + cells.places());
  if (any_logged) {
    const Matrix<double> least = cells.by_column(
        Eigen::RowVector2d::Constant(HUGE_VAL),
        [](double* of, Index, double y) { of[y <= 0] = std::min(of[y <= 0], std::abs(y)); },
        [](auto& into, const auto& from) { into = into.cwiseMin(from); });
    const double of_all = least.col(0).minCoeff();
    for (Index j = 0; j < least.rows(); ++j) {
      if (least(j, 1) == 0) columns[j].zero = (least(j, 0) < HUGE_VAL ? least(j, 0) : of_all) / 2;
    }
    cells.for_each([&](Index k, Index, Index j) {
      values[k] = std::fmax(columns[j].on_scale(values[k]), -HUGE_VAL);
    });
  }
  if (cells.weights) calm(cells, values);
  return values;
}

}  // namespace

Buffer<std::uint8_t> roles_of(const Cells& cells, const Columns& columns) {
  Buffer<std::uint8_t> roles(cells.places(), kOrdinary);
  const auto wildness = [&](Index k, Index j) { return columns[j].wildness(cells.values[k]); };
  const Index found = cells.row_blocks(8).sum(Index{0}, [&](Index first, Index count, Index& sum) {
    std::vector<double> sizes;
    for (Index i = first; i < first + count; ++i) {
      bool has_any = false;
      cells.in_row(i,
                   [&](Index k, Index j) { has_any |= !columns[j].is_fenced_in(cells.values[k]); });
      if (!has_any) continue;
      ++sum;
      sizes.clear();
      std::size_t far = 0;
      cells.in_row(i, [&](Index k, Index j) {
        sizes.push_back(wildness(k, j));
        far += !(std::abs(columns[j].latent(cells.values[k])) < tuning::kTrimmedBeyond);
      });
      // In a row that is far out as a whole, the fences move out with its typical value.
      const auto middle = sizes.begin() + (sizes.size() - 1) / 2;
      std::nth_element(sizes.begin(), middle, sizes.end());
      const double limit =
          std::max(1.0, far > 1 && 2 * far > sizes.size() ? tuning::kWildDeviations * *middle : 0);
      const bool is_wild = std::any_of(sizes.begin(), sizes.end(),
                                       [&](double size) { return 1 < size && size < limit; });
      cells.in_row(i, [&](Index k, Index j) {
        roles[k] = !(wildness(k, j) < limit) ? kWild : is_wild ? kInWildRow : kOrdinary;
      });
    }
  });
  return found > 0 ? roles : Buffer<std::uint8_t>();
}

Summary find_units(Cells& cells, std::optional<bool> shared, Columns& columns) {
  cells.roles.clear();
  const Buffer<double> values = values_to_judge(cells, columns);
  Cells judged{cells.positions, values.empty() ? cells.values : values.data(), cells.height};
  const auto is_finite = [](Index, double y) { return std::isfinite(y); };
  Summary all = describe(judged, is_finite);
  require(all.counts.sum() > 0, "the table has no observations");
  const Choice choice{shared ? !*shared : has_unit_per_column(judged, all), !shared};
  Units units = units_of(all, choice);

  const bool lacks_logarithms =
      all.counts.sum() < total(cells.height, static_cast<double>(cells.size_here()));
  const Columns given = columns;
  if (lacks_logarithms || may_have_wild_values(all, units)) {
    // A tall table's bulk shows in a sample of its rows.
    const Index rows = judged.height.all,
                run = rows / std::max(tuning::kEnoughCells / 8,
                                      tuning::kTrialCells / cells.positions.cols);
    const bool is_sampled =
        choice.per_column && run > 1 && all.counts.minCoeff() > rows / tuning::kWellFilled;
    const Units bulk =
        trimmed(is_sampled ? rows_of(judged, one_in(run, judged.height, Random(0))) : judged, all,
                units, choice);
    set_fences(bulk, describe_within(judged, bulk.centre, tuning::kWildDeviations * bulk.scale),
               columns);
    Columns on_scale = columns;
    for (Column& column : on_scale) column.is_logged = false;
    bool are_fenced_in = !lacks_logarithms;
    for (Index j = 0; j < all.counts.size(); ++j)
      are_fenced_in &=
          on_scale[j].is_fenced_in(all.lows[j]) && on_scale[j].is_fenced_in(all.highs[j]);
    if (!are_fenced_in) judged.roles = roles_of(judged, on_scale);
    const bool has_any = total(cells.height, 1.0 * judged.roles.size()) > 0;
    Summary tame = has_any ? describe(judged, is_finite) : all;
    if (tame.counts.sum() > 0 && (lacks_logarithms || are_scattered(all, tame))) {
      units = units_of(all = std::move(tame), choice);
      cells.roles = std::move(judged.roles);
    } else {
      set_fences(units, all, columns = given);
    }
  } else {
    set_fences(units, all, columns);
  }
  for (Index j = 0; j < units.scale.size(); ++j) {
    Column& column = columns[j];
    column.centre = units.centre[j], column.scale = units.scale[j], column.doubt = units.doubt[j];
    // A column whose values were all wild has been given another's unit.
    if (!(column.low_fence < column.centre && column.centre < column.high_fence))
      column.low_fence = -(column.high_fence = HUGE_VAL);
  }
  return all;
}

}  // namespace lrcore
