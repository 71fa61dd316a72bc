#include "lrcore/fixed_rank.hpp"

#include <memory>
#include <set>
#include <stdexcept>

#include "lrcore/mask.hpp"
#include "solvers/driver.hpp"
#include "solvers/niht.hpp"
#include "solvers/rcg.hpp"
#include "solvers/rgrad.hpp"
#include "solvers/spare_rank.hpp"
#include "solvers/svp.hpp"
#include "solvers/tarm_affine.hpp"
#include "solvers/tarm_mask.hpp"
#include "solvers/warm_start.hpp"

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

// Given a rank above the true one, these methods crawl, and hide errors in the spare components. So
// when a method slows down and its spectrum has a gap, the rank before the gap is tried. If that
// does not fit exactly, the method goes on as if it had not been paused.
template <class T, class Make>
Outcome<T> run_trying_lower_ranks(Driver<T>& driver, Index rank, LowRank<T> start,
                                  const Make& make) {
  const double target = driver.controls().tolerance;
  const auto method = make(rank, std::move(start));
  std::set<Index> tried;
  std::optional<Outcome<T>> best;

  for (Index stretch = 25;; stretch *= 2) {
    const bool last = stretch > Patience().iterations / 2;
    const Patience patience = last ? Patience() : Patience{stretch, 0.9};
    Outcome<T> outcome = driver.run(*method, target, patience);
    const Status status = outcome.status;
    if (status == Status::stationary || status == Status::stopped) return outcome;
    if (!best || outcome.residual < best->residual) best = std::move(outcome);
    best->status = status;
    if (status != Status::stalled || last) return std::move(*best);

    const Index lower = rank_before_gap(best->x.s, tried);
    if (lower == best->x.rank()) continue;
    tried.insert(lower);
    Outcome<T> trial =
        driver.run(*make(lower, truncate(best->x, lower)), target, {2 * stretch, 0.9});
    if (trial.status == Status::tolerance || trial.status == Status::stopped) return trial;
    if (trial.residual < best->residual) best = std::move(trial);
  }
}

}  // namespace

template <class T>
Solution<T> solve_at_rank(FixedRankMethod method, const Operator<T>& A, Measurements<T> b,
                          Index rank, const std::optional<LowRank<T>>& start,
                          const Controls<T>& controls) {
  const int exponent = prepare(A, b, rank);
  const Problem<T> problem(A, b);
  Driver<T> driver(controls, exponent);
  Random random(controls.seed);

  const auto make = [&](Index at, LowRank<T> from) {
    return make_method(method, problem, at, std::move(from), flatness_for(controls), random);
  };
  const auto refit = [&](Driver<T>& aside, const LowRank<T>& from, Goal goal) {
    const auto trial = make_method(method, problem, from.rank(), from, goal.flatness, random);
    return aside.run(*trial, goal.residual, goal.patience);
  };
  Outcome<T> outcome =
      run_trying_lower_ranks(driver, rank, warm_start(problem, start, rank, exponent), make);
  return driver.finish(shed_hidden_components(std::move(outcome), A, driver, refit), rank);
}

#define LRCORE_INSTANTIATE(T)                                                                     \
  template Solution<T> solve_at_rank(FixedRankMethod, const Operator<T>&, Measurements<T>, Index, \
                                     const std::optional<LowRank<T>>&, const Controls<T>&);
LRCORE_FOR_REAL_SCALARS(LRCORE_INSTANTIATE)

}  // namespace lrcore
