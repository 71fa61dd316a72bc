// Alternating least squares with over-relaxation: each factor in turn moves omega times as far as
// to its own minimum.
//
// Near a solution this is block SOR on a system with two blocks. At the best omega one sweep then
// does the work of two conjugate gradient steps.
#pragma once

#include <algorithm>
#include <cmath>
#include <memory>

#include "linalg/vectors.hpp"
#include "solvers/admira/sweeps.hpp"
#include "solvers/admira/tuning.hpp"
#include "solvers/engine/problem.hpp"
#include "solvers/rank/ridge.hpp"

namespace lrcore {

// The factor by which a plain sweep cuts the error on a uniform mask: the squared top of Wachter's
// law, where the rank is these shares of a row's observations and of a column's.
template <class T>
double plain_sweep_rate(const Operator<T>& A, Index rank) {
  const double a = static_cast<double>(rank) * A.rows() / A.size();
  const double b = static_cast<double>(rank) * A.cols() / A.size();
  if (a + b >= 1) return 1;
  const double unobserved = std::max(0.0, 1 - A.gain());
  return unobserved * std::pow(std::sqrt(a * (1 - b)) + std::sqrt(b * (1 - a)), 2);
}

template <class T>
class Relaxation final : public Sweeps<T> {
 public:
  static bool may_pay(const Operator<T>& A, Index rank) {
    return rank <= kHighestCheapRank && plain_sweep_rate(A, rank) < tuning::kSlowestSweepRate;
  }

  // `square` is |e|^2 at the start, or a little more.
  Relaxation(const Problem<T>& problem, std::unique_ptr<LineFits<T>> fits, const LowRank<T>& start,
             double square, bool with_ridge, double ridge_share)
      : problem_(problem),
        fits_(std::move(fits)),
        x_(balance(start)),
        step_(FactorPair<T>::zeros(start.U.height(), start.cols(), start.rank())),
        s_(start.s),
        with_ridge_(with_ridge),
        omega_(1 + tuning::kOmegaMargin *
                       (2 / (1 + std::sqrt(1 - plain_sweep_rate(problem.A, start.rank()))) - 1)),
        square_(square),
        ridge_share_(ridge_share) {
    plan(Side::left);
  }

  bool sweep(bool expects_noise) override {
    const double before = square_;
    const bool was_fresh = fresh_;
    combine(1.0, x_.left, omega_, step_.left);
    plan(Side::right);
    combine(1.0, x_.right, omega_, step_.right);
    // Fresh matrices may mend a slow half sweep, but not one that has met the noise.
    const bool met_noise = expects_noise && square_ > std::sqrt(tuning::kHopefulSweep) * before;
    stale_ = square_ > tuning::kFastSweep * before && !met_noise;
    plan(Side::left);
    // A slow sweep gets a second chance with fresh matrices.
    return square_ < tuning::kFastSweep * before ||
           (!was_fresh && square_ < tuning::kHopefulSweep * before);
  }

  // The move is half a sweep. The factors are nearly balanced.
  double next_move() const override {
    return problem_.A.gain() *
           std::real(inner(step_.left, step_.left).diagonal().dot(s_.cast<Wide<T>>()));
  }
  FactorPair<T> last_factors() const override {
    FactorPair<T> x = x_;
    combine(1.0, x.left, 1.0, step_.left);
    return x;
  }
  double ridge_share() const override { return ridge_share_; }

  const FactorPair<T>& factors() const override { return x_; }
  double squared_residual() const override { return square_; }

 private:
  void plan(Side side) {
    // The rows' matrices go stale as the other factor moves, which is about as far as |e| falls.
    double& refreshed_at = refreshed_at_[side == Side::right];
    const double residual = problem_.relative(square_);
    const bool refresh = fresh_ =
        stale_ || refreshed_at - residual >
                      tuning::kStaleAfter * std::max(1.0, x_.rank() / tuning::kCheapRefreshRank);
    if (refresh) refreshed_at = residual;
    ridge_share_ /= 2;
    const double ridge = with_ridge_ ? ridge_levels(problem_.A, square_, s_).at(ridge_share_) : 0;
    square_ = fits_->step(side, x_, ridge, refresh, side == Side::left ? step_.left : step_.right);
  }

  const Problem<T>& problem_;
  std::unique_ptr<LineFits<T>> fits_;
  FactorPair<T> x_, step_;
  const SmallVector s_;
  const bool with_ridge_;
  const double omega_;
  double square_, ridge_share_;
  bool fresh_ = false, stale_ = false;
  double refreshed_at_[2] = {HUGE_VAL, HUGE_VAL};  // Relative residuals.
};

}  // namespace lrcore
