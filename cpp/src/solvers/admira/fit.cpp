#include "solvers/admira/fit.hpp"

#include <algorithm>

#include "solvers/admira/paper.hpp"
#include "solvers/admira/refined.hpp"
#include "solvers/rank/residual_floor.hpp"

namespace lrcore {

template <class T>
Outcome<T> AdmiraFit<T>::operator()(Driver<T>& driver, Index rank, LowRank<T> start, Goal goal) {
  if (!refine_) {
    PaperAdmira<T> method(problem_, rank, std::move(start), random_);
    return driver.run(method, goal.residual, tuning::kPublishedPatience);
  }
  findings_ = {};
  Refinement refinement{rank};
  refinement.stop_at_noise =
      stop_at_noise_ && goal.residual > 0 && is_well_determined(problem_.A, rank);
  // That is as close as a residual with structure needs to be fitted.
  if (refinement.stop_at_noise) goal.least_decrease = tuning::kLoosestDecrease;

  // Uneven weights are reached by stages, from those that suit the start.
  const Goal stage{exact_residual(driver.controls()), tuning::kRoughDecrease, goal.patience};
  for (double floor = floor_at(problem_, start); evens_out(problem_, floor);
       floor /= tuning::kFloorStep) {
    Outcome<T> rough = fit_under_floor(driver, floor, std::move(start), refinement, stage, {});
    if (ends_the_solve(rough.status)) return rough;
    start = std::move(rough.x);
    if (rough.status == Status::tolerance) break;
  }
  Allowance allowance;
  Outcome<T> outcome = refine(driver, std::move(start), refinement, goal, allowance);
  if (findings_.stopped_at_noise) return outcome;

  // A stationary point looks the same whether noise or bad luck put it there. Two short trials
  // tell them apart, since only in the second case can the residual be made to collapse.
  if (in_doubt(outcome, rank)) try_without_ridge(driver, rank, goal, outcome);
  if (in_doubt(outcome, rank + 1) && findings_.has_structure) {
    try_through_higher_rank(driver, rank, goal, outcome);
  }
  return outcome;
}

template <class T>
Outcome<T> AdmiraFit<T>::refit(Driver<T>& driver, LowRank<T> start, Goal goal) {
  const Refinement refinement{start.rank()};
  Allowance allowance = Allowance::no_repairs();
  return refine(driver, std::move(start), refinement, goal, allowance);
}

template <class T>
Outcome<T> AdmiraFit<T>::fit_roughly(Driver<T>& driver, LowRank<T> start, double residual) {
  Refinement refinement{start.rank()};
  refinement.start_is_rough = true;
  Allowance allowance = Allowance::no_repairs();
  const Goal goal{residual, tuning::kRoughDecrease, tuning::kStagePatience};
  if (!refine_) return (*this)(driver, refinement.rank, std::move(start), goal);

  // Components may still be missing, so uneven weights keep the floor that the fit leaves.
  for (double floor = floor_at(problem_, start); evens_out(problem_, floor);) {
    Outcome<T> rough =
        fit_under_floor(driver, floor, std::move(start), refinement, goal, allowance);
    const bool is_exact = rough.status == Status::tolerance;
    const double before = std::exchange(floor, is_exact ? 0 : floor_at(problem_, rough.x));
    if (ends_the_solve(rough.status) || floor * tuning::kFloorWorthARefit > before) return rough;
    start = std::move(rough.x);
  }
  return refine(driver, std::move(start), refinement, goal, allowance);
}

// The residual that it returns has the true weights.
template <class T>
Outcome<T> AdmiraFit<T>::fit_under_floor(Driver<T>& driver, double floor, LowRank<T> start,
                                         const Refinement& refinement, Goal goal,
                                         Allowance allowance) {
  const Subset<T> easier = as_weighted(problem_.A)->with_floor(problem_.b, floor);
  const Problem<T> problem(*easier.A, easier.b);
  AdmiraFit stage(problem, refine_, driver.controls().seed);
  Outcome<T> outcome = stage.refine(driver, std::move(start), refinement, goal, allowance);
  outcome.residual = residual_of(outcome.x);
  return outcome;
}

// It runs in single precision for as long as that is accurate enough, which halves the memory
// traffic of most steps.
template <class T>
Outcome<T> AdmiraFit<T>::refine(Driver<T>& driver, LowRank<T> start, const Refinement& refinement,
                                Goal goal, Allowance& allowance) {
  using Single = Narrow<T>;
  const auto single = problem_.A.in_single_precision();
  const Goal handover{std::max(goal.residual, tuning::kSingleResidual),
                      std::max(goal.least_decrease, tuning::kSingleDecrease), goal.patience};
  if (single && refinement.with_ridge && residual_of(start) > handover.residual) {
    const Measurements<Single> b = to_single_precision(problem_.b);
    Outcome<T> rough = run(driver, Problem<Single>(*single, b), convert<Single>(std::move(start)),
                           refinement, handover, allowance);
    const bool gave_up = rough.status == Status::stalled && goal.patience.gives_up_early();
    if (gave_up || rough.status == Status::stopped) return rough;
    const bool is_noisy =
        rough.status == Status::stationary && rough.residual > tuning::kAboveSingleRounding;
    if (is_noisy && (refinement.stop_at_noise || goal.patience.gives_up_early())) {
      driver.remeasure(rough.residual = residual_of(rough.x));
      return rough;
    }
    findings_ = {findings_.has_structure};
    // Measuring the result is far cheaper than starting the iteration again.
    if (rough.residual <= goal.residual &&
        (rough.residual = residual_of(rough.x)) <= goal.residual) {
      driver.remeasure(rough.residual);
      return rough;
    }
    start = std::move(rough.x);
  }
  return run(driver, problem_, start, refinement, goal, allowance);
}

template <class T>
template <class Working>
Outcome<T> AdmiraFit<T>::run(Driver<T>& driver, const Problem<Working>& problem,
                             const LowRank<Working>& start, const Refinement& refinement, Goal goal,
                             Allowance& allowance) {
  RefinedAdmira<Working> method(problem, start, refinement, goal, allowance, findings_, random_);
  return driver.run(method, goal.residual, goal.patience);
}

template <class T>
double AdmiraFit<T>::residual_of(const LowRank<T>& x) const {
  return x.rank() == 0 ? 1 : problem_.relative(problem_.squared_residual(x));
}

// With more unknowns than observations, a collapse of the residual would prove nothing.
template <class T>
bool AdmiraFit<T>::in_doubt(const Outcome<T>& outcome, Index trial_rank) const {
  const Operator<T>& A = problem_.A;
  return outcome.status == Status::stationary &&
         outcome.residual > tuning::kReachableRoundings * epsilon<T> &&
         A.size() < A.rows() * A.cols() && trial_rank <= std::min(A.rows(), A.cols()) &&
         unknowns(A, trial_rank) <= A.size();
}

// The ridge follows the residual, so it can sustain a residual that it alone causes: in a tiny
// matrix, or when one column is in far larger units than the rest.
template <class T>
void AdmiraFit<T>::try_without_ridge(Driver<T>& driver, Index rank, Goal goal,
                                     Outcome<T>& outcome) {
  Refinement plain{rank};
  plain.with_ridge = false;
  Allowance allowance = Allowance::no_repairs();
  Driver<T> aside = driver.aside();
  const Goal collapse{tuning::kCollapse * outcome.residual, tuning::kRoughDecrease,
                      tuning::kNoRidgePatience};
  Outcome<T> trial = refine(aside, outcome.x, plain, collapse, allowance);
  if (trial.status != Status::tolerance) return;
  outcome = driver.adopt(std::move(trial));
  if (outcome.status == Status::stopped) return;
  outcome = refine(driver, std::move(outcome.x), plain, goal, allowance);
}

// One more component gives room to get round a local minimum, as on a banded mask.
template <class T>
void AdmiraFit<T>::try_through_higher_rank(Driver<T>& driver, Index rank, Goal goal,
                                           Outcome<T>& outcome) {
  Allowance allowance = Allowance::no_repairs();
  Driver<T> aside = driver.aside();
  Goal detour{tuning::kCollapse * outcome.residual, tuning::kPatientDecrease,
              tuning::kDetourPatience};
  const Outcome<T> wider = refine(aside, outcome.x, {rank + 1}, detour, allowance);
  detour.residual = tuning::kDetourGain * outcome.residual;
  if (wider.residual > detour.residual) return;

  Outcome<T> trial = refit(aside, truncate(wider.x, rank), detour);
  if (trial.status != Status::tolerance) return;
  outcome = driver.adopt(std::move(trial));
  if (outcome.status == Status::stopped) return;
  outcome = (*this)(driver, rank, std::move(outcome.x), goal);
}

#define LRCORE_INSTANTIATE(T) template class AdmiraFit<T>;
LRCORE_FOR_ALL_SCALARS(LRCORE_INSTANTIATE)

}  // namespace lrcore
