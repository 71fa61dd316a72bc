#include "lrcore/lrmc.hpp"

#include "solvers/engine/problem.hpp"
#include "solvers/robust/lrmc_method.hpp"

namespace lrcore {

template <class T>
RobustSolution<T> lrmc(const RobustData<T>& data, Index rank, const std::vector<Layer>& schedule,
                       const std::optional<LowRank<T>>& start, const Controls<T>& controls) {
  check_rank(data, rank);
  check_schedule(schedule);
  Driver<T> driver(controls, data.exponent());
  Random random(controls.seed);
  auto growing = std::make_unique<Lrmc<T>>(
      data, rescaled_start(start, data.height(), data.cols(), rank, data.exponent()), rank,
      schedule, random);
  std::optional<Outcome<T>> best;
  const bool goes_on = reach_rank(*growing, driver, best);
  const Index needed = growing->clear_terms();

  std::unique_ptr<RobustMethod<T>> method = std::move(growing);
  RobustRun<T> run(driver, [&](const FactorPair<T>& x) {
    return std::make_unique<Lrmc<T>>(data, x, x.rank(), std::vector<Layer>(), random);
  });
  Outcome<T> outcome = goes_on ? run(method, needed, std::move(best)) : std::move(*best);

  const double cutoff = tuning::kOutlierCutoff * method->threshold();
  method.reset();
  LineValues<T> support = support_of(data, outcome.x, cutoff);
  return {driver.finish(std::move(outcome), rank), std::ldexp(cutoff, data.exponent()),
          std::move(support)};
}

#define LRCORE_INSTANTIATE(T)                                                             \
  template RobustSolution<T> lrmc(const RobustData<T>&, Index, const std::vector<Layer>&, \
                                  const std::optional<LowRank<T>>&, const Controls<T>&);
LRCORE_FOR_REAL_SCALARS(LRCORE_INSTANTIATE)

}  // namespace lrcore
