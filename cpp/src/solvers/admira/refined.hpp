// ADMiRA with gradient steps between its atom steps, which lets it work from few observations.
//
// Atom steps grow the rank, each admitting the strongest atoms only. Rounds of conjugate gradients
// on the factors do the rest, except that over-relaxed sweeps take over at the full rank for as
// long as they are faster. An iteration is one step of any kind.
#pragma once

#include <algorithm>
#include <cmath>
#include <optional>

#include "solvers/admira/factor_descent.hpp"
#include "solvers/admira/relaxation.hpp"
#include "solvers/engine/method.hpp"
#include "solvers/rank/atoms.hpp"

namespace lrcore {

// What a fit may still try in order to leave a poor minimum. Each costs a setback, so the stages
// of one fit share the allowance.
struct Repairs {
  int prunings = 4;
  bool exchange = true;
  bool ridge = true;
  bool trust_start = true;
  bool relax = true;                    // Until it has proved slow.
  bool residual_has_structure = false;  // As the exchange found.
};

template <class T>
class RefinedAdmira final : public Method<T> {
 public:
  // It is stationary when a fresh step removes no more than the share `flatness` of |e|^2.
  RefinedAdmira(const Problem<T>& problem, Index rank, LowRank<T> start, double flatness,
                Repairs& repairs, Random& random)
      : problem_(problem),
        rank_(rank),
        flatness_(flatness),
        repairs_(repairs),
        random_(random),
        descent_(problem, repairs.ridge),
        caution_(repairs.trust_start ? 0 : 1) {
    begin_round(start);
    if (descent_.factors().rank() == rank_ && repairs.relax) next_ = Next::relax;
  }

  void step() override {
    stationary_ = stuck_ = false;
    if (next_ == Next::relax && !relaxation_) begin_relaxation(iterate(), squared_residual());
    if (next_ == Next::relax) return relax();
    if (next_ == Next::review) review();
    if (next_ == Next::new_round) begin_round(iterate());

    if (next_ == Next::grow) {
      grow();
    } else if (next_ == Next::exchange) {
      exchange();
    } else {
      descend();
    }
  }

  Progress progress() const override {
    return {problem_.relative(squared_residual()), stationary_, stuck_};
  }
  LowRank<T> iterate() const override { return svd_of_product(factors()); }
  void mark_best() override { best_ = factors(); }
  LowRank<T> best() const override { return svd_of_product(best_); }

 private:
  enum class Next { descend, new_round, review, grow, exchange, relax };

  static constexpr Index kShortestRound = 10, kLongestRound = 40;
  // Shares of |e|^2. When a step removes less, it is time to add atoms, or to lower the ridge.
  static constexpr double kSlow = 0.05, kSettled = 1e-3;

  const FactorPair<T>& factors() const {
    return relaxation_ ? relaxation_->factors() : descent_.factors();
  }
  double squared_residual() const {
    return relaxation_ ? relaxation_->squared_residual() : descent_.squared_residual();
  }

  bool may_grow() const { return descent_.factors().rank() < rank_; }

  bool is_flat(double gain) const {
    return gain <= flatness_ * descent_.squared_residual() + problem_.squared_rounding();
  }

  // Components that the ridge has driven to nothing are dropped here, and may be grown afresh.
  void begin_round(const LowRank<T>& x) {
    const double negligible = 1e-4 * std::sqrt(descent_.squared_residual());
    const double least = std::max(4 * epsilon<T> * x.norm(), negligible);
    const Index kept = (x.s.array() > least).count();
    if (kept < x.rank()) return begin_round(truncate(x, kept));

    relaxation_.reset();
    descent_.restart(x, caution_);
    round_start_ = descent_.squared_residual();
    next_ = x.rank() == 0 ? Next::grow : Next::descend;
  }

  bool begin_relaxation(const LowRank<T>& x, double square) {
    const bool sound = x.rank() == rank_ && x.s[rank_ - 1] > 1e-2 * std::sqrt(square);
    auto fits = repairs_.relax && sound && Relaxation<T>::may_pay(problem_.A, rank_)
                    ? problem_.A.line_fits(problem_.b)
                    : nullptr;
    next_ = fits ? Next::relax : Next::descend;
    if (!fits) return false;
    descent_.release();
    relaxation_.emplace(problem_, std::move(fits), x, square, repairs_.ridge, caution_);
    return true;
  }

