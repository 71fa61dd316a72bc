// Polyak's heavy ball on scaled gradients, for high ranks. With G = E Q - ridge P,
//
//     D = (G / share - P (P'P)^-1 P'G / 2 p) (Q'Q)^-1,    M <- beta M + alpha D,    P <- P + M,
//
// and likewise for Q. p of the matrix is observed, and `share` of each row. A change within both
// spans is made by P and again by Q, so each makes half of it.
//
// On a uniform mask the curvature follows Wachter's law, which gives the best alpha and beta in
// advance. A step then gains as much as one of conjugate gradients, in one pass instead of two.
#pragma once

#include <cmath>
#include <memory>

#include "linalg/small.hpp"
#include "linalg/subspace.hpp"
#include "linalg/vectors.hpp"
#include "solvers/admira/sweeps.hpp"
#include "solvers/admira/tuning.hpp"
#include "solvers/rank/ridge.hpp"

namespace lrcore {

template <class T>
class HeavyBall final : public Sweeps<T> {
 public:
  static bool may_pay(const Operator<T>& A, Index rank) {
    return rank > kHighestCheapRank && dynamic_cast<const TiledMask<T>*>(&A) &&
           is_well_determined(A, rank);
  }

  HeavyBall(const Problem<T>& problem, const LowRank<T>& start, bool with_ridge, double ridge_share,
            double goal)
      : problem_(problem),
        shares_(problem.A.preconditioner()),
        x_(balance(start)),
        descent_(FactorPair<T>::zeros(start.U.height(), start.cols(), start.rank())),
        direction_(descent_),
        move_(descent_),
        s_(start.s),
        with_ridge_(with_ridge),
        goal_(goal),
        ridge_share_(ridge_share) {
    const double p = problem.A.gain(), a = p * unknowns(problem.A, start.rank()) / problem.A.size();
    const double centre = std::sqrt(1 - a), radius = std::sqrt(a * (1 - p) / p);
    const double low = centre - radius, high = centre + tuning::kCurvatureMargin * radius;
    alpha_ = std::pow(2 / (high + low), 2);  // The curvature lies between their squares.
    beta_ = std::pow((high - low) / (high + low), 2);
    shares_->update(x_, 0, false);
    evaluate();
  }

  bool sweep(bool) override {
    const double before = square_;
    plan();
    // The first step has no momentum, and is the best that a gradient step can be.
    combine(beta_, move_, std::exchange(is_moving_, true) ? alpha_ : alpha_ / (1 + beta_),
            direction_);
    combine(1.0, x_, 1.0, move_);
    if (problem_.relative(fall_ * before) <= goal_) {
      // The last iterate needs no gradient, which is two thirds of a pass.
      square_ = problem_.A.residual(problem_.b, x_, e_);
      if (problem_.relative(square_) <= goal_) return true;
    }
    evaluate();
    fall_ = square_ / before;
    if (square_ > before) {
      combine(1.0, x_, -1.0, move_);
      evaluate();
    }
    // Conjugate gradients would leave beta in twice the time. Momentum makes the fall uneven, so
    // one slow sweep is forgiven.
    const double par = std::max(std::sqrt(beta_), tuning::kAlwaysFastBall);
    const bool was_fast = std::exchange(is_fast_, square_ < par * before);
    return is_fast_ || (was_fast && square_ < tuning::kHopefulSweep * before);
  }

  double next_move() const override {
    plan();
    return dot(descent_, direction_);
  }
  FactorPair<T> last_factors() const override {
    plan();
    FactorPair<T> x = x_;
    combine(1.0, x, alpha_ / (1 + beta_), direction_);
    return x;
  }
  double ridge_share() const override { return ridge_share_; }

  const FactorPair<T>& factors() const override { return x_; }
  double squared_residual() const override { return square_; }

 private:
  void evaluate() {
    square_ = problem_.A.residual_and_descent(problem_.b, x_, e_, descent_);
    is_planned_ = false;
    ridge_share_ /= 4;
    const double ridge = with_ridge_ ? ridge_levels(problem_.A, square_, s_).final : 0;
    if (ridge > 0) combine(1.0, descent_, -ridge, x_);
  }

