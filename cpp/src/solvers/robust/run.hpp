// Running a robust method at a rank that may be higher than the data's.
//
// A spare component has outliers to fit, and creeps towards those of one row or column for hundreds
// of iterations. So when a run slows down, or ends in an exact fit that looks suspect, a lower rank
// is tried. It is kept if it converges and explains as many entries, less one per unknown saved.
#pragma once

#include <memory>
#include <optional>

#include "solvers/rank/retry.hpp"
#include "solvers/robust/tuning.hpp"

namespace lrcore {

template <class T>
class RobustMethod : public Method<T> {
 public:
  // The size of residual up to which the method now trusts an entry.
  virtual double threshold() const = 0;
  // How many entries x explains: the sum of min(1, threshold / |residual|).
  virtual double support(const LowRank<T>& x, double threshold) const = 0;

  LowRank<T> iterate() const override { return svd_of_product(x_); }
  void mark_best() override { best_ = x_; }
  LowRank<T> best() const override { return svd_of_product(best_); }

 protected:
  FactorPair<T> x_, best_;
};

template <class T>
class RobustRun {
 public:
  // restart(x) makes the method anew, from x and at its rank.
  using Restart = std::function<std::unique_ptr<RobustMethod<T>>(FactorPair<T>)>;

  RobustRun(Driver<T>& driver, Restart restart) : driver_(driver), restart_(std::move(restart)) {}

  // Returns the outcome, and leaves in `method` the one that reached it. The first `needed` terms
  // showed clearly in the data, and `best` is the outcome of any earlier stage.
  Outcome<T> operator()(std::unique_ptr<RobustMethod<T>>& method, Index needed,
                        std::optional<Outcome<T>> best = {}) {
    const auto at_pause = [&](Index stretch) {
      const LowRank<T> x = method->iterate();
      if (x.rank() == needed && stretch < tuning::kDoubtAfter) return false;
      const std::optional<Index> rank = lower_ranks_.next(x.s, needed);
      std::optional<Outcome<T>> lower = rank ? try_rank(*rank, x, false, method) : std::nullopt;
      if (lower) best = driver_.adopt(std::move(*lower));
      return lower.has_value();
    };
    run_with_pauses(driver_, *method, driver_.controls().tolerance, tuning::kRobustPause, best,
                    at_pause);
    return shed_while_exact(
        std::move(*best), driver_,
        [&](const LowRank<T>& x) { return x.rank() > needed && has_spiky_atom(x); },
        [&](Index rank, const LowRank<T>& x) { return try_rank(rank, x, true, method); });
  }

 private:
  // The outcome at a lower rank, if it is as good as x. Its method then replaces `method`.
  std::optional<Outcome<T>> try_rank(Index rank, const LowRank<T>& x, bool x_is_exact,
                                     std::unique_ptr<RobustMethod<T>>& method) {
    const double saved = static_cast<double>(x.rank() - rank) * (x.rows() + x.cols());
    auto lower = restart_(balance(truncate(x, rank)));
    Outcome<T> trial =
        driver_.aside().run(*lower, driver_.controls().tolerance, tuning::kRobustTrialPatience);

    // With noise, the two can be compared only if the higher rank has got down to the noise too.
    const bool comparable =
        trial.status == Status::tolerance ||
        (trial.status == Status::stationary && !x_is_exact &&
         method->threshold() < tuning::kComparableThresholds * lower->threshold());
    if (!comparable) return std::nullopt;
    const double threshold = std::max(method->threshold(), lower->threshold());
    if (lower->support(trial.x, threshold) + saved < lower->support(x, threshold))
      return std::nullopt;
    method = std::move(lower);
    return trial;
  }

  Driver<T>& driver_;
  Restart restart_;
  LowerRanks lower_ranks_;
};

}  // namespace lrcore
