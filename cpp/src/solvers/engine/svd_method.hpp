// The common part of the methods whose iterate is a truncated SVD.
#pragma once

#include <cmath>

#include "linalg/tangent.hpp"
#include "solvers/engine/method.hpp"
#include "solvers/engine/problem.hpp"
#include "solvers/engine/tuning.hpp"

namespace lrcore {

// When an iteration has come to rest, and whether that is at a minimum. Both are shares of |e|^2.
struct RestRule {
  double change;     // It is at rest after a few steps that each change less than this.
  double removable;  // It is stationary if a gradient step would then remove less than this.
};

// For a method whose fixed points are stationary points.
inline RestRule at_a_minimum(double least_decrease) {
  return {least_decrease, tuning::kRemovableAtMinimum};
}

// For one whose fixed point, under noise, lies beside a minimum.
inline RestRule beside_a_minimum(double change) {
  return {change, tuning::kRemovableBesideMinimum};
}

template <class T>
class SvdMethod : public Method<T> {
 public:
  Progress progress() const override { return {problem_.relative(square_), stationary_}; }
  LowRank<T> iterate() const override { return x_; }
  void mark_best() override { best_ = x_; }
  LowRank<T> best() const override { return best_; }

 protected:
  SvdMethod(const Problem<T>& problem, LowRank<T> start, RestRule rule)
      : problem_(problem), A(problem.A), rule_(rule) {
    measure(std::move(start));
  }

  const LowRank<T>& x() const { return x_; }
  const Measurements<T>& residual() const { return e_; }

  // Ends a step.
  void move_to(LowRank<T> next) {
    const double before = square_;
    measure(std::move(next));
    // Rounding moves |e|^2 by itself, and through its product with e.
    const double rounding = tuning::kSvdRoundings * problem_.squared_rounding();
    const double jitter =
        rounding + std::sqrt(rounding * square_ / A.size()) + epsilon<T> * square_;
    const bool still = std::abs(square_ - before) <= rule_.change * square_ + jitter;
    still_steps_ = still ? still_steps_ + 1 : 0;
    stationary_ = still_steps_ >= tuning::kStillSteps &&
                  removable() <= rule_.removable * square_ + tuning::kReachableRoundings * rounding;
  }

  // |A(D)|^2
  double squared_image(const FactorPair<T>& d) {
    A.forward(d, scratch_);
    return dot(A.height(), scratch_, scratch_);
  }

  const Problem<T>& problem_;
  const Operator<T>& A;

 private:
  void measure(LowRank<T> next) {
    x_ = std::move(next);
    square_ = A.residual(problem_.b, balance(x_), e_);
  }

  double removable() const {
    const FactorPair<T> gradient = TangentSpace<T>(x_).project(*A.adjoint(e_));
    return dot(gradient, gradient) / A.gain();
  }

  RestRule rule_;
  LowRank<T> x_, best_;
  Measurements<T> e_, scratch_;
  double square_ = 0;  // |e|^2
  int still_steps_ = 0;
  bool stationary_ = false;
};

// A step length, or zero when there is no direction to take it in.
inline double ratio_or_zero(double numerator, double denominator) {
  return denominator > 0 ? numerator / denominator : 0;
}

}  // namespace lrcore
