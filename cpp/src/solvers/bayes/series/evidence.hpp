// What held-out cells say of the two models, by their kinds of gap. A kind of which they say little
// is drawn towards what they say of all.
#pragma once

#include <vector>

#include "solvers/bayes/series/gaps.hpp"

namespace lrcore::series {

// Errors in one gap are alike, so a held-out cell may be worth less than an independent one.
struct Witness {
  Witness(const GapShapes& shapes, Index step, Index series);

  int kind;
  double worth;
};

// For each kind, the process's share in the blend of least squared error. In a blackout the plain
// model has nothing to go by, and so it gets none.
SmallVector best_shares(const std::vector<Witness>& cells, const SmallVector& errors_of_plain,
                        const SmallVector& errors_of_process);

// For each kind, evenly spaced quantiles of its scores.
std::vector<std::vector<double>> scores_by_kind(const std::vector<Witness>& cells,
                                                const SmallVector& scores);

}  // namespace lrcore::series
