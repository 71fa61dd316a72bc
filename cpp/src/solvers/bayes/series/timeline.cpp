#include "solvers/bayes/series/timeline.hpp"

#include <numeric>

#include "solvers/bayes/series/seasons.hpp"
#include "solvers/bayes/series/tuning.hpp"
#include "solvers/bayes/tuning.hpp"

namespace lrcore::series {
namespace {

Index series_in(const Table& table, const Timeline& timeline) {
  return (timeline.along_rows ? table.cols() : table.rows()).all.all;
}

Matrix<float> sample_of(const Table& table, const Timeline& timeline) {
  return Grid(table, timeline, (series_in(table, timeline) - 1) / tuning::kTestedSeries + 1).values;
}

Timeline as_it_stands(const Table& table, bool along_rows) {
  std::vector<Index> steps((along_rows ? table.rows() : table.cols()).all.all);
  std::iota(steps.begin(), steps.end(), 0);
  return {along_rows, std::move(steps)};
}

bool persists(const Matrix<float>& values) {
  const auto [correlation, errors] = persistence(values, false);
  return correlation > tuning::kWeakestOrder && errors > tuning::kOrderErrors;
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

Ordering find_ordering(const Table& table, const Hints& hints) {
  if (!(table.units().scale.maxCoeff() > 0)) return {};
  const double cells = static_cast<double>(table.rows().all.all) * table.cols().all.all;
  const double room = static_cast<double>(tuning::kSparsestGrid) * table.size();
  const bool suits_a_grid = !table.cells().height.peers && !table.is_weighted() && cells <= room &&
                            table.size() >= lrcore::tuning::kFewestToSplit;

  const Index period = hints.period.value_or(0);
  Ordering found;
  double most = -HUGE_VAL;
  for (const bool along_rows : {true, false}) {
    const bool may_be_time = !hints.timeline || hints.timeline->along_rows == along_rows;
    const Order order = may_be_time && hints.is_known ? Order::plain : order_of(table, along_rows);
    bool& is_chain = along_rows ? found.chains.rows : found.chains.cols;
    is_chain = order == Order::plain;
    if (!may_be_time || !suits_a_grid || order == Order::sorted) continue;

    const Timeline timeline = hints.timeline ? *hints.timeline : as_it_stands(table, along_rows);
    if (timeline.length() < std::max(tuning::kFewestSteps, 2 * period) ||
        static_cast<double>(timeline.length()) * series_in(table, timeline) > room)
      continue;
    const Matrix<float> values = sample_of(table, timeline);
    if ((is_chain && persists(values)) ||
        Seasons(values).strongest(tuning::kSeasonAloneErrors) > 0) {
      is_chain = true;
      // Given a period, the rows come first.
      const double promise = period > 0 ? along_rows : promise_of(values);
      if (promise > most) found.timeline = timeline, most = promise;
    } else if (period > 0 && !found.timeline) {
      found.timeline = timeline;
    }
  }
  return found;
}

std::vector<Index> find_periods(const Table& table, const Timeline& timeline, const Hints& hints) {
  if (hints.period == 0) return {};
  const Seasons seasons(sample_of(table, timeline));
  return hints.period ? seasons.with_multiples({*hints.period}) : seasons.periods(hints.calendar);
}

}  // namespace lrcore::series
