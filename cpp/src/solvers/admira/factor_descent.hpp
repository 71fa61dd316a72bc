// Preconditioned nonlinear conjugate gradients, with an exact line search, on
//
//     f(P, Q) = |b - A(P Q')|^2 + ridge (|P|^2 + |Q|^2),
//
// where the ridge is set anew from the residual after every step.
#pragma once

#include <algorithm>
#include <memory>

#include "linalg/vectors.hpp"
#include "solvers/engine/problem.hpp"
#include "solvers/engine/quartic.hpp"
#include "solvers/rank/ridge.hpp"

namespace lrcore {

template <class T>
class FactorDescent {
 public:
  FactorDescent(const Problem<T>& problem, bool with_ridge)
      : problem_(problem), with_ridge_(with_ridge), preconditioner_(problem.A.preconditioner()) {}

  // Moves to x. The next step refreshes the preconditioner and forgets the earlier directions.
  void restart(const LowRank<T>& x, double ridge_share) {
    s_ = x.s;
    ridge_share_ = ridge_share;
    steps_ = 0;
    if (x.rank() == 0) return rest_at(x);
    x_ = balance(x);
    fit_shape(descent_);
    evaluate();
  }

  // Moves to x and finds only its residual. No step may follow without a restart.
  void rest_at(const LowRank<T>& x) {
    x_ = balance(x);
    squared_residual_ = problem_.A.residual(problem_.b, x_, e_);
  }

  // From the next restart on, it spares no expense on the preconditioner.
  void be_thorough() { thorough_ = true; }

  // Frees what it holds, until the next restart.
  void release() {
    preconditioner_ = problem_.A.preconditioner();
    e_ = Measurements<T>();
    x_ = descent_ = preconditioned_ = direction_ = {};
  }

  // Takes one step, and returns by how much it lowered f: zero if no step was possible.
  double step() {
    update_direction();
    ++steps_;

    Quartic change = problem_.A.change_along(e_, x_, direction_);
    change[0] += 2 * ridge() * dot(x_, direction_);
    change[1] += ridge() * dot(direction_, direction_);
    const double t = downhill_minimum(change);
    if (t == 0) return 0;

    combine(1.0, x_, t, direction_);
    evaluate();
    return -value_at(change, t);
  }

  const FactorPair<T>& factors() const { return x_; }
  const Measurements<T>& residual() const { return e_; }
  double squared_residual() const { return squared_residual_; }
  Index steps() const { return steps_; }  // Since the restart.
  double ridge() const { return levels_.at(ridge_share_); }
  bool ridge_is_final() const { return ridge() == levels_.final; }

 private:
  void evaluate() {
    squared_residual_ = problem_.A.residual_and_descent(problem_.b, x_, e_, descent_);
    if (!with_ridge_) return;
    levels_ = ridge_levels(problem_.A, squared_residual_, s_);
    combine(1.0, descent_, -ridge(), x_);
  }

  // Polak and Ribiere's rule, clipped at zero: beta = g' M^-1 (g - g_old) / g_old' M^-1 g_old.
  void update_direction() {
    double old_square = 0, overlap = 0;
    if (steps_ == 0) {
      preconditioner_->update(x_, ridge(), thorough_);
      fit_shape(preconditioned_);
      fit_shape(direction_);
    } else {
      old_square = descent_square_;
      overlap = dot(descent_, preconditioned_);
    }
    preconditioner_->solve(descent_, preconditioned_);
    descent_square_ = dot(descent_, preconditioned_);
    const double beta =
        old_square > 0 ? std::max(0.0, (descent_square_ - overlap) / old_square) : 0;
    combine(beta, direction_, 1.0, preconditioned_);
  }

  void fit_shape(FactorPair<T>& pair) const {
    if (pair.rank() == x_.rank()) return;
    pair = FactorPair<T>::zeros(x_.left.height(), x_.right.rows(), x_.rank());
  }

  const Problem<T>& problem_;
  const bool with_ridge_;
  std::unique_ptr<Preconditioner<T>> preconditioner_;
  FactorPair<T> x_;
  SmallVector s_;  // The singular values at the restart.
  double ridge_share_ = 0;
  Index steps_ = 0;
  bool thorough_ = false;

  Measurements<T> e_;
  double squared_residual_ = 0;
  RidgeLevels levels_{};
  FactorPair<T> descent_;         // g, minus half the gradient of f.
  FactorPair<T> preconditioned_;  // M^-1 g
  FactorPair<T> direction_;
  double descent_square_ = 0;  // g' M^-1 g
};

}  // namespace lrcore
