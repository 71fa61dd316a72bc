// Finding out that a rank is higher than the data's, and retrying at a lower one.
//
// A spare component shows in two ways. It makes a run crawl, so a run pauses whenever it slows
// down. Or it hides where nothing is measured, so an exact fit is checked too. When to look and
// which rank to try are decided here. A solver says how to fit that rank, and whether the result is
// as good.
#pragma once

#include <set>

#include "solvers/engine/driver.hpp"
#include "solvers/engine/problem.hpp"
#include "solvers/rank/atoms.hpp"
#include "solvers/rank/tuning.hpp"

namespace lrcore {

// Runs a method, and calls at_pause(stretch) whenever it has been slow for a stretch of iterations.
// Unless that returns true, the method goes on as if it had not been paused, and the stretch
// doubles. `best` carries the outcome.
template <class T, class AtPause>
void run_with_pauses(Driver<T>& driver, Method<T>& method, double target, Patience first,
                     std::optional<Outcome<T>>& best, const AtPause& at_pause) {
  for (Patience patience = first; patience.iterations <= Patience().iterations / 2;
       patience.iterations *= 2) {
    const Status status = keep_better(best, driver.run(method, target, patience)).status;
    if (status != Status::stalled || at_pause(patience.iterations)) return;
  }
  keep_better(best, driver.run(method, target));
}

// The lower ranks that are worth a trial, each once.
class LowerRanks {
 public:
  // The `likely` rank if that is lower and untried. Otherwise the rank before the widest untried
  // gap in the singular values, if there is one.
  std::optional<Index> next(const SmallVector& s, Index likely = 0) {
    if (0 < likely && likely < s.size() && tried_.insert(likely).second) return likely;
    std::optional<Index> widest;
    double least_ratio = tuning::kSpectralGap;
    for (Index k = 1; k < s.size() && s[k - 1] > 0; ++k) {
      if (tried_.count(k) || s[k] >= least_ratio * s[k - 1]) continue;
      least_ratio = s[k] / s[k - 1];
      widest = k;
    }
    if (widest) tried_.insert(*widest);
    return widest;
  }

 private:
  std::set<Index> tried_;
};

// Lowers an exact fit's rank, one at a time, while it looks suspect. try_rank(rank, x) returns the
// outcome of a trial from x, if that is as good.
template <class T, class Suspect, class TryRank>
Outcome<T> shed_while_exact(Outcome<T> outcome, Driver<T>& driver, const Suspect& is_suspect,
                            const TryRank& try_rank) {
  if (driver.controls().tolerance > tuning::kLoosestExact) return outcome;
  while (outcome.status == Status::tolerance && outcome.x.rank() > 1 && is_suspect(outcome.x)) {
    std::optional<Outcome<T>> lower = try_rank(outcome.x.rank() - 1, outcome.x);
    if (!lower) break;
    outcome = driver.adopt(std::move(*lower));
  }
  return outcome;
}

// A spare component is weaker than the true ones, or concentrated on some rows or columns. At high
// ranks the last is always weaker, so it must also be negligible, or too little seen for its size.
template <class T>
bool may_have_spare_component(const LowRank<T>& x, const Operator<T>& A, double tolerance) {
  const Index last = x.rank() - 1;
  if (has_spiky_atom(x)) return true;
  if (x.s[last] >= tuning::kWeakComponent * x.s[0]) return false;
  if (x.rank() <= kHighestCheapRank) return true;
  if (x.s[last] < tuning::kNegligibleComponent * tolerance * x.s[0]) return true;
  Measurements<T> image;
  A.forward({Factor<T>(x.U.columns(last, 1)), Factor<T>(x.V.columns(last, 1))}, image);
  return std::abs(dot(A.height(), image, image) / A.gain() - 1) > tuning::kUnevenGain;
}

// The same for least squares, where a lower rank is as good if it is exact too.
// refit(driver, start, goal) fits at the rank of `start`.
template <class T, class Refit>
Outcome<T> shed_hidden_components(Outcome<T> outcome, const Operator<T>& A, Driver<T>& driver,
                                  const Refit& refit) {
  if (A.size() >= A.rows() * A.cols()) return outcome;
  const Goal goal{driver.controls().tolerance, tuning::kRoughDecrease, tuning::kLowerRankPatience};
  return shed_while_exact(
      std::move(outcome), driver,
      [&](const LowRank<T>& x) { return may_have_spare_component(x, A, goal.residual); },
      [&](Index rank, const LowRank<T>& x) -> std::optional<Outcome<T>> {
        Driver<T> aside = driver.aside();
        Outcome<T> lower = refit(aside, truncate(x, rank), goal);
        if (lower.status != Status::tolerance) return std::nullopt;
        return lower;
      });
}

}  // namespace lrcore
