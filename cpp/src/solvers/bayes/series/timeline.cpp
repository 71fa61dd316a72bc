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

bool is_ordered(const Matrix<float>& values) {
  const auto [correlation, errors] = persistence(values, false);
  return (correlation > tuning::kWeakestOrder && errors > tuning::kOrderErrors) ||
         Seasons(values).strongest(tuning::kSeasonAloneErrors) > 0;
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

std::optional<Timeline> find_timeline(const Table& table, const Hints& hints) {
  const double cells = static_cast<double>(table.rows().all.all) * table.cols().all.all;
  const double room = static_cast<double>(tuning::kSparsestGrid) * table.size();
  if (table.cells().height.peers || table.is_weighted() || cells > room ||
      table.size() < lrcore::tuning::kFewestToSplit || !(table.units().scale.maxCoeff() > 0))
    return std::nullopt;

  const Index period = hints.period.value_or(0);
  std::optional<Timeline> best;
  double most = -HUGE_VAL;
  for (const bool along_rows : {true, false}) {
    if (hints.timeline && hints.timeline->along_rows != along_rows) continue;
    const Timeline timeline = hints.timeline ? *hints.timeline : as_it_stands(table, along_rows);
    if (timeline.length() < std::max(tuning::kFewestSteps, 2 * period) ||
        static_cast<double>(timeline.length()) * series_in(table, timeline) > room)
      continue;
    const Matrix<float> values = sample_of(table, timeline);
    if (is_ordered(values)) {
      if (period > 0) return timeline;
      if (const double promise = promise_of(values); promise > most)
        best = timeline, most = promise;
    } else if (period > 0 && !best) {
      best = timeline;
    }
  }
  return best;
}

std::vector<Index> find_periods(const Table& table, const Timeline& timeline, const Hints& hints) {
  if (hints.period == 0) return {};
  const Seasons seasons(sample_of(table, timeline));
  return hints.period ? seasons.with_multiples({*hints.period}) : seasons.periods(hints.calendar);
}

}  // namespace lrcore::series
