// Which step refined ADMiRA takes next, and when it has finished.
//
// Atom steps grow the rank whenever gradient steps slow down. Those come in rounds, each with a
// fresh preconditioner. Sweeps take over at the full rank for as long as they are faster. The ridge
// starts high after new atoms, and halves whenever the fit has settled under it.
//
// A high rank is first tried in one leap. If the sweeps then slow down, the components that they
// have not brought clear of the residual are dropped, and grown in the usual way.
#pragma once

#include <algorithm>
#include <cmath>

#include "solvers/admira/iterate.hpp"
#include "solvers/admira/tuning.hpp"
#include "solvers/engine/method.hpp"
#include "solvers/rank/atoms.hpp"

namespace lrcore {

struct Refinement {
  Index rank;
  bool with_ridge = true;
  bool start_is_rough = false;  // It has new atoms, and needs the high ridge.
  bool stop_at_noise = false;
};

// What a fit may still try. The stages of one fit share it.
struct Allowance {
  int prunings = tuning::kPrunings;
  bool exchange = true;  // Until one has failed.
  bool sweeps = true;    // Until they have proved slow.

  static Allowance no_repairs() { return {0, false, true}; }
};

// What a fit has found out about its residual.
struct Findings {
  bool has_structure = false;  // The last exchange found more than noise would leave.
  bool stopped_at_noise = false;
  Index supported_rank = 0;  // If a lower rank than was asked for left only noise.
};

enum class Step { leap, growth, exchange, gradient, sweep };

template <class T>
struct AtomStep {
  LowRank<T> from, to;
  double clearance;  // Of the atoms, over the noise edge.
};

template <class T>
class StepPlan {
 public:
  // It moves x to the start, and to wherever a step that it accepts has led.
  StepPlan(const Problem<T>& problem, FactoredIterate<T>& x, const LowRank<T>& start,
           const Refinement& refinement, double least_decrease, Allowance& allowance,
           Findings& findings)
      : problem_(problem),
        x_(x),
        refinement_(refinement),
        least_decrease_(least_decrease),
        allowance_(allowance),
        findings_(findings),
        trusts_noise_(refinement.stop_at_noise),
        ridge_share_(refinement.start_is_rough ? 1 : 0) {
    begin_round(start);
    if (!allowance.sweeps) return;
    if (!may_grow()) next_ = Step::sweep;
    if (x.rank() == 0 && HeavyBall<T>::may_pay(problem.A, refinement.rank)) next_ = Step::leap;
  }

  Progress progress() const {
    return {problem_.relative(x_.squared_residual()), stationary_, stuck_};
  }

  // Whether a floor under the residual is taken for noise, or for components yet to be added.
  bool expects_noise() const {
    return trusts_noise_ ||
           (refinement_.start_is_rough && is_well_determined(problem_.A, refinement_.rank));
  }

  Step next_step() {
    stationary_ = stuck_ = false;
    if (next_ == Step::sweep && !x_.is_sweeping()) begin_sweeps(x_.svd());
    if (round_ == Round::complete) review_round();
    if (round_ == Round::over) begin_round(x_.svd());
    return next_;
  }

  void after_leap(const LowRank<T>& x) {
    ridge_share_ = 1;
    has_leapt_ = x.rank() == refinement_.rank && x_.sweep_from(x, ridge_share_);
    next_ = Step::sweep;
    if (!has_leapt_) begin_round(x);
  }

  void after_growth(const AtomStep<T>& step) {
    if (trusts_noise_ && findings_.supported_rank == 0 &&
        leaves_only_noise(progress().residual, step.clearance)) {
      findings_.supported_rank = step.from.rank();
    }
    last_move_ = HUGE_VAL;
    ridge_share_ = 1;
    round_length_ = tuning::kShortestRound;
    if (begin_sweeps(step.to)) return;
    begin_round(step.to);
    const bool nothing_added = x_.rank() <= step.from.rank();
    stationary_ = nothing_added && (at_rest_ || step.from.rank() == 0);
  }

