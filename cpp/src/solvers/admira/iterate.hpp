// Refined ADMiRA's iterate, and the two ways to improve it at a fixed rank. Only one holds memory.
#pragma once

#include <memory>

#include "solvers/admira/factor_descent.hpp"
#include "solvers/admira/heavy_ball.hpp"
#include "solvers/admira/relaxation.hpp"

namespace lrcore {

template <class T>
class FactoredIterate {
 public:
  // No step may follow one that brings the relative residual to `goal`.
  FactoredIterate(const Problem<T>& problem, bool with_ridge, double goal)
      : problem_(problem), with_ridge_(with_ridge), goal_(goal), descent_(problem, with_ridge) {}

  const FactorPair<T>& factors() const { return sweeps_ ? sweeps_->factors() : descent_.factors(); }
  LowRank<T> svd() const { return svd_of_product(factors()); }
  Index rank() const { return factors().rank(); }
  double squared_residual() const {
    return sweeps_ ? sweeps_->squared_residual() : descent_.squared_residual();
  }

  // Moves to x, for conjugate gradients.
  void descend_from(const LowRank<T>& x, double ridge_share) {
    sweeps_.reset();
    descent_.restart(x, ridge_share);
  }
  // Moves to x, with no more steps to follow.
  void rest_at(const LowRank<T>& x) {
    sweeps_.reset();
    descent_.rest_at(x);
  }
  FactorDescent<T>& descent() { return descent_; }
  const FactorDescent<T>& descent() const { return descent_; }

  // Moves to x, for sweeps. Returns false, and stays, if neither kind suits the operator.
  bool sweep_from(const LowRank<T>& x, double ridge_share) {
    if (HeavyBall<T>::may_pay(problem_.A, x.rank())) {
      descent_.release();
      sweeps_ = std::make_unique<HeavyBall<T>>(problem_, x, with_ridge_, ridge_share, goal_);
      return true;
    }
    if (!Relaxation<T>::may_pay(problem_.A, x.rank())) return false;
    auto fits = problem_.A.line_fits(problem_.b);
    if (!fits) return false;
    const double square = squared_residual();
    descent_.release();
    sweeps_ = std::make_unique<Relaxation<T>>(problem_, std::move(fits), x, square, with_ridge_,
                                              ridge_share);
    return true;
  }
  bool is_sweeping() const { return sweeps_ != nullptr; }
  Sweeps<T>& sweeps() { return *sweeps_; }

 private:
  const Problem<T>& problem_;
  const bool with_ridge_;
  const double goal_;
  FactorDescent<T> descent_;
  std::unique_ptr<Sweeps<T>> sweeps_;
};

}  // namespace lrcore
