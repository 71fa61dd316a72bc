#include "solvers/bayes/series/timeline.hpp"

#include <numeric>

#include "solvers/bayes/series/gaps.hpp"
#include "solvers/bayes/series/seasons.hpp"
#include "solvers/bayes/series/trends.hpp"
#include "solvers/bayes/series/tuning.hpp"
#include "solvers/bayes/tuning.hpp"

namespace lrcore::series {
namespace {

Index series_in(const Table& table, const Timeline& timeline) {
  return (timeline.along_rows ? table.cols() : table.rows()).all.all;
}

Grid sample_of(const Table& table, const Timeline& timeline) {
  return Grid(table, timeline, (series_in(table, timeline) - 1) / lrcore::tuning::kEnoughLines + 1);
}

// A trend would pass for a long season.
Seasons seasons_of(Grid grid) {
  Matrix<float> values = grid.values;
  take_out_trends(grid, values, SmallVector::LinSpaced(values.rows(), 0, values.rows() - 1));
  return Seasons(values);
}

Timeline as_it_stands(const Table& table, bool along_rows) {
  std::vector<Index> steps((along_rows ? table.rows() : table.cols()).all.all);
  std::iota(steps.begin(), steps.end(), 0);
  return {along_rows, std::move(steps)};
}

bool persists(const Matrix<float>& values) {
  const auto [correlation, errors] = persistence(values, false);
  return correlation > tuning::kWeakestOrder && errors > lrcore::tuning::kPlainErrors;
}

// The plain model sees to what the series share, so this is how much of the rest persists. Order
// is of no help in a series that is all gaps.
double promise_of(const Matrix<float>& values) {
  const auto is_gap = values.array().isNaN();
  const double beyond_help =
      is_gap.colwise().all().count() * values.rows() / (is_gap.count() + 1.0);
  return persistence(values, true).correlation * (1 - beyond_help);
}

}  // namespace

Ordering find_ordering(const Table& table, const Hints& hints, double most_spots) {
  const Index period = hints.period.value_or(0);
  const auto obstacle_to = [&](const Timeline& timeline) -> const char* {
    const double series = series_in(table, timeline),
                 spots = series * std::max<Index>(timeline.length(), timeline.steps.size());
    if (table.cells().height.peers) return "a series needs the whole table on one machine";
    if (table.size() < lrcore::tuning::kFewestToSplit && !hints.is_known && !hints.is_wanted &&
        series > 1)
      return "there are under 200 values to test it on, and no stamps or period";
    if (timeline.length() < std::max(lrcore::tuning::kFewestSteps, 2 * period))
      return "there are too few steps";
    if (spots > 1.0 * lrcore::tuning::kSparsestGrid * table.size())
      return "under a tenth of the steps have a value";
    return spots > most_spots ? "there is too little memory for it" : nullptr;
  };

  Ordering found{{}, {}, "the values show no order", hints};
  if (table.columns()[table.cols().places[0]].scale == 0) return found;
  double most = -HUGE_VAL;
  for (const bool along_rows : {true, false}) {
    const bool may_be_time = !hints.timeline || hints.timeline->along_rows == along_rows;
    const bool is_known = may_be_time && hints.is_known;
    if (!is_known && !hints.is_wanted && !may_be_in_order(table, along_rows)) continue;
    const Order order = is_known ? Order::plain : order_of(table, along_rows);
    bool& is_chain = along_rows ? found.chains.rows : found.chains.cols;
    is_chain = order == Order::plain;
    if (!may_be_time || order == Order::sorted) continue;

    const Timeline timeline = hints.timeline ? *hints.timeline : as_it_stands(table, along_rows);
    if (const char* obstacle = obstacle_to(timeline)) {
      if (is_chain && !(found.chains.rows && !along_rows)) found.obstacle = obstacle;
      continue;
    }
    const Grid sample = sample_of(table, timeline);
    const Matrix<float>& values = sample.values;
    // A sharp season hides that neighbours are alike. If they still correlate, it may be less sure.
    const bool is_persistent = persists(values);
    const double errors = is_persistent ? lrcore::tuning::kPlainErrors : tuning::kSeasonAloneErrors;
    if ((is_chain && is_persistent) || seasons_of(sample).come_back(errors)) {
      is_chain = true;
      // Given a period, the rows come first.
      const double promise = period > 0 ? along_rows : promise_of(values);
      if (promise > most) found.timeline = timeline, most = promise;
    } else if ((period > 0 || hints.is_wanted) && !found.timeline) {
      found.timeline = timeline;
    } else {
      is_chain = false;
    }
  }
  if (!found.timeline) return found;
  found.obstacle = nullptr;
  found.has_open_ends = table.size() < 2 * lrcore::tuning::kTrialCells &&
                        have_open_ends(Grid(table, *found.timeline).values);
  return found;
}

std::vector<Index> find_periods(const Table& table, const Ordering& ordering) {
  const Hints& hints = ordering.hints;
  if (hints.period == 0) return {};
  const Seasons seasons = seasons_of(sample_of(table, *ordering.timeline));
  return hints.period ? seasons.with_multiples({*hints.period}) : seasons.periods(hints.calendar);
}

}  // namespace lrcore::series
