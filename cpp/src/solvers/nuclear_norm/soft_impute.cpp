// Accelerated proximal gradient steps, with S the shrinkage of singular values:
//
//     Y = X + beta (X - X_old),    X <- S(Y + t A*(b - A Y), t shrinkage).
//
// The classic iteration has beta = 0 and t = 1. But a step d is safe whenever t |A d|^2 <= |d|^2,
// and for d of low rank that allows t near one over the share observed.
#include "lrcore/nuclear_norm.hpp"
#include "solvers/engine/driver.hpp"
#include "solvers/engine/warm_start.hpp"
#include "solvers/nuclear_norm/momentum.hpp"
#include "solvers/nuclear_norm/shrinker.hpp"

namespace lrcore {
namespace {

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
  const double rest = inner(y.left, y.left).cwiseProduct(inner(across, across)).sum();
  return along.eigen().squaredNorm() + std::max(rest, 0.0);
}

template <class T>
class SoftImpute final : public Method<T> {
 public:
  SoftImpute(const Problem<T>& problem, double shrinkage, Index max_rank, LowRank<T> start,
             const Controls<T>& controls)
      : problem_(problem),
        shrinkage_(shrinkage),
        tolerance_(controls.tolerance),
        shrink_(start.U, max_rank, controls.seed),
        x_(std::move(start)),
        t_(std::max(1.0, tuning::kFirstShrinkageStep / problem.A.gain())),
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
  // Returns |d|, for d = X - Y.
  double proximal_step(const FactorPair<T>& y, const Measurements<T>& e_y) {
    for (;;) {
      const double t = t_;
      Measurements<T> work = e_y;
      scale(work, t);
      Shrunk<T> next = shrink_(LowRankPlusMap<T>(y, *problem_.A.adjoint(work)), t * shrinkage_,
                               tuning::kMoveAccuracy * std::min(moved_, stride_));
      x_ = std::move(next.x);
      const double square = problem_.A.residual(problem_.b, balance(x_), e_);
      work = e_y;
      combine(1.0, work, -1.0, e_);
      const double dd = squared_distance(x_, y), image = dot(work, work);

      const double rounding = tuning::kMoveRoundings * epsilon<T> *
                              (x_.norm() + t * problem_.norm * progress_.residual);
      const double safe = image > 0 && std::sqrt(dd) > rounding ? dd / image : t;
      t_ = std::max(1.0, std::min(tuning::kStepGrowth * t, tuning::kStepMargin * safe));
      if (t > safe && t > 1) continue;

      // A*A d - d / t is in the subdifferential at X.
      const double violation =
          std::sqrt(std::max(dd / t / t + (1 - 2 / t) * image, 0.0)) + next.error / t;
      const double allowed = tolerance_ * shrinkage_ * std::sqrt(std::max<Index>(x_.rank(), 1));
      progress_ = {problem_.relative(square),
                   !next.raised && violation <= allowed + rounding / std::sqrt(t)};
      capped_ = next.capped;
      if (next.raised) momentum_.restart();
      return stride_ = std::sqrt(dd);
    }
  }

  const Problem<T>& problem_;
  const double shrinkage_, tolerance_;
  Shrinker<T> shrink_;
  Momentum momentum_;
  LowRank<T> x_, old_;
  Measurements<T> e_, old_e_;
  double t_;
  double moved_, stride_ = moved_;  // |X - X_old| and |d|
  Progress progress_{1};
  bool capped_ = false;
};

}  // namespace

template <class T>
Solution<T> soft_impute(const Mask<T>& A, Measurements<T> b, double shrinkage, Index max_rank,
                        const std::optional<LowRank<T>>& start, const Controls<T>& controls) {
  require_option(shrinkage > 0, "shrinkage", shrinkage, "positive");
  const Problem<T> problem = pose(A, b, max_rank);
  // From |b| on, every shrinkage gives zero.
  SoftImpute<T> method(problem,
                       std::min(std::ldexp(shrinkage, -problem.exponent), 2 * problem.norm),
                       max_rank, warm_start(problem, start, max_rank), controls);
  Driver<T> driver(controls, problem.exponent);
  Outcome<T> outcome = driver.run_to_rest(method);
  if (outcome.status == Status::stationary && method.capped()) outcome.status = Status::rank_limit;
  return driver.finish(std::move(outcome), 1);
}

#define LRCORE_INSTANTIATE(T)                                                      \
  template Solution<T> soft_impute(const Mask<T>&, Measurements<T>, double, Index, \
                                   const std::optional<LowRank<T>>&, const Controls<T>&);
LRCORE_FOR_REAL_SCALARS(LRCORE_INSTANTIATE)

}  // namespace lrcore
