// The one loop that runs every method: stopping, history, observers and interrupts.
#pragma once

#include <cmath>
#include <limits>
#include <optional>

#include "linalg/tall.hpp"
#include "lrcore/iteration.hpp"
#include "lrcore/runtime.hpp"
#include "runtime/checks.hpp"
#include "solvers/engine/method.hpp"
#include "solvers/engine/tuning.hpp"

namespace lrcore {

// When a fit may stop.
struct Goal {
  double residual;
  double least_decrease;  // It is stationary when a step removes no more than this share of |e|^2.
  Patience patience = {};
};

template <class T>
struct Outcome {
  LowRank<T> x;
  Status status;
  double residual;
};

// Whether zero, or a fit as poor, can be what was asked for, as it is under a heavy penalty.
enum class Zero { is_a_failure, is_an_answer };

// A solver may run several methods in turn, in any precision. They share one history and one
// budget of iterations.
template <class T>
class Driver {
 public:
  // The methods work on the caller's problem divided by 2^exponent.
  explicit Driver(const Controls<T>& controls, int exponent = 0)
      : controls_(controls), exponent_(exponent) {
    require_option(controls.tolerance >= 0 && controls.tolerance < 1, "tolerance",
                   controls.tolerance, "at least 0 and below 1");
    require_option(controls.max_iter >= 1, "max_iter", controls.max_iter, "at least 1");
  }

  const Controls<T>& controls() const { return controls_; }

  // Steps until the residual is at most `target`, or there is another reason to stop. A target of
  // zero turns off the stops for being stationary or slow.
  template <class Working>
  Outcome<T> run(Method<Working>& method, double target, Patience patience = {}) {
    const double start = method.progress().residual;
    remeasure(start);
    double least = std::numeric_limits<double>::infinity(), milestone = least;
    Index idle = 0;  // Iterations since the residual last fell by enough to count.
    for (bool stop_asked = false;; stop_asked = step(method)) {
      const Progress now = method.progress();
      const bool is_best = now.residual < least || method.latest_is_best();
      if (is_best) least = now.residual;
      idle = now.residual < (1 - patience.fall) * milestone ? 0 : idle + 1;
      if (idle == 0) milestone = now.residual;

      Status status = judge(now, target, idle >= patience.iterations, stop_asked);
      const bool has_lost_ground =
          !is_best && patience.is_limited() &&
          now.residual > std::max(tuning::kWorseThanStart * start, tuning::kSameResidual);
      if (status == Status::stationary && has_lost_ground) status = Status::stalled;
      if (status == Status::running) {
        if (is_best) method.mark_best();
      } else if (is_best || status == Status::stationary || status == Status::stopped) {
        return {convert<T>(method.iterate()), status, now.residual};
      } else {
        return {convert<T>(method.best()), status, least};
      }
    }
  }

  // The same for a method whose latest iterate is its best, without the cost of forming that.
  template <class Working>
  Status advance(Method<Working>& method, double target) {
    for (bool stop_asked = false;; stop_asked = step(method)) {
      const Status status = judge(method.progress(), target, false, stop_asked);
      if (status != Status::running) return status;
    }
  }

  // For a method that applies the tolerance itself, and whose residual need not fall.
  template <class Working>
  Outcome<T> run_to_rest(Method<Working>& method) {
    const double target = controls_.tolerance > 0 ? std::numeric_limits<double>::min() : 0;
    return run(method, target, kEndless);
  }

  // The last iterate's residual, as higher precision finds it.
  void remeasure(double residual) {
    if (!history_.empty() && std::abs(history_.back() - residual) < tuning::kSameResidual)
      history_.back() = residual;
  }

  // A driver for a trial that may come to nothing. Its steps are neither counted nor observed.
  Driver aside() const {
    return Driver({controls_.tolerance, tuning::kTrialIterations, controls_.seed, {}}, exponent_);
  }

  // Takes up the outcome of such a trial, as one iteration.
  Outcome<T> adopt(Outcome<T> outcome) {
    if (static_cast<Index>(history_.size()) == controls_.max_iter) history_.pop_back();
    if (record(outcome.residual, [&] { return outcome.x; })) outcome.status = Status::stopped;
    return outcome;
  }

  // The result has at least `rank` terms. One that is no better than zero has not converged.
  Solution<T> finish(Outcome<T> outcome, Index rank, Zero zero = Zero::is_a_failure) {
    const double limit = 1 + (zero == Zero::is_an_answer ? 1 : -1) * tuning::kSameResidual;
    if (outcome.status == Status::stationary && outcome.residual > limit)
      outcome.status = Status::stalled;
    outcome.x = pad(std::move(outcome.x), rank);
    return {unscaled(std::move(outcome.x)), outcome.status, outcome.residual, std::move(history_)};
  }

 private:
  Status judge(const Progress& now, double target, bool out_of_patience, bool stop_asked) const {
    const bool may_stop_early = target > 0 || now.stuck;

    if (!(now.residual < tuning::kDivergedResidual)) return Status::diverged;
    if (stop_asked) return Status::stopped;
    if (now.residual <= target) return Status::tolerance;
    if (may_stop_early && now.stationary) return Status::stationary;
    if (may_stop_early && (now.stuck || out_of_patience)) return Status::stalled;
    if (static_cast<Index>(history_.size()) >= controls_.max_iter) return Status::max_iter;
    return Status::running;
  }

  // Both return whether the observer asked to stop.
  template <class Working>
  bool step(Method<Working>& method) {
    poll_interrupt();
    method.step();
    return record(method.progress().residual, [&] { return convert<T>(method.iterate()); });
  }

  template <class Iterate>
  bool record(double residual, const Iterate& iterate) {
    history_.push_back(residual);
    if (!controls_.observer || !std::isfinite(residual)) return false;
    return controls_.observer(residual, [&] { return unscaled(iterate()); });
  }

  LowRank<T> unscaled(LowRank<T> x) const {
    x.s = times_power_of_two(x.s, exponent_);
    return x;
  }

  Controls<T> controls_;
  int exponent_;
  std::vector<double> history_;
};

// A method is stationary when a step removes no more than this share of |e|^2.
template <class T>
double least_decrease_for(const Controls<T>& controls) {
  return std::min(controls.tolerance, tuning::kLoosestDecrease);
}

// The goal of a solver's last stage.
template <class T>
Goal final_goal(const Controls<T>& controls) {
  return {controls.tolerance, least_decrease_for(controls)};
}

// The residual at which an earlier stage counts as exact. Unlike the tolerance, it is never zero.
template <class T>
double exact_residual(const Controls<T>& controls) {
  return std::max(controls.tolerance, tuning::kReachableRoundings * epsilon<T>);
}

// Carries the least residual over from one run to the next, as a single run would. The status is
// the latest's.
template <class T>
const Outcome<T>& keep_better(std::optional<Outcome<T>>& best, Outcome<T> latest) {
  const Status status = latest.status;
  const bool stands =
      status == Status::tolerance || status == Status::stationary || status == Status::stopped;
  if (stands || !best || latest.residual < best->residual) best = std::move(latest);
  best->status = status;
  return *best;
}

// Whether a run ended in a way that should end the solver too, rather than just one of its stages.
inline bool ends_the_solve(Status status) {
  return status == Status::max_iter || status == Status::stopped;
}

}  // namespace lrcore
