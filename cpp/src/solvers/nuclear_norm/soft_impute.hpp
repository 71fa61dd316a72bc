// Accelerated proximal gradient steps, with S the shrinkage of singular values:
//
//     Y = X + beta (X - X_old),    X <- S(Y + t A*(b - A Y), t shrinkage).
//
// The classic iteration has beta = 0 and t = 1. But a step d is safe whenever t |A d|^2 <= |d|^2,
// and for d of low rank that allows t near one over the operator's gain: for a mask, the share
// observed.
#pragma once

#include "solvers/engine/method.hpp"
#include "solvers/engine/problem.hpp"
#include "solvers/nuclear_norm/momentum.hpp"
#include "solvers/nuclear_norm/shrinker.hpp"

namespace lrcore {

// (scale U S) V'
template <class T>
FactorPair<T> scaled(const LowRank<T>& x, double scale) {
  FactorPair<T> pair{x.U, x.V};
  scale_columns(pair.left, scale * x.s);
  return pair;
}

// |x - y|^2, split along and across x's V so that nothing cancels after being squared.
template <class T>
double squared_distance(const LowRank<T>& x, const FactorPair<T>& y) {
  const Small<T> overlap = inner(y.right, x.V);
  Factor<T> along = scaled(x, -1).left, across = y.right;
  add_product(y.left, overlap, along);
  add_product(x.V, Small<T>(-overlap.adjoint()), across);
  const double rest =
      std::real(inner(y.left, y.left).cwiseProduct(inner(across, across).conjugate()).sum());
  return along.eigen().squaredNorm() + std::max(rest, 0.0);
}

template <class T>
class SoftImpute final : public Method<T> {
 public:
  SoftImpute(const Problem<T>& problem, Penalty penalty, double shrinkage, Index max_rank,
             LowRank<T> start, double tolerance, std::uint64_t seed)
      : problem_(problem),
        penalty_(penalty),
        shrinkage_(shrinkage),
        tolerance_(tolerance),
        is_mask_(dynamic_cast<const TiledMask<T>*>(&problem.A)),
        shrink_(start.U, max_rank, seed),
        x_(std::move(start)),
        t_(std::max(surely_safe(), tuning::kFirstShrinkageStep / problem.A.gain())),
        moved_(problem.norm / std::sqrt(problem.A.gain())) {
    progress_ = {problem.relative(problem.A.residual(problem.b, balance(x_), e_))};
  }

  void step() override {
    const double beta = momentum_.next();
    FactorPair<T> y = scaled(x_, 1 + beta);
    Measurements<T> e_y = e_;
    if (beta > 0) {
      const FactorPair<T> back = scaled(old_, -beta);
      y = {join(y.left, back.left), join(y.right, back.right)};
      combine(1 + beta, e_y, -beta, old_e_);
    }
    old_ = std::move(x_);
    old_e_.swap(e_);

    const double stride = proximal_step(y, e_y);
    const double moved = beta > 0 ? std::sqrt(squared_distance(x_, scaled(old_, 1))) : stride;
    // The step turned against the last move: (Y - X) . (X - X_old) > 0.
    if (std::pow(beta * moved_, 2) > stride * stride + moved * moved) momentum_.restart();
    moved_ = moved;
  }

  Progress progress() const override { return progress_; }
  LowRank<T> iterate() const override { return x_; }
  bool latest_is_best() const override { return true; }
  bool capped() const { return capped_; }

 private:
  // Only a mask's norm is known.
  double surely_safe() const { return is_mask_ ? 1 : 0; }

  // |A*A d - d / t|^2, from |d|^2 and |A d|^2. That matrix is in the subdifferential at X. For a
  // mask this is exact. Otherwise it is an upper bound, once the steps have shown |A|.
  double squared_violation(double dd, double image, double t) const {
    return std::max(dd / t / t + (is_mask_ ? 1 - 2 / t : curvature_) * image, 0.0);
  }

  // Returns |d|, for d = X - Y.
  double proximal_step(const FactorPair<T>& y, const Measurements<T>& e_y) {
    for (;;) {
      const double t = t_;
      Measurements<T> work = e_y;
      scale(work, t);
      Shrunk<T> next = shrink_(LowRankPlusMap<T>(y, *problem_.A.adjoint(work)),
                               {penalty_, t * shrinkage_, t * problem_.A.gain()},
                               tuning::kMoveAccuracy * std::min(moved_, stride_));
      x_ = std::move(next.x);
      const double square = problem_.A.residual(problem_.b, balance(x_), e_);
      work = e_y;
      combine(1.0, work, -1.0, e_);
      const double dd = squared_distance(x_, y), image = dot(work, work);

      const double rounding = tuning::kMoveRoundings * epsilon<T> *
                              (x_.norm() + t * problem_.norm * progress_.residual);
      const double safe = image > 0 && std::sqrt(dd) > rounding ? dd / image : t;
      t_ = std::max(surely_safe(), std::min(tuning::kStepGrowth * t, tuning::kStepMargin * safe));
      curvature_ = std::max(curvature_, 1 / safe);
      if (t > safe && t > surely_safe()) continue;

      const double violation = std::sqrt(squared_violation(dd, image, t)) + next.error / t;
      const double allowed = tolerance_ * shrinkage_ * std::sqrt(std::max<Index>(x_.rank(), 1));
      progress_ = {problem_.relative(square),
                   !next.raised && violation <= allowed + rounding / std::sqrt(t)};
      capped_ = next.capped;
      if (next.raised) momentum_.restart();
      return stride_ = std::sqrt(dd);
    }
  }

  const Problem<T>& problem_;
  const Penalty penalty_;
  const double shrinkage_, tolerance_;
  const bool is_mask_;
  Shrinker<T> shrink_;
  Momentum momentum_;
  LowRank<T> x_, old_;
  Measurements<T> e_, old_e_;
  double t_;
  double curvature_ = 0;            // The largest |A d|^2 / |d|^2 so far.
  double moved_, stride_ = moved_;  // |X - X_old| and |d|
  Progress progress_{1};
  bool capped_ = false;
};

}  // namespace lrcore
