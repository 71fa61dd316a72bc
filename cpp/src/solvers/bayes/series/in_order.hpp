// Completing a table whose rows, or columns, may be in time order. A sketch of the plain model and
// the process are both fitted without some cells that resemble the gaps, and those cells decide how
// much each counts in each kind of gap.
#pragma once

#include "solvers/bayes/series/gaps.hpp"
#include "solvers/bayes/series/process.hpp"
#include "solvers/bayes/series/timeline.hpp"

namespace lrcore::series {

struct SeriesFit {
  Timeline timeline;
  Process process;
  SmallVector centre, scale;   // As in the Grid.
  std::vector<Index> seasons;  // The periods that the process makes use of.
  Matrix<float> factors;       // Over the whole circle, if time runs along the columns.

  // For each kind of gap: the process's share in an estimate, and the held-out errors over their
  // deviations, ascending.
  SmallVector shares;
  std::vector<std::vector<double>> scores;

  // These have the table's shape. A cell that the process does not reach has the kind kKinds.
  Matrix<double> whole;      // The estimate, in the units of the table's values.
  Matrix<float> deviations;  // In those of `scale`.
  Kinds kinds;
};

// The completion is standardised, as complete_table's is. If there is a series, it is the sketch.
struct OrderedCompletion {
  Completion completion;
  std::optional<SeriesFit> series;
};

// The ordering has a timeline.
OrderedCompletion complete_in_order(const Table& table, const Ordering& ordering,
                                    const Hints& hints, Index max_rank, bool stop_at_noise,
                                    const Controls<double>& controls);

}  // namespace lrcore::series
