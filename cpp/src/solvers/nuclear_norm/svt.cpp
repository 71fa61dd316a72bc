// Gradient ascent on the dual problem, with S the shrinkage of singular values:
//
//     X = S(A*(y), threshold),    y <- y + step (b - A X).
//
// Unless the caller fixes the step, it has momentum, and is shortened where the dual curves
// sharply.
#include "linalg/subspace.hpp"
#include "lrcore/nuclear_norm.hpp"
#include "solvers/engine/driver.hpp"
#include "solvers/engine/problem.hpp"
#include "solvers/nuclear_norm/momentum.hpp"
#include "solvers/nuclear_norm/shrinker.hpp"

namespace lrcore {
namespace {

template <class T>
class Svt final : public Method<T> {
 public:
  Svt(const Problem<T>& problem, const SvtOptions& options, std::uint64_t seed)
      : problem_(problem),
        accelerated_(!options.step),
        step_(options.step.value_or(std::max(1.0, tuning::kFirstShrinkageStep / problem.A.gain()))),
        shrink_(Factor<T>(problem.A.rows(), 0), options.max_rank, seed),
        x_(LowRank<T>::zero(problem.A.rows(), problem.A.cols())),
        e_(problem.b),
        y_(problem.b),
        residual_(problem.norm > 0) {
    if (problem.norm == 0) return;
    Random random(seed);
    const double largest = rough_truncation(*problem.A.adjoint(problem.b), 1, random).s[0];
    threshold_ = options.threshold ? std::ldexp(*options.threshold, -problem.exponent)
                                   : tuning::kDefaultThreshold * largest / problem.A.gain();
    if (!(threshold_ < largest / epsilon<T>)) {
      throw std::domain_error("the threshold is so large that rounding would swamp the result");
    }
    // X is zero until A*(y) reaches the threshold, so those steps are skipped.
    scale(y_, step_ * std::floor(threshold_ / (step_ * largest)));
    plain_ = y_;
  }

  void step() override {
    Measurements<T> move = y_;
    ascend();
    combine(-1.0, move, 1.0, y_);
    const double slope = dot(move, e_);

    const double accuracy =
        tuning::kErrorAccuracy * residual_ * problem_.norm / std::sqrt(problem_.A.gain());
    const auto Y = problem_.A.adjoint(y_);
    Shrunk<T> next = shrink_(*Y, threshold_, accuracy);
    while (next.raised) next = shrink_(*Y, threshold_, accuracy);
    x_ = std::move(next.x);
    capped_ = next.capped;
    residual_ = problem_.relative(problem_.A.residual(problem_.b, balance(x_), e_));

    if (!accelerated_) return;
    const double new_slope = dot(move, e_), bend = slope - new_slope, length = dot(move, move);
    if (step_ * bend > length) step_ = std::max(1.0, tuning::kDualStepMargin * length / bend);
    if (new_slope < 0) momentum_.restart();
  }

  Progress progress() const override { return {residual_}; }
  LowRank<T> iterate() const override { return x_; }
  void mark_best() override { best_ = x_; }
  LowRank<T> best() const override { return best_; }
  bool capped() const { return capped_; }

 private:
  void ascend() {
    combine(1.0, y_, step_, e_);
    if (!accelerated_) return;
    const double beta = momentum_.next();
    plain_.swap(y_);
    combine(-beta, y_, 1 + beta, plain_);
  }

  const Problem<T>& problem_;
  const bool accelerated_;
  double step_, threshold_ = 0;
  Shrinker<T> shrink_;
  Momentum momentum_;
  LowRank<T> x_, best_;
  Measurements<T> e_, y_, plain_;  // The last is y before momentum was added.
  double residual_;
  bool capped_ = false;
};

}  // namespace

template <class T>
Solution<T> svt(const Mask<T>& A, Measurements<T> b, const SvtOptions& options,
                const Controls<T>& controls) {
  if (options.threshold) require_not_negative("threshold", *options.threshold);
  if (options.step) require_positive("step", *options.step);
  const Problem<T> problem = pose(A, b, options.max_rank);
  Svt<T> method(problem, options, controls.seed);
  Driver<T> driver(controls, problem.exponent);
  Outcome<T> outcome = driver.run(method, controls.tolerance);
  const bool gave_up = outcome.status != Status::tolerance && outcome.status != Status::stopped;
  if (gave_up && method.capped()) outcome.status = Status::rank_limit;
  return driver.finish(std::move(outcome), 1);
}

#define LRCORE_INSTANTIATE(T) \
  template Solution<T> svt(const Mask<T>&, Measurements<T>, const SvtOptions&, const Controls<T>&);
LRCORE_FOR_REAL_SCALARS(LRCORE_INSTANTIATE)

}  // namespace lrcore
