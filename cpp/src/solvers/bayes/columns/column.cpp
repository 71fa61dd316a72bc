#include "solvers/bayes/columns/column.hpp"

#include "linalg/quantile.hpp"
#include "solvers/bayes/held_out.hpp"

namespace lrcore {
namespace {

// Whether more than half of the columns that vary do.
bool share_a_unit(const Columns& columns, const Eigen::ArrayXd& counts) {
  std::vector<double> scales;
  for (Index j = 0; j < counts.size(); ++j) {
    if (counts[j] > 0 && columns[j].scale > 0) scales.push_back(columns[j].scale);
  }
  const double typical = quantile(scales, 0.5);
  return 2 * std::count(scales.begin(), scales.end(), typical) > std::max<Index>(scales.size(), 2);
}

// No other values from 0 to 1 vary as much.
bool has_only_zeros_and_ones(const Summary& summary, Index j) {
  const double mean = summary.means[j];
  const auto is_binary = [](double x) { return x == 0 || x == 1; };
  return is_binary(summary.lows[j]) && is_binary(summary.highs[j]) &&
         std::pow(summary.deviations[j], 2) + tuning::kLeastVariance >=
             mean * (1 - mean) * (1 - tuning::kExactTable);
}

}  // namespace

RowMap::RowMap(const Columns& columns, Hold hold)
    : centre_(columns.size()), scale_(columns.size()), low_(columns.size()), high_(columns.size()) {
  for (Index j = 0; j < centre_.size(); ++j) {
    const Column& column = columns[j];
    centre_[j] = column.centre, scale_[j] = column.scale;
    low_[j] = column.held(-HUGE_VAL, hold), high_[j] = column.held(HUGE_VAL, hold);
    if (column.is_logged) logged_.emplace_back(j, column);
  }
}

void RowMap::apply(Matrix<double>& latent) const {
  const Index cols = latent.cols();
  for (Index i = 0; i < latent.rows(); ++i) {
    auto row = latent.row(i).array();
    row = centre_.head(cols) + scale_.head(cols) * row;
    for (const auto& [j, column] : logged_) {
      if (j < cols) row[j] = column.off_scale(column.tempered(row[j]));
    }
    latent.row(i) =
        latent.row(i).cwiseMax(low_.head(cols).matrix()).cwiseMin(high_.head(cols).matrix());
  }
}

void keep(Store& store, Columns& columns, Index size) {
  const auto field = [&](const char* name, auto member, Store::Numbers numbers = Store::finite) {
    store.field(
        std::string("column_") + name, columns, size,
        [=](Column& column) -> auto& { return column.*member; }, numbers);
  };
  field("is_logged", &Column::is_logged);
  field("zero", &Column::zero);
  field("centre", &Column::centre);
  field("scale", &Column::scale);
  field("doubt", &Column::doubt);
  field("low_fence", &Column::low_fence, Store::unlimited);
  field("high_fence", &Column::high_fence, Store::unlimited);
  field("low", &Column::low, Store::unlimited);
  field("high", &Column::high, Store::unlimited);
  field("is_never_negative", &Column::is_never_negative);
  field("is_flag", &Column::is_flag);
  field("flag_cut", &Column::flag_cut);
  if (store.has("column_record", true))
    field("record", &Column::record), field("belief", &Column::belief);
  for (const Column& column : columns) Store::check(column.low <= column.high, "column_low");
}

Column unseen_column(const Columns& columns) {
  const auto median = [&](double Column::* member) {
    std::vector<double> values;
    for (const Column& column : columns) values.push_back(column.*member);
    return median_of(values);
  };
  Column unseen = columns.front();
  unseen.belief = 1;
  unseen.centre = median(&Column::centre);
  unseen.scale = median(&Column::scale);
  unseen.doubt = median(&Column::doubt);
  for (const Column& column : columns) {
    unseen.is_logged &= column.is_logged;
    unseen.is_never_negative &= column.is_never_negative;
    unseen.is_flag &= column.is_flag;
    unseen.low = std::min(unseen.low, column.low);
    unseen.high = std::max(unseen.high, column.high);
  }
  return unseen;
}

Columns with_logarithms(const Summary& summary, Columns columns) {
  const Eigen::ArrayXd& counts = summary.counts;
  Eigen::ArrayXd cubes = Eigen::ArrayXd::Zero(counts.size());  // Of the latent values.
  const bool is_shared = share_a_unit(columns, counts);
  Index varying = 0, skewed = 0;
  bool any = false;
  for (Index j = 0; j < counts.size(); ++j) {
    Column& column = columns[j];
    if (column.scale > 0 && counts[j] > 0) {
      const double s = summary.deviations[j] / column.scale, mean = column.latent(summary.means[j]);
      cubes[j] = counts[j] * (s * s * (summary.skews[j] * s + 3 * mean) + mean * mean * mean);
    }
    // A lognormal's skewness is about thrice its relative deviation. A narrow column's is not of
    // that kind, and its logarithm would change nothing.
    const bool is_skewed = counts[j] >= tuning::kFewValues &&
                           !has_only_zeros_and_ones(summary, j) &&
                           cubes[j] > tuning::kLeastSkewness * counts[j] &&
                           3 * column.scale > tuning::kLeastSkewness * column.centre;
    varying += counts[j] > 0 && column.scale > 0, skewed += is_skewed;
    any |= column.is_logged = is_skewed && summary.lows[j] >= 0 && !is_shared;
  }
  const bool are_most_skewed =
      is_shared ? cubes.sum() > tuning::kLeastSkewness * counts.sum() : 2 * skewed > varying;
  if (!are_most_skewed || summary.lows.minCoeff() < 0) return any ? columns : Columns();
  for (Index j = 0; j < counts.size(); ++j)
    columns[j].is_logged = counts[j] == 0 || (columns[j].centre > 0 &&
                                              (is_shared || !has_only_zeros_and_ones(summary, j)));
  return columns;
}

// A new record beats the old by about this, in logarithms. An estimate whose error is larger says
// that much less of the excess.
void temper(const Summary& summary, const SmallVector& errors, Columns& columns) {
  constexpr double kUsualExcess = 0.5;
  for (Index j = 0; j < errors.size(); ++j) {
    Column& column = columns[j];
    if (!column.is_logged || summary.counts[j] < tuning::kFewValues) continue;
    column.record = summary.highs[j];
    column.belief = 1 / std::max(1.0, std::pow(column.scale * errors[j] / kUsualExcess, 2));
  }
}

void find_ranges(const Summary& summary, Columns& columns) {
  const auto has_a_negative = [&](Index j) { return summary.lows[j] < 0 && !columns[j].is_logged; };
  const bool is_shared = share_a_unit(columns, summary.counts);
  const auto is_binary = [&](Index j) {
    return !columns[j].is_logged && has_only_zeros_and_ones(summary, j);
  };
  bool has_negatives = false, has_others = false;
  for (Index j = 0; j < summary.counts.size(); ++j)
    has_negatives |= has_a_negative(j), has_others |= summary.counts[j] > 0 && !is_binary(j);
  for (Index j = 0; j < summary.counts.size(); ++j) {
    Column& column = columns[j];
    const bool shows_it =
        !is_shared && !has_a_negative(j) && summary.counts[j] >= tuning::kFewValues;
    column.is_flag &= is_binary(j) && summary.lows[j] < summary.highs[j] &&
                      (!has_others || summary.counts[j] >= tuning::kFewValues);
    column.is_never_negative &= (!has_negatives || shows_it || column.is_flag) && column.high >= 0;
    // A Gaussian with the flag's mean and variance is above the cut as often as the flag is set.
    if (const double share = summary.means[j]; column.is_flag)
      column.flag_cut =
          share + summary.deviations[j] *
                      std::copysign(gaussian_multiple(std::abs(1 - 2 * share)), 0.5 - share);
  }
}

}  // namespace lrcore
