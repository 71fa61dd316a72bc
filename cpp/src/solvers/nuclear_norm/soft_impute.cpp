// Soft-Impute at a given shrinkage, or at the one that best predicts held-out measurements.
#include "solvers/nuclear_norm/soft_impute.hpp"

#include <vector>

#include "linalg/subspace.hpp"
#include "lrcore/nuclear_norm.hpp"
#include "solvers/engine/driver.hpp"
#include "solvers/engine/warm_start.hpp"
#include "solvers/rank/holding_out.hpp"
#include "solvers/rank/tuning.hpp"

namespace lrcore {
namespace {

// The caller's shrinkage is 2^this times the problem's.
template <class T>
int shrinkage_exponent(const Problem<T>& problem) {
  return problem.exponent + 2 * problem.A.exponent();
}

// The largest singular value of A*(b), to two digits. From this shrinkage on, the minimiser is
// zero.
template <class T>
double zeroing_shrinkage(const Problem<T>& problem, Random& random) {
  return problem.norm > 0 ? rough_truncation(*problem.A.adjoint(problem.b), 1, random).s[0] : 0;
}

template <class T, class Working>
Outcome<T> run(Driver<T>& driver, const Problem<Working>& problem, Penalty penalty,
               double shrinkage, Index max_rank, LowRank<Working> start, double tolerance) {
  SoftImpute<Working> method(problem, penalty, shrinkage, max_rank, std::move(start), tolerance,
                             driver.controls().seed);
  // A looser tolerance than the caller's must end the run, even if theirs is zero.
  const double target = tolerance > 0 ? std::numeric_limits<double>::min() : 0;
  Outcome<T> outcome = driver.run(method, target, {std::numeric_limits<Index>::max()});
  if (outcome.status == Status::stationary && method.capped()) outcome.status = Status::rank_limit;
  return outcome;
}

// It runs in single precision for as long as that is accurate enough. A trial may end there.
template <class T>
Outcome<T> minimise(Driver<T>& driver, const Problem<T>& problem, Penalty penalty, double shrinkage,
                    Index max_rank, LowRank<T> start, double tolerance, bool is_trial = false) {
  const auto single = problem.A.in_single_precision();
  // The violation that its rounding would pass for, relative to the shrinkage.
  const double floor = tuning::kSingleViolationRoundings * epsilon<Narrow<T>> * problem.norm *
                       std::sqrt(problem.A.gain()) / shrinkage;
  if (single && tolerance > 0 && floor < tuning::kTrialViolation &&
      problem.A.size() >= tuning::kFewestInSingle) {
    const Measurements<Narrow<T>> b = to_single_precision(problem.b);
    Outcome<T> rough = run(driver, Problem<Narrow<T>>(*single, b), penalty, shrinkage, max_rank,
                           convert<Narrow<T>>(std::move(start)), std::max(tolerance, floor));
    if (is_trial || ends_the_solve(rough.status)) return rough;
    start = std::move(rough.x);
  }
  return run(driver, problem, penalty, shrinkage, max_rank, std::move(start), tolerance);
}

// From zero, a penalty that is not convex would let in the sampling error's components, and keep
// them. So the shrinkage comes down by steps.
template <class T>
Outcome<T> approach(Driver<T>& driver, const Problem<T>& problem, Penalty penalty, double shrinkage,
                    Index max_rank, LowRank<T> start) {
  Outcome<T> fit{std::move(start), Status::running, 1};
  if (penalty.is_convex()) return fit;
  Measurements<T> e;
  problem.A.residual(problem.b, balance(fit.x), e);
  Random random(driver.controls().seed);
  double level = zeroing_shrinkage(Problem<T>(problem.A, e), random);
  while ((level *= tuning::kShrinkageFall) > shrinkage && !ends_the_solve(fit.status) &&
         fit.residual > exact_residual(driver.controls())) {
    fit = minimise(driver, problem, penalty, level, max_rank, std::move(fit.x),
                   tuning::kTrialViolation, true);
  }
  return fit;
}

// Where the parabola through errors[k - 1], errors[k] and errors[k + 1] is least, if that is
// between them. Otherwise k.
double lowest_near(const std::vector<double>& errors, Index k) {
  if (k + 1 == static_cast<Index>(errors.size())) return k;
  const double before = errors[k - 1] - errors[k], after = errors[k + 1] - errors[k];
  return after > 0 ? k + (before - after) / (before + after) / 2 : k;
}

template <class T>
struct Choice {
  double share;  // Of the zeroing shrinkage.
  Outcome<T> fit;
};

// Lowers the shrinkage step by step, for as long as that lowers the held-out error.
template <class T>
Choice<T> choose_on_held_out(Driver<T>& driver, const Problem<T>& problem, Penalty penalty,
                             Index max_rank, Random& random) {
  const LowRank<T> zero = LowRank<T>::zero(problem.A.rows(), problem.A.cols());
  Outcome<T> best{zero, Status::stationary, 1};
  if (problem.A.size() < 2 * tuning::kHeldOutGroup) return {tuning::kUntestedShrinkage, best};

  const Split<T> split(problem.A, problem.b, HeldOutChoice(tuning::kHeldOutGroup, random));
  const Problem<T> kept(*split.kept.A, split.kept.b), held_out(*split.held_out.A, split.held_out.b);
  if (kept.norm == 0 || held_out.norm == 0) return {tuning::kUntestedShrinkage, best};

  const double largest = zeroing_shrinkage(kept, random);
  const double exact = std::max(driver.controls().tolerance, tuning::kMoveRoundings * epsilon<T>);
  const auto share_at = [](double level) { return std::pow(tuning::kShrinkageFall, level); };
  std::vector<double> errors{1};
  Index best_level = 0;
  LowRank<T> x = zero;
  for (Index level = 1; errors.back() > exact; ++level) {
    Outcome<T> fit = minimise(driver, kept, penalty, largest * share_at(level), max_rank,
                              std::move(x), tuning::kTrialViolation, true);
    if (ends_the_solve(fit.status)) return {share_at(level), std::move(fit)};
    x = fit.x;
    errors.push_back(held_out.relative(held_out.squared_residual(x)));
    if (errors.back() < (1 - tuning::kShrinkageGain) * errors[best_level]) {
      best_level = level, best = std::move(fit);
    } else if (best_level > 0 || level >= tuning::kGrowthFailures) {
      // Where strong components are hardly shrunk, the error is level until the next one enters.
      const bool is_between = !penalty.is_convex() && best_level > 0 && x.rank() == best.x.rank() &&
                              x.rank() < max_rank && share_at(level) > exact;
      if (!is_between) break;
    }
  }
  // As in a single row, what was kept has no bearing on what was held out.
  if (std::abs(errors.back() - 1) < exact && best_level == 0)
    return {tuning::kUntestedShrinkage, best};
  if (best_level == 0) return {1 / tuning::kShrinkageFall, best};  // Zero, with room to spare.
  return {share_at(lowest_near(errors, best_level)), std::move(best)};
}

}  // namespace

template <class T>
Solution<T> soft_impute(const Operator<T>& A, Measurements<T> b, Penalty penalty, double shrinkage,
                        Index max_rank, const std::optional<LowRank<T>>& start,
                        const Controls<T>& controls) {
  require_option(shrinkage > 0, "shrinkage", shrinkage, "positive");
  const Problem<T> problem = pose(A, b, max_rank);
  // |A*(b)| is at most |b| times A's Frobenius norm, and any larger shrinkage gives zero too.
  const double enough = 2 * problem.norm * std::sqrt(problem.A.gain() * A.rows() * A.cols());
  Driver<T> driver(controls, problem.exponent);
  const double level = std::min(std::ldexp(shrinkage, -shrinkage_exponent(problem)), enough);
  Outcome<T> fit =
      approach(driver, problem, penalty, level, max_rank, warm_start(problem, start, max_rank));
  if (!ends_the_solve(fit.status))
    fit = minimise(driver, problem, penalty, level, max_rank, std::move(fit.x), controls.tolerance);
  return driver.finish(std::move(fit), 1, Zero::is_an_answer);
}

template <class T>
ShrunkSolution<T> soft_impute_choosing_shrinkage(const Operator<T>& A, Measurements<T> b,
                                                 Penalty penalty, Index max_rank,
                                                 const Controls<T>& controls) {
  const Problem<T> problem = pose(A, b, max_rank);
  Driver<T> driver(controls, problem.exponent);
  Random random(controls.seed);
  auto [share, fit] = choose_on_held_out(driver, problem, penalty, max_rank, random);
  const double shrinkage = share * zeroing_shrinkage(problem, random);
  if (ends_the_solve(fit.status)) {
    fit.residual = problem.relative(problem.squared_residual(fit.x));
  } else {
    fit = minimise(driver, problem, penalty, shrinkage, max_rank, std::move(fit.x),
                   controls.tolerance);
  }
  return {driver.finish(std::move(fit), 1, Zero::is_an_answer),
          std::ldexp(shrinkage, shrinkage_exponent(problem))};
}

template <class T>
Solution<T> soft_impute(const Operator<T>& A, Measurements<T> b, double shrinkage, Index max_rank,
                        const std::optional<LowRank<T>>& start, const Controls<T>& controls) {
  return soft_impute(A, std::move(b), Penalty(), shrinkage, max_rank, start, controls);
}

template <class T>
ShrunkSolution<T> soft_impute_choosing_shrinkage(const Operator<T>& A, Measurements<T> b,
                                                 Index max_rank, const Controls<T>& controls) {
  return soft_impute_choosing_shrinkage(A, std::move(b), Penalty(), max_rank, controls);
}

#define LRCORE_INSTANTIATE(T)                                                                    \
  template Solution<T> soft_impute(const Operator<T>&, Measurements<T>, Penalty, double, Index,  \
                                   const std::optional<LowRank<T>>&, const Controls<T>&);        \
  template ShrunkSolution<T> soft_impute_choosing_shrinkage(const Operator<T>&, Measurements<T>, \
                                                            Penalty, Index, const Controls<T>&); \
  template Solution<T> soft_impute(const Operator<T>&, Measurements<T>, double, Index,           \
                                   const std::optional<LowRank<T>>&, const Controls<T>&);        \
  template ShrunkSolution<T> soft_impute_choosing_shrinkage(const Operator<T>&, Measurements<T>, \
                                                            Index, const Controls<T>&);
LRCORE_FOR_ALL_SCALARS(LRCORE_INSTANTIATE)

}  // namespace lrcore
