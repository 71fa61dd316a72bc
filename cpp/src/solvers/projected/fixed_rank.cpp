#include "lrcore/fixed_rank.hpp"

#include <memory>
#include <set>
#include <stdexcept>

#include "lrcore/mask.hpp"
#include "solvers/engine/driver.hpp"
#include "solvers/engine/warm_start.hpp"
#include "solvers/projected/niht.hpp"
#include "solvers/projected/rcg.hpp"
#include "solvers/projected/rgrad.hpp"
#include "solvers/projected/svp.hpp"
#include "solvers/projected/tarm_affine.hpp"
#include "solvers/projected/tarm_mask.hpp"
#include "solvers/rank/spare_rank.hpp"

namespace lrcore {
namespace {

template <class T>
std::unique_ptr<Method<T>> make_tarm(const Problem<T>& problem, Index rank, LowRank<T> start,
                                     double flatness, Random& random) {
  if (const auto* formed = dynamic_cast<const FormedOperator<T>*>(&problem.A)) {
    return std::make_unique<AffineTarm<T>>(problem, *formed, rank, std::move(start), flatness,
                                           random);
  }
  if (!dynamic_cast<const Mask<T>*>(&problem.A)) {
    throw std::invalid_argument("TARM needs a Mask or a FormedOperator");
  }
  return std::make_unique<MaskTarm<T>>(problem, rank, std::move(start), flatness, random);
}

// A start of the full rank: H(X + A*(b - A X) / gain), which from zero is the spectral estimate.
template <class T>
LowRank<T> fill_rank(const Problem<T>& problem, LowRank<T> start, Index rank, Random& random) {
  if (start.rank() == rank) return start;
  Measurements<T> e;
  problem.A.residual(problem.b, balance(start), e);
  scale(e, 1 / problem.A.gain());
  start = rough_truncation(LowRankPlusMap<T>(balance(start), *problem.A.adjoint(e)), rank, random);
  // With few measurements the estimate overshoots, and may fit worse than zero.
  return pad(warm_start<T>(problem, start, rank, 0), rank);
}

template <class T>
std::unique_ptr<Method<T>> make_method(FixedRankMethod method, const Problem<T>& problem,
                                       Index rank, LowRank<T> start, double flatness,
                                       Random& random) {
  if (method == FixedRankMethod::tarm) {
    return make_tarm(problem, rank, std::move(start), flatness, random);
  }
  start = fill_rank(problem, std::move(start), rank, random);
  switch (method) {
    case FixedRankMethod::svp:
      return std::make_unique<Svp<T>>(problem, std::move(start), flatness);
    case FixedRankMethod::niht:
      return std::make_unique<Niht<T>>(problem, std::move(start), flatness);
    case FixedRankMethod::rgrad:
      return std::make_unique<Rgrad<T>>(problem, std::move(start), flatness);
    default:
      return std::make_unique<Rcg<T>>(problem, std::move(start), flatness);
  }
}

// Runs a method, pausing whenever it slows down to look for the two usual reasons. If neither is
// found, the method goes on as if it had not been paused.
template <class T>
class PausingRun {
 public:
  PausingRun(FixedRankMethod method, const Problem<T>& problem, Driver<T>& driver)
      : method_(method),
        problem_(problem),
        driver_(driver),
        random_(driver.controls().seed),
        goal_{driver.controls().tolerance, flatness_for(driver.controls())} {}

  Outcome<T> operator()(Index rank, LowRank<T> start) {
    const auto method =
        make_method(method_, problem_, rank, std::move(start), goal_.flatness, random_);
    std::optional<Outcome<T>> best;
    for (Index stretch = 25;; stretch *= 2) {
      const bool last = stretch > Patience().iterations / 2;
      const Patience patience = last ? Patience() : Patience{stretch, 0.9};
      const Status status =
          keep_better(best, driver_.run(*method, goal_.residual, patience)).status;
      if (status != Status::stalled || last) return std::move(*best);

      if (try_lower_rank(*best, 2 * stretch) || try_settling(*best)) return std::move(*best);
    }
  }

  // The method at the rank of `start`, with no pauses.
  Outcome<T> refit(Driver<T>& driver, const LowRank<T>& start, Goal goal) {
    const auto method = make_method(method_, problem_, start.rank(), start, goal.flatness, random_);
    return driver.run(*method, goal.residual, goal.patience);
  }

 private:
  // Both update `best`, and return whether it is final.

  // Given a rank above the true one, these methods crawl, and the spectrum shows a gap.
  bool try_lower_rank(Outcome<T>& best, Index patience) {
    const Index lower = rank_before_gap(best.x.s, tried_);
    if (lower == best.x.rank()) return false;
    tried_.insert(lower);
    Outcome<T> trial =
        refit(driver_, truncate(best.x, lower), {goal_.residual, goal_.flatness, {patience, 0.9}});
    const bool done = trial.status == Status::tolerance || trial.status == Status::stopped;
    if (done || trial.residual < best.residual) best = std::move(trial);
    return done;
  }

  // On a small noisy problem, TARM circles a minimum for ever. If conjugate gradients find one with
  // nearly the same residual, that is the answer.
  bool try_settling(Outcome<T>& best) {
    if (method_ != FixedRankMethod::tarm || best.status != Status::stalled) return false;
    Rcg<T> descent(problem_, best.x, goal_.flatness);
    Outcome<T> trial = driver_.aside().run(descent, 0.75 * best.residual, {60, 0.01});
    if (trial.status != Status::stationary) return false;
    best = driver_.adopt(std::move(trial));
    return true;
  }

  const FixedRankMethod method_;
  const Problem<T>& problem_;
  Driver<T>& driver_;
  Random random_;
  const Goal goal_;
  std::set<Index> tried_;  // Lower ranks.
};

}  // namespace

template <class T>
Solution<T> solve_at_rank(FixedRankMethod method, const Operator<T>& A, Measurements<T> b,
                          Index rank, const std::optional<LowRank<T>>& start,
                          const Controls<T>& controls) {
  const int exponent = prepare(A, b, rank);
  const Problem<T> problem(A, b);
  Driver<T> driver(controls, exponent);
  PausingRun<T> run(method, problem, driver);
  const auto refit = [&](Driver<T>& aside, const LowRank<T>& from, Goal goal) {
    return run.refit(aside, from, goal);
  };
  Outcome<T> outcome = run(rank, warm_start(problem, start, rank, exponent));
  return driver.finish(shed_hidden_components(std::move(outcome), A, driver, refit), rank);
}

#define LRCORE_INSTANTIATE(T)                                                                     \
  template Solution<T> solve_at_rank(FixedRankMethod, const Operator<T>&, Measurements<T>, Index, \
                                     const std::optional<LowRank<T>>&, const Controls<T>&);
LRCORE_FOR_REAL_SCALARS(LRCORE_INSTANTIATE)

}  // namespace lrcore
