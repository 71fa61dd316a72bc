// Running a robust method at a rank that may be higher than the data's.
//
// A spare component has outliers to fit, and creeps towards those of one row or column for hundreds
// of iterations. So when a run slows down, or ends in an exact fit that looks suspect, a lower rank
// is tried. It is kept if it converges and explains as many entries, less one per unknown saved.
#pragma once

#include <memory>
#include <optional>
#include <set>

#include "solvers/rank/spare_rank.hpp"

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
    const double tolerance = driver_.controls().tolerance;
    for (Index stretch = 10;; stretch *= 2) {
      const bool last = stretch > Patience().iterations / 2;
      const Patience patience = last ? Patience() : Patience{stretch, 0.5};
      const Status status = keep_better(best, driver_.run(*method, tolerance, patience)).status;
      if (status != Status::stalled || last) break;
      const LowRank<T> x = method->iterate();
      if (x.rank() == needed && stretch < 80) continue;
      const bool try_needed = 0 < needed && needed < x.rank() && !tried_.count(needed);
      if (try_rank(try_needed ? needed : rank_before_gap(x.s, tried_), x, *best, method)) break;
    }
    while (best->status == Status::tolerance && tolerance <= 1e-4 && best->x.rank() > needed &&
           has_spiky_atom(best->x)) {
      if (!try_rank(best->x.rank() - 1, best->x, *best, method)) break;
    }
    return std::move(*best);
  }

 private:
  // Returns whether the lower rank was taken up in place of x, the method's iterate.
  bool try_rank(Index rank, const LowRank<T>& x, Outcome<T>& best,
                std::unique_ptr<RobustMethod<T>>& method) {
    if (rank < 1 || rank >= x.rank()) return false;
    tried_.insert(rank);
    const double saved = static_cast<double>(x.rank() - rank) * (x.rows() + x.cols());
    auto lower = restart_(balance(truncate(x, rank)));
    Outcome<T> trial = driver_.aside().run(*lower, driver_.controls().tolerance, {100, 0.3});

    // With noise, the two can be compared only if the higher rank has got down to the noise too.
    const bool comparable =
        trial.status == Status::tolerance ||
        (trial.status == Status::stationary && best.status != Status::tolerance &&
         method->threshold() < 2 * lower->threshold());
    if (!comparable) return false;
    const double threshold = std::max(method->threshold(), lower->threshold());
    if (lower->support(trial.x, threshold) + saved < lower->support(x, threshold)) return false;
    best = driver_.adopt(std::move(trial));
    method = std::move(lower);
    return true;
  }

  Driver<T>& driver_;
  Restart restart_;
  std::set<Index> tried_;
};

}  // namespace lrcore
