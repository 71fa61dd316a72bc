#include "lrcore/lrmc.hpp"

#include "solvers/engine/problem.hpp"
#include "solvers/robust/lrmc_method.hpp"
#include "solvers/robust/unknown_rank.hpp"

namespace lrcore {
namespace {

template <class T>
RobustOutcome<T> fit_at_rank(const RobustData<T>& data, FactorPair<T> start, Index rank,
                             const std::vector<Layer>& schedule, Driver<T>& driver,
                             Random& random) {
  auto growing = std::make_unique<Lrmc<T>>(data, std::move(start), rank, schedule, random,
                                           driver.controls().tolerance);
  std::optional<Outcome<T>> best;
  const bool goes_on = reach_rank(*growing, driver, best);
  const Index needed = growing->clear_terms();

  std::unique_ptr<RobustMethod<T>> method = std::move(growing);
  RobustRun<T> run(driver, [&](const FactorPair<T>& x) {
    return std::make_unique<Lrmc<T>>(data, x, x.rank(), std::vector<Layer>(), random);
  });
  Outcome<T> outcome = goes_on ? run(method, needed, std::move(best)) : std::move(*best);
  return {std::move(outcome), tuning::kOutlierCutoff * method->threshold()};
}

}  // namespace

template <class T>
RobustSolution<T> lrmc(const RobustData<T>& data, Index rank, const std::vector<Layer>& schedule,
                       const std::optional<LowRank<T>>& start, const Controls<T>& controls) {
  if (rank != 0) check_rank(data, rank);
  check_schedule(schedule);
  require(rank > 0 || schedule.empty(), "a schedule needs a rank");
  Driver<T> driver(controls, data.exponent());
  Random random(controls.seed);
  FactorPair<T> x = rescaled_start(start, data.height(), data.cols(),
                                   rank > 0 ? rank : highest_rank(data), data.exponent());
  auto [outcome, cutoff] = rank > 0
                               ? fit_at_rank(data, std::move(x), rank, schedule, driver, random)
                               : fit_at_unknown_rank(data, x, driver, random);
  if (outcome.status != Status::tolerance) {
    cutoff = tuning::kOutlierDeviations * above_rounding<T>(inlier_noise(data, balance(outcome.x)));
  }
  LineValues<Real<T>> support = data.support(balance(outcome.x), cutoff);
  return {driver.finish(std::move(outcome), rank), std::ldexp(cutoff, data.exponent()),
          std::move(support)};
}

#define LRCORE_INSTANTIATE(T)                                                             \
  template RobustSolution<T> lrmc(const RobustData<T>&, Index, const std::vector<Layer>&, \
                                  const std::optional<LowRank<T>>&, const Controls<T>&);
LRCORE_FOR_ALL_SCALARS(LRCORE_INSTANTIATE)

}  // namespace lrcore
