// Refined ADMiRA's iterate, and the two ways to improve it at a fixed rank. Only one holds memory.
#pragma once

#include <optional>

#include "solvers/admira/factor_descent.hpp"
#include "solvers/admira/relaxation.hpp"

namespace lrcore {

template <class T>
class FactoredIterate {
 public:
  FactoredIterate(const Problem<T>& problem, bool with_ridge)
      : problem_(problem), with_ridge_(with_ridge), descent_(problem, with_ridge) {}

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

  // Moves to x, for over-relaxed sweeps. Returns false, and stays, if the operator has no lines.
  bool sweep_from(const LowRank<T>& x, double ridge_share) {
    auto fits = problem_.A.line_fits(problem_.b);
    if (!fits) return false;
    const double square = squared_residual();
    descent_.release();
    sweeps_.emplace(problem_, std::move(fits), x, square, with_ridge_, ridge_share);
    return true;
  }
  bool is_sweeping() const { return sweeps_.has_value(); }
  Relaxation<T>& sweeps() { return *sweeps_; }

 private:
  const Problem<T>& problem_;
  const bool with_ridge_;
  FactorDescent<T> descent_;
  std::optional<Relaxation<T>> sweeps_;
};

}  // namespace lrcore
