#include "lrcore/admira.hpp"

#include <algorithm>
#include <limits>

#include "operators/weights/weighted.hpp"
#include "solvers/admira/findings.hpp"
#include "solvers/admira/fit.hpp"
#include "solvers/admira/intensities.hpp"
#include "solvers/admira/psd.hpp"
#include "solvers/admira/whole.hpp"
#include "solvers/engine/warm_start.hpp"
#include "solvers/rank/held_out_rank.hpp"
#include "solvers/rank/rank_search.hpp"
#include "solvers/rank/retry.hpp"

namespace lrcore {
namespace {

template <class T>
Outcome<T> search_rank(AdmiraFit<T>& fit, Driver<T>& driver, double bound, Index max_rank,
                       const LowRank<T>& start, Goal goal) {
  // A trial gives up on its rank early. A target of exactly zero would forbid that.
  const Goal trial{std::max(bound, std::numeric_limits<double>::min()), tuning::kPatientDecrease};
  Outcome<T> found = least_rank_within(
      bound, max_rank, start,
      [&](Index rank, const LowRank<T>& from) { return fit(driver, rank, from, trial); });
  if (found.status != Status::tolerance || found.x.rank() == 0) return found;

  // The search stopped as soon as it met the bound. The caller wants the best fit of that rank.
  Outcome<T> polished = fit(driver, found.x.rank(), found.x, goal);
  if (polished.residual <= bound) return polished;
  if (polished.status == Status::stopped) found.status = Status::stopped;
  return found;
}

template <class T>
RankChoice<T> choose_rank(const Problem<T>& problem, Driver<T>& driver,
                          const AdmiraOptions<T>& options) {
  HeldOutRank<T> search(problem, options.rank, driver);
  AdmiraFit<T> fit(search.training(), options.refine, driver.controls().seed);
  return search.choose([&](Driver<T>& shared, LowRank<T> from, double residual) {
    return fit.fit_roughly(shared, std::move(from), residual);
  });
}

// The operator holds any weights.
template <class T>
AdmiraSolution<T> solve(const Operator<T>& A, Measurements<T> b, const AdmiraOptions<T>& options,
                        const Controls<T>& controls) {
  if (options.max_residual) require_not_negative("max_residual", *options.max_residual);
  require(!(options.choose_rank && options.start) || options.max_residual, kStartHasSeenAll);
  const Problem<T> problem = pose(A, b, options.rank, Shards::allowed);
  LowRank<T> start = warm_start(problem, options.start, options.rank);

  Driver<T> driver(controls, problem.exponent);
  AdmiraFit<T> fit(problem, options.refine, controls.seed,
                   options.stop_at_noise && !options.max_residual);
  const Goal goal = final_goal(controls);
  if (options.max_residual) {
    return {driver.finish(
                search_rank(fit, driver, *options.max_residual, options.rank, start, goal), 1),
            0};
  }
  if (options.refine && is_whole(problem.A)) {
    WholeSvd<T> svd(problem, options.rank, options.choose_rank, exact_residual(controls),
                    controls.seed);
    Solution<T> solution =
        driver.finish(driver.run(svd, goal.residual), options.choose_rank ? 1 : options.rank);
    const bool has_spare = svd.supported_rank() < solution.x.rank();
    return {std::move(solution), has_spare ? svd.supported_rank() : 0};
  }
  const auto refit = [&](Driver<T>& aside, LowRank<T> from, Goal trial) {
    return fit.refit(aside, std::move(from), trial);
  };
  Index rank = options.choose_rank ? 1 : options.rank;
  RankChoice<T> chosen{};
  if (options.choose_rank && HeldOutRank<T>::is_possible(problem)) {
    chosen = choose_rank(problem, driver, options);
    if (ends_the_solve(chosen.start.status)) return {driver.finish(std::move(chosen.start), 1), 0};
    start = std::move(chosen.start.x);
    rank = std::max(start.rank(), rank);
  }
  Outcome<T> outcome = fit(driver, rank, std::move(start), goal);
  if (chosen.may_be_noise) outcome = zero_unless_exact(std::move(outcome), driver);
  const bool has_spare = fit.findings().stopped_at_noise && !options.choose_rank;
  outcome = shed_hidden_components(std::move(outcome), problem.A, driver, refit);
  return {driver.finish(std::move(outcome), options.choose_rank ? 1 : rank),
          has_spare ? fit.findings().supported_rank : 0};
}

}  // namespace

template <class T>
AdmiraSolution<T> admira_with_findings(const Operator<T>& A, Measurements<T> b,
                                       const AdmiraOptions<T>& options,
                                       const Controls<T>& controls) {
  if (options.psd) return {admira_psd(A, std::move(b), options, controls), 0};
  if (auto start = start_for_intensities(A, b, options, controls)) {
    AdmiraOptions<T> started = options;
    started.start = std::move(start);
    return admira_with_findings(A, std::move(b), started, controls);
  }
  if (!weights_differ(options.weights, A.size(), A.height()))
    return solve(A, std::move(b), options, controls);
  Subset<T> weighted = with_weights(A, std::move(b), options.weights);
  return solve(*weighted.A, std::move(weighted.b), options, controls);
}

template <class T>
Solution<T> admira(const Operator<T>& A, Measurements<T> b, const AdmiraOptions<T>& options,
                   const Controls<T>& controls) {
  return admira_with_findings(A, std::move(b), options, controls).solution;
}

#define LRCORE_INSTANTIATE(T)                                                                   \
  template AdmiraSolution<T> admira_with_findings(const Operator<T>&, Measurements<T>,          \
                                                  const AdmiraOptions<T>&, const Controls<T>&); \
  template Solution<T> admira(const Operator<T>&, Measurements<T>, const AdmiraOptions<T>&,     \
                              const Controls<T>&);
LRCORE_FOR_ALL_SCALARS(LRCORE_INSTANTIATE)

}  // namespace lrcore
