// LRMC with no rank.
#pragma once

#include "linalg/random.hpp"
#include "lrcore/robust_data.hpp"
#include "solvers/engine/defaults.hpp"
#include "solvers/engine/driver.hpp"
#include "solvers/engine/problem.hpp"
#include "solvers/robust/tuning.hpp"

namespace lrcore {

template <class T>
struct RobustOutcome {
  Outcome<T> outcome;
  double exact_cutoff;  // If the fit is exact, a residual larger than this is an outlier.
};

// The highest that the search tries.
template <class T>
Index highest_rank(const RobustData<T>& data) {
  return largest_determined_rank(data, 1 / tuning::kMostUnknowns);
}

// A robust fit at the rank that the data support. The start may have no terms.
template <class T>
RobustOutcome<T> fit_at_unknown_rank(const RobustData<T>& data, const FactorPair<T>& start,
                                     Driver<T>& driver, Random& random);

}  // namespace lrcore