  // Returns whether an exchange of this atom is worth trying. If the fit settled as it would under
  // noise, and that is all that the residual holds, it is finished.
  bool admits_exchange(const Atoms<T>& atom) {
    findings_.has_structure = atom.norm() > noise_edge(problem_.A, x_.squared_residual());
    if (!std::exchange(trusts_noise_, false)) return true;
    stationary_ = findings_.stopped_at_noise = !findings_.has_structure;
    round_ = Round::over;
    return false;
  }

  // An exchange is the way out of a saddle, such as a start that has the second singular pair and
  // lacks the first. It is kept only if it lowers f. Balanced factors have |P|^2 + |Q|^2 = 2
  // sum(s).
  void after_exchange(const AtomStep<T>& step) {
    const double square = x_.squared_residual(), ridge = x_.descent().ridge();
    const double before = square + 2 * ridge * step.from.s.sum();
    const double after = problem_.squared_residual(step.to) + 2 * ridge * step.to.s.sum();
    allowance_.exchange = after < (1 - tuning::kSettled) * before;
    if (allowance_.exchange) return begin_round(step.to);
    stationary_ = true;
    round_ = Round::over;
  }

  void after_gradient(double gain) {
    const FactorDescent<T>& descent = x_.descent();
    const double square = x_.squared_residual();
    const bool flat =
        gain <= std::max(least_decrease_ * square + problem_.squared_rounding(), settled_step());
    const bool slow = descent.steps() > 1 && gain < tuning::kTimeToGrow * square;
    // Only the first step of a round, with its fresh preconditioner and ridge, proves a minimum.
    at_rest_ = flat && descent.steps() == 1;

    if (may_grow() && (at_rest_ || slow)) {
      next_ = Step::growth;
    } else if (!descent.ridge_is_final() && (flat || gain < tuning::kSettled * square)) {
      ridge_share_ /= 2;
      round_ = Round::over;
    } else if (flat && findings_.supported_rank > 0) {
      stationary_ = findings_.stopped_at_noise = true;
    } else if (at_rest_ && (allowance_.exchange || trusts_noise_)) {
      next_ = Step::exchange;
    } else if (at_rest_) {
      stationary_ = true;
      stuck_ = gain == 0;
      round_ = Round::over;
    } else if (descent.steps() >= round_length_) {
      round_ = Round::complete;
    } else if (flat) {
      round_ = Round::over;
    }
  }

  void after_sweep(bool was_fast) {
    if (was_fast) return;
    if (std::exchange(has_leapt_, false)) {
      const LowRank<T> x = x_.svd();
      const double residual = std::sqrt(x_.squared_residual() / problem_.A.gain());
      const double edge = noise_edge(problem_.A, x_.squared_residual()) / problem_.A.gain();
      // A spare component may itself be most of the residual.
      const double least = std::max(
          tuning::kClearAfterLeap * edge,
          std::min(tuning::kClearAfterLeap * residual, tuning::kWeakestLeapt / 2 * x.s[0]));
      const Index clear = (x.s.array() > least).count();
      if (clear < x.rank()) return begin_round(truncate(x, clear));
    }
    if (expects_noise()) {
      // The residual has a floor. The moves show whether the sweeps still converge.
      const double move = x_.sweeps().next_move();
      const bool shrinks = move < tuning::kFastSweep * std::exchange(last_move_, move);
      if (shrinks && move > share_of_error(tuning::kSettledSweep)) return;
      ridge_share_ = shrinks ? 0 : x_.sweeps().ridge_share();
      if (shrinks) {
        const LowRank<T> x = svd_of_product(x_.sweeps().last_factors());
        stationary_ = findings_.stopped_at_noise = is_beyond_exchange(x);
        if (stationary_) return x_.rest_at(x);
        begin_round(x);
        if (trusts_noise_ && !may_grow()) next_ = Step::exchange;
      }
    }
    allowance_.sweeps = false;
    if (x_.is_sweeping()) round_ = Round::over;
  }

