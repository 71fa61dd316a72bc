// ADMiRA at one rank: which iteration runs, in which precision, and the checks on where it ends.
#pragma once

#include "linalg/random.hpp"
#include "solvers/admira/plan.hpp"
#include "solvers/engine/driver.hpp"

namespace lrcore {

template <class T>
class AdmiraFit {
 public:
  AdmiraFit(const Problem<T>& problem, bool refine, std::uint64_t seed, bool stop_at_noise = false)
      : problem_(problem), refine_(refine), stop_at_noise_(stop_at_noise), random_(seed) {}

  Outcome<T> operator()(Driver<T>& driver, Index rank, LowRank<T> start, Goal goal);

  // The refined iteration with no repairs and no checks, at the rank of `start`.
  Outcome<T> refit(Driver<T>& driver, LowRank<T> start, Goal goal);

  // A fit at the rank of `start`, whose newest atoms are rough. It ends as soon as it slows down.
  Outcome<T> fit_roughly(Driver<T>& driver, LowRank<T> start, double residual);

  const Findings& findings() const { return findings_; }  // Of the last whole fit.

 private:
  Outcome<T> refine(Driver<T>& driver, LowRank<T> start, const Refinement& refinement, Goal goal,
                    Allowance& allowance);
  Outcome<T> fit_under_floor(Driver<T>& driver, double floor, LowRank<T> start,
                             const Refinement& refinement, Goal goal, Allowance allowance);
  template <class Working>
  Outcome<T> run(Driver<T>& driver, const Problem<Working>& problem, const LowRank<Working>& start,
                 const Refinement& refinement, Goal goal, Allowance& allowance);

  double residual_of(const LowRank<T>& x) const;
  bool in_doubt(const Outcome<T>& outcome, Index trial_rank) const;
  void try_without_ridge(Driver<T>& driver, Index rank, Goal goal, Outcome<T>& outcome);
  void try_through_higher_rank(Driver<T>& driver, Index rank, Goal goal, Outcome<T>& outcome);

  const Problem<T>& problem_;
  bool refine_, stop_at_noise_;
  Random random_;
  Findings findings_;
};

}  // namespace lrcore
