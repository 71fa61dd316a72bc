// ADMiRA at one rank: which iteration runs, in which precision, and the checks on where it ends.
#pragma once

#include <algorithm>

#include "solvers/admira/paper.hpp"
#include "solvers/admira/refined.hpp"
#include "solvers/engine/driver.hpp"

namespace lrcore {

template <class T>
class AdmiraFit {
 public:
  AdmiraFit(const Problem<T>& problem, bool refine, std::uint64_t seed)
      : problem_(problem), refine_(refine), random_(seed) {}

  Outcome<T> operator()(Driver<T>& driver, Index rank, LowRank<T> start, Goal goal) {
    if (!refine_) {
      PaperAdmira<T> method(problem_, rank, std::move(start), random_);
      return driver.run(method, goal.residual, {5, 0.01});
    }
    Repairs repairs;
    Outcome<T> outcome = refine(driver, rank, std::move(start), goal, repairs);

    // A stationary point looks the same whether noise or bad luck put it there. Two short trials
    // tell them apart, since only in the second case can the residual be made to collapse.
    if (in_doubt(outcome, rank)) try_without_ridge(driver, rank, goal, outcome);
    if (in_doubt(outcome, rank + 1) && repairs.residual_has_structure) {
      try_through_higher_rank(driver, rank, goal, outcome);
    }
    return outcome;
  }

  // The refined iteration with no repairs and no checks, at the rank of `start`.
  Outcome<T> refit(Driver<T>& driver, LowRank<T> start, Goal goal) {
    Repairs none{0, false};
    const Index rank = start.rank();
    return refine(driver, rank, std::move(start), goal, none);
  }

  // A fit at the rank of `start`, whose newest atoms are rough. It ends as soon as it slows down.
  Outcome<T> sketch(Driver<T>& driver, LowRank<T> start, double residual) {
    const Index rank = start.rank();
    const Goal goal{residual, 1e-4, {4, 0.02}};
    if (!refine_) return (*this)(driver, rank, std::move(start), goal);
    Repairs repairs{0, false};
    repairs.trust_start = false;
    return refine(driver, rank, std::move(start), goal, repairs);
  }

 private:
  using Single = Narrow<T>;

  // What single precision can be trusted to reach, with room to spare for ill-conditioning.
  static constexpr double kSingleResidual = 3e-6, kSingleFlatness = 1e-8;
  static constexpr double kCollapse = 0.05;

  // It runs in single precision for as long as that is accurate enough, which halves the memory
  // traffic of most steps.
  Outcome<T> refine(Driver<T>& driver, Index rank, LowRank<T> start, Goal goal, Repairs& repairs) {
    const auto single = problem_.A.in_single_precision();
    const double handover = std::max(goal.residual, kSingleResidual);
    if (single && repairs.ridge && residual_of(start) > handover) {
      const Measurements<Single> b = to_single_precision(problem_.b);
      const Problem<Single> problem(*single, b);
      RefinedAdmira<Single> method(problem, rank, convert<Single>(std::move(start)),
                                   std::max(goal.flatness, kSingleFlatness), repairs, random_);
      Outcome<T> rough = driver.run(method, handover, goal.patience);
      const bool gave_up = rough.status == Status::stalled && goal.patience.fall > 0;
      if (gave_up || rough.status == Status::stopped) return rough;
      // Measuring the result is far cheaper than starting the iteration again.
      if (rough.residual <= goal.residual &&
          (rough.residual = residual_of(rough.x)) <= goal.residual) {
        driver.remeasure(rough.residual);
        return rough;
      }
      start = std::move(rough.x);
    }
    RefinedAdmira<T> method(problem_, rank, std::move(start), goal.flatness, repairs, random_);
    return driver.run(method, goal.residual, goal.patience);
  }

  double residual_of(const LowRank<T>& x) const {
    if (x.rank() == 0) return 1;
    Measurements<T> e;
    return problem_.relative(problem_.A.residual(problem_.b, balance(x), e));
  }

  // With more unknowns than observations, a collapse of the residual would prove nothing.
  bool in_doubt(const Outcome<T>& outcome, Index trial_rank) const {
    const Operator<T>& A = problem_.A;
    return outcome.status == Status::stationary && outcome.residual > 16 * epsilon<T> &&
           A.size() < A.rows() * A.cols() && trial_rank <= std::min(A.rows(), A.cols()) &&
           trial_rank * (A.rows() + A.cols() - trial_rank) <= A.size();
  }

  // The ridge follows the residual, so it can sustain a residual that it alone causes: in a tiny
  // matrix, or when one column is in far larger units than the rest.
  void try_without_ridge(Driver<T>& driver, Index rank, Goal goal, Outcome<T>& outcome) {
    Repairs none{0, false, false};
    Driver<T> aside = driver.aside();
    const Goal collapse{kCollapse * outcome.residual, 1e-4, {8, 0.1}};
    Outcome<T> trial = refine(aside, rank, outcome.x, collapse, none);
    if (trial.status != Status::tolerance) return;
    outcome = driver.adopt(std::move(trial));
    if (outcome.status == Status::stopped) return;
    outcome = refine(driver, rank, std::move(outcome.x), goal, none);
  }

  // One more component gives room to get round a local minimum, as on a banded mask.
  void try_through_higher_rank(Driver<T>& driver, Index rank, Goal goal, Outcome<T>& outcome) {
    Repairs repairs{0, false};
    Driver<T> aside = driver.aside();
    const Goal collapse{kCollapse * outcome.residual, 1e-5, {30, 0.2}};
    const Outcome<T> wider = refine(aside, rank + 1, outcome.x, collapse, repairs);
    if (wider.residual > outcome.residual / 2) return;

    const Goal halve{outcome.residual / 2, 1e-5, collapse.patience};
    Outcome<T> trial = refit(aside, truncate(wider.x, rank), halve);
    if (trial.status != Status::tolerance) return;
    outcome = driver.adopt(std::move(trial));
    if (outcome.status == Status::stopped) return;
    outcome = (*this)(driver, rank, std::move(outcome.x), goal);
  }

  const Problem<T>& problem_;
  bool refine_;
  Random random_;
};

}  // namespace lrcore
