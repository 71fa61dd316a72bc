// With C the residual, less the entries that are among the largest of their row and their column:
//
//     L += step C R (R'R)^-1 / p,    R += step C' L (L'L)^-1 / p,
//
// where p is the share that is observed.
#include "lrcore/scaled_gd.hpp"

#include <numeric>

#include "operators/robust/top_fraction.hpp"
#include "solvers/engine/problem.hpp"
#include "solvers/robust/run.hpp"
#include "solvers/robust/start.hpp"

namespace lrcore {
namespace {

template <class T>
void zero_flagged(const Buffer<std::uint8_t>& flags, Measurements<T>& values) {
  Blocks(values.size(), 1, 1 << 14).for_each([&](Index first, Index count) {
    for (Index k = first; k < first + count; ++k) values[k] = flags[k] ? 0 : values[k];
  });
}

// The observations, divided by a power of two that suits those that the start keeps.
template <class T>
struct TrimmedProblem {
  TrimmedProblem(const TiledMask<T>& A, Measurements<T> values, double fraction)
      : A(A), top(A.pattern(), fraction), b(std::move(values)) {
    Measurements<T> kept = b;
    zero_flagged(top.select(b, true), kept);
    exponent = normalise(kept);
    squared_norm = dot(kept, kept);
    rescale_within_range(b, exponent);
  }

  const TiledMask<T>& A;
  const TopFraction top;
  Measurements<T> b;
  int exponent;
  double squared_norm;
};

template <class T>
class ScaledGd final : public RobustMethod<T> {
 public:
  ScaledGd(const TrimmedProblem<T>& problem, FactorPair<T> start, Index rank,
           std::optional<double> step, double least_decrease, Random& random)
      : problem_(problem), fixed_step_(step), least_decrease_(least_decrease) {
    const Operator<T>& A = problem.A;
    x_ = std::move(start);
    trim_residual();
    if (!(squares_ <= problem.squared_norm)) {
      x_ = FactorPair<T>::zeros(A.rows(), A.cols(), 0);
      trim_residual();
    }
    if (x_.rank() < rank) {
      append(x_, leading_terms(*A.adjoint(c_), rank - x_.rank(), random), A.gain());
      trim_residual();
    }
    find_step();
  }

  Progress progress() const override {
    const double residual = squares_ == 0 ? 0 : std::sqrt(squares_ / problem_.squared_norm);
    return {residual,
            decrease_ <=
                std::max(least_decrease_, tuning::kReachableRoundings * epsilon<T>) * squares_};
  }

  void step() override {
    combine(1.0, x_, step_, direction_);
    trim_residual();
    find_step();
  }

  double threshold() const override {
    return std::max(std::sqrt(squares_ / problem_.A.size()), epsilon<T>);
  }

  double support(const LowRank<T>& x, double threshold) const override {
    Measurements<T> e;
    problem_.A.residual(problem_.b, balance(x), e);
    return std::accumulate(e.begin(), e.end(), 0.0, [&](double sum, T residual) {
      return sum + threshold / std::max<double>(threshold, std::abs(residual));
    });
  }

 private:
  using RobustMethod<T>::x_;

  void trim_residual() {
    squares_ = problem_.A.residual(problem_.b, x_, c_);
    if (std::isnan(squares_)) return;
    // Ties in the data themselves would put a block of zeros in the start, which a spare term fits.
    flags_ = problem_.top.select(c_, x_.rank() == 0);
    zero_flagged(flags_, c_);
    squares_ = dot(c_, c_);
  }

  void find_step() {
    const Operator<T>& A = problem_.A;
    const Small<T> left_gram = inner(x_.left, x_.left), right_gram = inner(x_.right, x_.right);
    if (!(std::isfinite(squares_) && left_gram.allFinite() && right_gram.allFinite())) {
      squares_ = std::numeric_limits<double>::infinity();
      return;
    }
    const auto C = A.adjoint(c_);
    direction_ = {product(C->times(x_.right),
                          invert_semidefinite(right_gram, tuning::kGramRoundings * epsilon<T>)),
                  product(C->adjoint_times(x_.left),
                          invert_semidefinite(left_gram, tuning::kGramRoundings * epsilon<T>))};

    // The step that is best for the kept entries, to first order in the factors.
    A.forward({join(direction_.left, x_.left), join(x_.right, direction_.right)}, change_);
    zero_flagged(flags_, change_);
    const double slope = dot(c_, change_), best = slope > 0 ? slope / dot(change_, change_) : 0;
    decrease_ = best * slope;
    step_ = fixed_step_ ? *fixed_step_ / A.gain() : best;
  }

  const TrimmedProblem<T>& problem_;
  const std::optional<double> fixed_step_;
  const double least_decrease_;
  Measurements<T> c_, change_;
  Buffer<std::uint8_t> flags_;
  FactorPair<T> direction_;
  double squares_ = 0, decrease_ = 0, step_ = 0;
};

}  // namespace

template <class T>
Solution<T> scaled_gd(const Mask<T>& A, Measurements<T> b, const ScaledGdOptions<T>& options,
                      const Controls<T>& controls) {
  check_sizes(A, b);
  check_rank(A, options.rank);
  if (options.step) require_positive("step", *options.step);
  const TiledMask<T>& mask = arranged(A, b);
  const TrimmedProblem<T> problem(mask, std::move(b), options.outlier_fraction);
  Driver<T> driver(controls, problem.exponent);
  Random random(controls.seed);
  const auto make = [&](FactorPair<T> x, Index rank) -> std::unique_ptr<RobustMethod<T>> {
    return std::make_unique<ScaledGd<T>>(problem, std::move(x), rank, options.step,
                                         least_decrease_for(controls), random);
  };
  auto method =
      make(rescaled_start(options.start, A.rows(), A.cols(), options.rank, problem.exponent),
           options.rank);
  RobustRun<T> run(driver, [&](const FactorPair<T>& x) { return make(x, x.rank()); });
  return driver.finish(run(method, 0), options.rank);
}

template <class T>
Buffer<std::uint8_t> largest_in_row_and_column(const Mask<T>& A, const Measurements<T>& values,
                                               double fraction) {
  check_sizes(A, values);
  const TiledMask<T>& mask = A.tiled();
  return mask.to_row_order(
      TopFraction(mask.pattern(), fraction).select(mask.to_tile_order(values)));
}

#define LRCORE_INSTANTIATE(T)                                                                     \
  template Solution<T> scaled_gd(const Mask<T>&, Measurements<T>, const ScaledGdOptions<T>&,      \
                                 const Controls<T>&);                                             \
  template Buffer<std::uint8_t> largest_in_row_and_column(const Mask<T>&, const Measurements<T>&, \
                                                          double);
LRCORE_FOR_REAL_SCALARS(LRCORE_INSTANTIATE)

}  // namespace lrcore
