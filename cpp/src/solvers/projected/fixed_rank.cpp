// Running a method at a given rank, and looking for the two usual reasons why it slows down.
#include "operators/general/operator_transform.hpp"
#include "solvers/projected/by_name.hpp"
#include "solvers/projected/methods.hpp"
#include "solvers/rank/retry.hpp"

namespace lrcore {
namespace {

template <class T>
class ProjectedRun {
 public:
  ProjectedRun(std::string_view name, const Problem<T>& problem, Driver<T>& driver)
      : name_(name),
        problem_(problem),
        driver_(driver),
        random_(driver.controls().seed),
        goal_(final_goal(driver.controls())) {}

  Outcome<T> operator()(Index rank, LowRank<T> start) {
    const auto method =
        make_method(name_, problem_, rank, std::move(start), goal_.least_decrease, random_);
    std::optional<Outcome<T>> best;
    run_with_pauses(
        driver_, *method, goal_.residual, tuning::kProjectedPause, best,
        [&](Index stretch) { return try_lower_rank(*best, 2 * stretch) || try_settling(*best); });
    return shed_hidden_components(std::move(*best), problem_.A, driver_,
                                  [&](Driver<T>& aside, const LowRank<T>& from, Goal goal) {
                                    return refit(aside, from, goal);
                                  });
  }

 private:
  // The method at the rank of `start`, with no pauses.
  Outcome<T> refit(Driver<T>& driver, const LowRank<T>& start, Goal goal) {
    const auto method =
        make_method(name_, problem_, start.rank(), start, goal.least_decrease, random_);
    return driver.run(*method, goal.residual, goal.patience);
  }

  // Both trials update `best`, and return whether it is final.

  bool try_lower_rank(Outcome<T>& best, Index iterations) {
    const std::optional<Index> rank = lower_ranks_.next(best.x.s);
    if (!rank) return false;
    const Goal goal{
        goal_.residual, goal_.least_decrease, {iterations, tuning::kProjectedPause.fall}};
    Outcome<T> trial = refit(driver_, truncate(best.x, *rank), goal);
    const bool done = trial.status == Status::tolerance || trial.status == Status::stopped;
    if (done || trial.residual < best.residual) best = std::move(trial);
    return done;
  }

  // On a small noisy problem, TARM circles a minimum for ever. If conjugate gradients find one with
  // nearly the same residual, that is the answer.
  bool try_settling(Outcome<T>& best) {
    if (name_ != "tarm" || best.status != Status::stalled) return false;
    Rcg<T> descent(problem_, best.x, goal_.least_decrease);
    Outcome<T> trial = driver_.aside().run(descent, tuning::kCirclingResidual * best.residual,
                                           tuning::kCirclingPatience);
    if (trial.status != Status::stationary) return false;
    best = driver_.adopt(std::move(trial));
    return true;
  }

  const std::string_view name_;
  const Problem<T>& problem_;
  Driver<T>& driver_;
  Random random_;
  const Goal goal_;
  LowerRanks lower_ranks_;
};

}  // namespace

template <class T>
Solution<T> solve_by_name(std::string_view name, const Operator<T>& A, Measurements<T> b,
                          Index rank, const std::optional<LowRank<T>>& start,
                          const Controls<T>& controls) {
  // Except on a mask or on factors, TARM holds the whole matrix.
  if (name == "tarm" && !dynamic_cast<const Mask<T>*>(&A) && !as_rank_one(A) &&
      !dynamic_cast<const FormedOperator<T>*>(&A)) {
    const FormedOperator<T> formed(OperatorTransform<T>(A), A.rows(), A.cols(), A.size());
    scale(b, std::ldexp(1.0, -A.exponent()));
    return solve_by_name<T>(name, formed, std::move(b), rank, start, controls);
  }
  const Problem<T> problem = pose(A, b, rank);
  Driver<T> driver(controls, problem.exponent);
  ProjectedRun<T> run(name, problem, driver);
  return driver.finish(run(rank, warm_start(problem, start, rank)), rank);
}

template <class T>
Solution<T> solve_at_rank(FixedRankMethod method, const Operator<T>& A, Measurements<T> b,
                          Index rank, const std::optional<LowRank<T>>& start,
                          const Controls<T>& controls) {
  constexpr std::array kNames{"tarm", "svp", "niht", "rgrad",
                              "rcg"};  // In the enumeration's order.
  const auto place = static_cast<std::size_t>(method);
  require(place < kNames.size(), "the method is not a FixedRankMethod");
  return solve_by_name(kNames[place], A, std::move(b), rank, start, controls);
}

#define LRCORE_INSTANTIATE(T)                                                                      \
  template Solution<T> solve_by_name(std::string_view, const Operator<T>&, Measurements<T>, Index, \
                                     const std::optional<LowRank<T>>&, const Controls<T>&);        \
  template Solution<T> solve_at_rank(FixedRankMethod, const Operator<T>&, Measurements<T>, Index,  \
                                     const std::optional<LowRank<T>>&, const Controls<T>&);
LRCORE_FOR_REAL_SCALARS(LRCORE_INSTANTIATE)

}  // namespace lrcore
