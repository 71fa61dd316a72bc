#pragma once

#include <algorithm>
#include <optional>

#include "solvers/engine/driver.hpp"

namespace lrcore {

// The least rank, up to `max_rank`, whose fit has a residual within `bound`. The rank doubles until
// one does, and is then bisected.
//
// attempt(rank, start) fits at that rank until the bound is met or it is plain that it will not be.
// Each attempt starts from the fit at the highest rank known to fail. A fit of higher rank may owe
// its residual to too few observations, and would be a poor start.
template <class T, class Attempt>
Outcome<T> least_rank_within(double bound, Index max_rank, const LowRank<T>& start,
                             const Attempt& attempt) {
  std::optional<Outcome<T>> failed, met;
  Index low = 0;  // The highest rank known to fail.
  while (met ? met->x.rank() > low + 1 : low < max_rank) {
    const Index rank = met ? (low + met->x.rank()) / 2 : std::clamp<Index>(2 * low, 1, max_rank);
    const bool start_is_richer = !failed || start.rank() > low;
    Outcome<T> outcome = attempt(rank, start_is_richer ? truncate(start, rank) : failed->x);

    if (ends_the_solve(outcome.status)) {
      if (!met || outcome.residual <= bound) return outcome;
      met->status = outcome.status;
      return std::move(*met);
    }
    if (outcome.residual <= bound) {
      met = std::move(outcome);
    } else {
      failed = std::move(outcome);
      low = rank;
    }
  }
  if (met) return std::move(*met);
  failed->status = Status::rank_limit;
  return std::move(*failed);
}

}  // namespace lrcore