 private:
  enum class Round { under_way, complete, over };

  bool may_grow() const { return x_.rank() < refinement_.rank; }

  // Whether the whole residual is too small to hold a component like the weakest of x, so that
  // there is no need to look in it.
  bool is_beyond_exchange(const LowRank<T>& x) const {
    const double weakest = x.s[x.rank() - 1];
    return x_.squared_residual() <
               tuning::kBeyondExchange * problem_.A.gain() * weakest * weakest &&
           !has_spiky_atom(x);
  }

  // The square of this share of the statistical error.
  double share_of_error(double share) const {
    return share * share * noise_variance(problem_.A, x_.squared_residual(), x_.rank()) *
           unknowns(problem_.A, x_.rank());
  }
  double settled_step() const {
    if (!trusts_noise_ || may_grow()) return 0;
    return share_of_error(findings_.supported_rank > 0 ? tuning::kSettledWithSpare
                                                       : tuning::kSettledStep);
  }

  // Components that the ridge has driven to nothing are dropped here, and may be grown afresh.
  void begin_round(const LowRank<T>& x) {
    const double least =
        std::max(tuning::kDeadRoundings * epsilon<T> * x.norm(),
                 tuning::kDeadComponent * std::sqrt(x_.descent().squared_residual()));
    const Index kept = (x.s.array() > least).count();
    if (kept < x.rank()) return begin_round(truncate(x, kept));

    x_.descend_from(x, ridge_share_);
    square_at_round_start_ = x_.squared_residual();
    round_ = Round::under_way;
    next_ = x.rank() == 0 ? Step::growth : Step::gradient;
  }

  bool begin_sweeps(const LowRank<T>& x) {
    const Index rank = refinement_.rank;
    const bool sound = x.rank() == rank &&
                       x.s[rank - 1] > tuning::kWeakestSwept * std::sqrt(x_.squared_residual());
    const bool begun = allowance_.sweeps && sound && x_.sweep_from(x, ridge_share_);
    next_ = begun ? Step::sweep : Step::gradient;
    return begun;
  }

  // A slow round calls for a better preconditioner, and for other components.
  void review_round() {
    const double length = static_cast<double>(round_length_) / tuning::kShortestRound;
    round_ = Round::over;
    if (x_.squared_residual() <= square_at_round_start_ * std::pow(tuning::kGoodRound, length))
      return;

    x_.descent().be_thorough();
    round_length_ = std::min<Index>(round_length_ * tuning::kRoundGrowth, tuning::kLongestRound);
    const LowRank<T> x = x_.svd();
    const Index sound = allowance_.prunings > 0 ? count_before_spiky_tail(x) : x.rank();
    if (sound < x.rank()) {
      --allowance_.prunings;
      ridge_share_ = 1;
      begin_round(truncate(x, sound));
    } else if (may_grow()) {
      round_ = Round::under_way;
      next_ = Step::growth;
    } else {
      begin_round(x);
    }
  }

  const Problem<T>& problem_;
  FactoredIterate<T>& x_;
  const Refinement refinement_;
  const double least_decrease_;  // Of |e|^2, by a fresh step, short of a stationary point.
  Allowance& allowance_;
  Findings& findings_;
  bool trusts_noise_;  // Until the residual shows structure.
  double last_move_ = HUGE_VAL;

  Step next_ = Step::gradient;
  Round round_ = Round::under_way;
  Index round_length_ = tuning::kShortestRound;
  double square_at_round_start_ = 0;
  double ridge_share_;      // Of the ridge that is used while searching.
  bool has_leapt_ = false;  // And the components have yet to be checked.
  bool at_rest_ = false, stationary_ = false, stuck_ = false;
};

}  // namespace lrcore