  // Sets the direction. The last iterate of a fit needs none.
  void plan() const {
    if (std::exchange(is_planned_, true)) return;
    invert_grams();
    const Small<T> shared = inner(x_.left, descent_.left) / (-2 * problem_.A.gain());
    shares_->solve(descent_,
                   direction_);  // Divides by the shares, and by s, which `finish` undoes.
    const auto finish = [&](Factor<T>& D, const Factor<T>& own, const Small<T>& own_shared,
                            const Small<T>& own_inverse, const Small<T>& other_inverse) {
      const Small<T> within = times<Wide<T>>(own_inverse, own_shared);
      add_product(own, Small<T>(within * s_.cwiseInverse().asDiagonal()), D);
      assign_product(D, Small<T>(s_.asDiagonal() * other_inverse), D);
    };
    finish(direction_.left, x_.left, shared, inverses_[0], inverses_[1]);
    finish(direction_.right, x_.right, shared.adjoint(), inverses_[1], inverses_[0]);
  }

  // They are damped, so that a component which is still lost in the error takes no wild step. That
  // damping also tells how far the factors have moved since they were last inverted.
  void invert_grams() const {
    const double damping =
        tuning::kGramDamping * noise_edge(problem_.A, square_) / problem_.A.gain();
    if (damping_ - damping < tuning::kStaleDamping * s_.minCoeff()) return;
    damping_ = damping;
    inverses_[0] = inner(x_.left, x_.left);
    inverses_[1] = inner(x_.right, x_.right);
    parallel_for(2, [&](Index side) {
      inverses_[side].diagonal().array() += damping;
      inverses_[side] = invert_semidefinite(inverses_[side], epsilon<T>);
    });
  }

  const Problem<T>& problem_;
  const std::unique_ptr<Preconditioner<T>> shares_;
  FactorPair<T> x_, descent_;
  mutable FactorPair<T> direction_;
  FactorPair<T> move_;
  Measurements<T> e_;
  const SmallVector s_;  // At the start.
  const bool with_ridge_;
  const double goal_;  // The relative residual at which the fit ends.
  double fall_ = 1;    // What the last sweep left of |e|^2.
  double alpha_, beta_, square_, ridge_share_;
  bool is_moving_ = false, is_fast_ = true;
  mutable bool is_planned_ = false;
  mutable Small<T> inverses_[2];  // Of P'P and Q'Q.
  mutable double damping_ = HUGE_VAL;
};

// All the terms at once, by subspace iteration on A*(b). If more than a few of them could be only
// sampling error, it gives just the strong ones.
template <class T>
LowRank<T> rough_start(const Problem<T>& problem, Index rank, Random& random) {
  const Operator<T>& A = problem.A;
  const Index width = padded_width<T>(rank + rank / tuning::kTermsPerSpare);
  Factor<T> V(A.cols(), std::min({A.rows(), A.cols(), width}));
  random.fill(V);
  LowRank<T> x =
      truncate(truncate_from(*A.adjoint(problem.b), std::move(V), tuning::kLeapPowerSteps), rank);
  // They hold p times the matrix, and the part of the sampling error that so many unknowns can fit.
  const double p = A.gain(), all = x.s.squaredNorm();
  const double error = p * (1 - p) * unknowns(A, rank) / A.size() * problem.norm * problem.norm;
  const double edge = noise_edge(A, (1 - p) * problem.norm * problem.norm);
  const Index clear = (x.s.array() > std::max(edge, tuning::kWeakestLeapt * x.s[0])).count();
  if (all > 0) x.s *= std::max(1.0, (1 - error / all) / p);
  if (clear >= tuning::kClearShare * rank && x.s[rank - 1] > 0) return x;
  return truncate(x, std::min(clear, (x.s.array() > tuning::kStrongShare / 2 * x.s[0]).count()));
}

}  // namespace lrcore