  void relax() {
    if (relaxation_->sweep()) return;
    repairs_.relax = false;
    next_ = Next::new_round;
  }

  void descend() {
    const double gain = descent_.step(), square = descent_.squared_residual();
    // Only the first step of a round, with its fresh preconditioner and ridge, proves flatness.
    at_rest_ = is_flat(gain) && descent_.steps() == 1;

    if (may_grow() && (at_rest_ || (descent_.steps() > 1 && gain < kSlow * square))) {
      next_ = Next::grow;
    } else if (!descent_.ridge_is_final() && (is_flat(gain) || gain < kSettled * square)) {
      caution_ /= 2;
      next_ = Next::new_round;
    } else if (at_rest_) {
      next_ = repairs_.exchange ? Next::exchange : Next::new_round;
      stationary_ = !repairs_.exchange;
      stuck_ = stationary_ && gain == 0;
    } else if (descent_.steps() >= round_length_) {
      next_ = Next::review;
    } else if (is_flat(gain)) {
      next_ = Next::new_round;
    }
  }

  // After a whole round: has the residual been halving every ten steps?
  void review() {
    const double halvings = static_cast<double>(round_length_) / kShortestRound;
    next_ = Next::new_round;
    if (descent_.squared_residual() <= round_start_ * std::pow(0.25, halvings)) return;

    descent_.be_thorough();
    // Restarts cost conjugate gradients most where they converge slowly.
    round_length_ = std::min(round_length_ * 3 / 2, kLongestRound);
    const LowRank<T> x = iterate();
    const Index sound = repairs_.prunings > 0 ? count_before_spiky_tail(x) : x.rank();
    if (sound < x.rank()) {
      --repairs_.prunings;
      caution_ = 1;
      begin_round(truncate(x, sound));
    } else if (may_grow()) {
      next_ = Next::grow;
    } else {
      begin_round(x);
    }
  }

  void grow() {
    const LowRank<T> x = iterate();
    const LowRank<T> atoms =
        strong_atoms(problem_.A, descent_.residual(), rank_ - x.rank(), random_);
    caution_ = 1;
    round_length_ = kShortestRound;
    const LowRank<T> merged = add_atoms(problem_.A, descent_.residual(), x, atoms, rank_);
    if (begin_relaxation(merged, descent_.squared_residual())) return;
    begin_round(merged);

    const bool nothing_added = descent_.factors().rank() <= x.rank();
    stationary_ = nothing_added && (at_rest_ || x.rank() == 0);
  }

  // The paper's step at full rank, kept only if it lowers f. It is the way out of a saddle, such as
  // a start that has the second singular pair and lacks the first.
  void exchange() {
    const LowRank<T> x = iterate();
    const LowRank<T> atoms = strong_atoms(problem_.A, descent_.residual(), 1, random_);
    const LowRank<T> y = add_atoms(problem_.A, descent_.residual(), x, atoms, rank_);

    repairs_.residual_has_structure =
        atoms.norm() > noise_edge(problem_.A, descent_.squared_residual());

    // Balanced factors have |P|^2 + |Q|^2 = 2 sum(s).
    Measurements<T> e;
    const double before = descent_.squared_residual() + 2 * descent_.ridge() * x.s.sum();
    const double after =
        problem_.A.residual(problem_.b, balance(y), e) + 2 * descent_.ridge() * y.s.sum();
    repairs_.exchange = after < (1 - kSettled) * before;
    if (repairs_.exchange) {
      begin_round(y);
    } else {
      stationary_ = true;
      next_ = Next::new_round;
    }
  }

  const Problem<T>& problem_;
  const Index rank_;
  const double flatness_;
  Repairs& repairs_;
  Random& random_;

  FactorDescent<T> descent_;
  std::optional<Relaxation<T>> relaxation_;
  FactorPair<T> best_;
  Next next_ = Next::descend;
  double caution_;  // New atoms raise it.
  Index round_length_ = kShortestRound;
  double round_start_ = 0;  // |e|^2
  bool at_rest_ = false, stationary_ = false, stuck_ = false;
};

}  // namespace lrcore
