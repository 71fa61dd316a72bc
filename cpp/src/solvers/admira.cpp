#include "lrcore/admira.hpp"

#include <algorithm>

#include "solvers/admira_paper.hpp"
#include "solvers/admira_refined.hpp"
#include "solvers/driver.hpp"
#include "solvers/rank_search.hpp"
#include "solvers/warm_start.hpp"

namespace lrcore {
namespace {

// When a fit at one rank may stop.
struct Goal {
  double residual;
  double flatness;  // It is stationary when a step removes no more than this share of |e|^2.
};

// What float32 can be trusted to reach, with room to spare for ill-conditioning.
constexpr Goal kSinglePrecisionGoal{3e-6, 1e-8};

// A rank search gives up on a rank once steps remove less than this share of |e|^2.
constexpr double kTrialFlatness = 1e-5;

// Fits at a given rank. The refined iteration runs in float32 for as long as that is accurate
// enough, which halves the memory traffic of most of its steps.
template <class T>
class FixedRankFit {
 public:
  FixedRankFit(const Problem<T>& problem, bool refine, Driver<T>& driver)
      : problem_(problem), refine_(refine), driver_(driver), random_(driver.controls().seed) {}

  Outcome<T> operator()(Index rank, LowRank<T> start, Goal goal) {
    if (!refine_) {
      PaperAdmira<T> method(problem_, rank, std::move(start), random_);
      return driver_.run(method, goal.residual, {5, 0.01});
    }
    Repairs repairs;
    const auto single = problem_.A.in_single_precision();
    if (single && !beyond_single_precision(start, goal)) {
      Outcome<T> rough = fit_in_single_precision(*single, rank, std::move(start), goal, repairs);
      if (rough.status == Status::stopped) return rough;
      start = std::move(rough.x);
    }
    RefinedAdmira<T> method(problem_, rank, std::move(start), goal.flatness, repairs, random_);
    return driver_.run(method, goal.residual);
  }

 private:
  // Whether this start is so good that rounding it would be a step back.
  bool beyond_single_precision(const LowRank<T>& start, Goal goal) const {
    if (start.rank() == 0) return false;
    Measurements<T> e;
    const double residual = problem_.relative(problem_.A.residual(problem_.b, balance(start), e));
    return residual <= std::max(goal.residual, kSinglePrecisionGoal.residual);
  }

  Outcome<T> fit_in_single_precision(const Operator<Narrow<T>>& A, Index rank, LowRank<T> start,
                                     Goal goal, Repairs& repairs) {
    const Measurements<Narrow<T>> b = to_single_precision(problem_.b);
    const Problem<Narrow<T>> problem(A, b);
    RefinedAdmira<Narrow<T>> method(problem, rank, convert<Narrow<T>>(std::move(start)),
                                    std::max(goal.flatness, kSinglePrecisionGoal.flatness), repairs,
                                    random_);
    return driver_.run(method, std::max(goal.residual, kSinglePrecisionGoal.residual));
  }

  const Problem<T>& problem_;
  bool refine_;
  Driver<T>& driver_;
  Random random_;
};

template <class T>
Outcome<T> search_rank(FixedRankFit<T>& fit, double bound, Index max_rank, const LowRank<T>& start,
                       Goal goal) {
  Outcome<T> found = least_rank_within(
      bound, max_rank, start,
      [&](Index rank, const LowRank<T>& from) { return fit(rank, from, {bound, kTrialFlatness}); });
  if (found.status != Status::tolerance || found.x.rank() == 0) return found;

  // The search stopped as soon as it met the bound. The caller wants the best fit of that rank.
  Outcome<T> polished = fit(found.x.rank(), found.x, goal);
  if (polished.residual <= bound) return polished;
  if (polished.status == Status::stopped) found.status = Status::stopped;
  return found;
}

}  // namespace

template <class T>
Solution<T> admira(const Operator<T>& A, Measurements<T> b, const AdmiraOptions<T>& options,
                   const Controls<T>& controls) {
  const int exponent = prepare(A, b, options.rank);
  const Problem<T> problem(A, b);
  LowRank<T> start = warm_start(problem, options.start, options.rank, exponent);

  Driver<T> driver(controls, exponent);
  FixedRankFit<T> fit(problem, options.refine, driver);
  const Goal goal{controls.tolerance, flatness_for(controls)};
  Outcome<T> outcome = options.max_residual
                           ? search_rank(fit, *options.max_residual, options.rank, start, goal)
                           : fit(options.rank, std::move(start), goal);
  outcome.x = pad(std::move(outcome.x), options.max_residual ? 1 : options.rank);
  return driver.finish(std::move(outcome));
}

#define LRCORE_INSTANTIATE(T)                                                               \
  template Solution<T> admira(const Operator<T>&, Measurements<T>, const AdmiraOptions<T>&, \
                              const Controls<T>&);
LRCORE_FOR_ALL_SCALARS(LRCORE_INSTANTIATE)

}  // namespace lrcore
