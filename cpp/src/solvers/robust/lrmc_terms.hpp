// When LRMC adds terms. A weak term that starts from the noise of the strong ones ends up fitting
// one line's outliers. So one is added only when it shows in the residual, or when nothing else is
// left to try.
#pragma once

#include "solvers/rank/retry.hpp"
#include "solvers/robust/lrmc_direction.hpp"
#include "solvers/robust/start.hpp"

namespace lrcore {

// How many leading columns of U are neither near the span of L nor held by a single row. Those
// that are show only that the present terms have not converged.
template <class T>
Index count_new(const Factor<T>& U, const Factor<T>& L, const Small<T>& inverse_gram) {
  const Small<T> overlap = inner(L, U), coefficients = times<Wide<T>>(inverse_gram, overlap);
  for (Index k = 0; k < U.cols(); ++k) {
    const bool in_span = std::real(overlap.col(k).dot(coefficients.col(k))) > tuning::kInSpan;
    if (in_span || (U.height().all > tuning::kShortVector &&
                    largest_magnitude(U.columns(k, 1)) > tuning::kSingleEntry))
      return k;
  }
  return U.cols();
}

// How many of C's leading terms are new to x, and clear of what random entries with |C|^2 = squares
// would give.
template <class T>
Index count_clear_terms(const LowRank<T>& terms, double squares, const FactorPair<T>& x,
                        const LrmcDirection<T>& direction) {
  const double edge = std::sqrt(squares / terms.rows()) + std::sqrt(squares / terms.cols());
  const Index count = count_above(terms.s, tuning::kClearOfNoise * edge);
  if (x.rank() == 0) return count;
  return std::min({count, count_new(terms.U, x.left, direction.left.inverse),
                   count_new(terms.V, x.right, direction.right.inverse)});
}

// Runs stages until the method has its rank, or until the solve ends below it. Returns whether the
// solve goes on, and leaves in `best` the outcome so far.
template <class T, class Growing>
bool reach_rank(Growing& method, Driver<T>& driver, std::optional<Outcome<T>>& best) {
  const double tolerance = driver.controls().tolerance;
  for (bool grew = true; grew && !method.has_full_rank();) {
    run_with_pauses(driver, method, std::max(tolerance, epsilon<T>), tuning::kGrowthPause, best,
                    [&](Index stretch) {
                      const bool insist = stretch > tuning::kLongestWait;
                      grew = method.grow(insist);
                      return grew || insist;
                    });
    if (best->status == Status::stalled) continue;
    if (ends_the_solve(best->status) || best->status == Status::diverged) return false;
    const bool exact = best->status == Status::tolerance;
    grew = method.grow(!exact);
    if (!grew && exact && best->residual <= tolerance) return false;
  }
  return true;
}

}  // namespace lrcore
