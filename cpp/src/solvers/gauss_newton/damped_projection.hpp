// Levenberg-Marquardt steps on the projected misfit, with Q made orthonormal after each.
//
// Few observations leave room for rows and columns that run away. A ridge holds them: that of a
// Gaussian prior with the iterate's own singular values, under noise the size of the residual. It
// weighs weak components most, as reweighted least squares does, and it fades to nothing.
#pragma once

#include <optional>

#include "linalg/symmetric.hpp"
#include "linalg/tall.hpp"
#include "solvers/engine/method.hpp"
#include "solvers/gauss_newton/projected_misfit.hpp"
#include "solvers/gauss_newton/tuning.hpp"
#include "solvers/rank/ridge.hpp"

namespace lrcore {

class DampedProjection final : public Method<double> {
 public:
  enum class Ridge { none, fading, held };

  // With a ridge that is held, it calls itself stationary as soon as it slows down.
  DampedProjection(const Problem<double>& problem, const LineData& rows,
                   const LowRank<double>& start, Ridge ridge, double least_decrease)
      : problem_(problem),
        rows_(rows),
        holds_(ridge == Ridge::held),
        had_ridge_(ridge != Ridge::none),
        least_decrease_(least_decrease),
        ridge_share_(ridge == Ridge::none ? 0 : 1) {
    move_to(start, problem.squared_residual(start));
  }

  void step() override {
    const double before = misfit_->value();
    const Factor<double> g = misfit_->descent();
    const Matrix<double> H = explicit_is_cheaper() ? misfit_->matrix() : Matrix<double>();
    for (; damping_ < tuning::kMostDamping; damping_ *= tuning::kDampingFactor) {
      std::optional<Factor<double>> Q = H.size() ? solve_directly(H, g) : solve_iteratively(g);
      if (!Q) continue;
      combine(1.0, *Q, 1.0, misfit_->factors().right);
      const ProjectedMisfit trial(problem_, rows_, std::move(*Q), misfit_->ridges());
      if (!(trial.value() < before)) continue;
      judge(1 - trial.value() / before);
      damping_ = std::max(damping_ / tuning::kDampingFactor, tuning::kLeastDamping);
      return move_to(svd_of_product(trial.factors()), trial.squared_residual());
    }
    damping_ = 1;
    stuck_ = ridge_share_ == 0;
    judge(0);
    move_to(iterate(), misfit_->squared_residual());
  }

  Progress progress() const override {
    return {problem_.relative(misfit_->squared_residual()), stationary_, stuck_};
  }
  LowRank<double> iterate() const override { return svd_of_product(misfit_->factors()); }
  bool latest_is_best() const override { return true; }

 private:
  // From the share of f that a step removed.
  void judge(double gain) {
    if (ridge_share_ == 0) {
      flat_steps_ = gain <= least_decrease_ ? flat_steps_ + 1 : 0;
      stationary_ = flat_steps_ >= tuning::kFlatSteps || stuck_;
    } else if (gain < (holds_ ? tuning::kSettledInStage : tuning::kSettledUnderRidge)) {
      stationary_ = holds_;
      if (!holds_) ridge_share_ = ridge_share_ > tuning::kLeastRidgeShare ? ridge_share_ / 2 : 0;
    }
  }

  void move_to(const LowRank<double>& x, double square) {
    const double m = x.rows(), n = x.cols(), size = problem_.A.size();
    // A ridge that followed the residual upwards would feed itself.
    variance_ = std::min(variance_, noise_variance(problem_.A, square, x.rank()));
    const double noise = ridge_share_ * std::min(variance_, problem_.norm * problem_.norm / size);
    // Without a floor at the noise's own singular values, a weak component could never recover.
    const double floor = noise * (m + n) / problem_.A.gain() +
                         tuning::kRelativeFloor * x.s[0] * x.s[0] + tuning::kAbsoluteFloor;
    const Eigen::ArrayXd s = (x.s.array().square() + floor).sqrt();
    // Beside a ridge, each component is damped at its own scale, so conditioning costs nothing.
    // Without one, even damping holds the weak components back, as the ridge would have.
    scales_ = problem_.A.gain() * s.square();
    if (!had_ridge_) scales_.setConstant(scales_[0]);
    misfit_.emplace(problem_, rows_, x.V, Ridges{noise * m / s.square(), noise * n});
  }

  bool explicit_is_cheaper() const {
    const double rank = scales_.size(), side = rank * problem_.A.cols();
    double pairs = 0;
    for (Index i = 0; i < problem_.A.rows(); ++i) pairs += 0.5 * rows_.count(i) * rows_.count(i);
    return side <= tuning::kLongestExplicitSide &&
           side * side * side / tuning::kCholeskyDivisor + pairs * rank * rank <
               tuning::kProductsPerSolve * 4 * rank * problem_.A.size();
  }

  std::optional<Factor<double>> solve_directly(Matrix<double> H, const Factor<double>& g) const {
    H.diagonal() += (damping_ * scales_).replicate(g.rows(), 1);
    Matrix<double> d = g.eigen();
    if (!solve_definite(View<double>(H), d.data())) return std::nullopt;
    return Factor<double>(ConstView<double>(d));
  }

  // Preconditioned conjugate gradients.
  std::optional<Factor<double>> solve_iteratively(Factor<double> residual) const {
    const SmallVector damping = damping_ * scales_;
    const LineInverses blocks = misfit_->diagonal_blocks(damping);
    Factor<double> d(residual.rows(), residual.cols()), direction = d;
    double first = 0, square = 0;
    for (int round = 0; round < tuning::kMostInnerSteps; ++round) {
      Factor<double> z = residual;
      blocks.solve(z);
      const double last = std::exchange(square, dot(z, residual));
      if (round == 0) first = square;
      if (!(square > tuning::kInnerAccuracy * first)) break;
      combine(round ? square / last : 0, direction, 1.0, z);

      z = direction;
      scale_columns(z, damping);
      combine(1.0, z, 1.0, misfit_->times(direction));
      const double curvature = dot(z, direction);
      if (!(curvature > 0)) break;
      combine(1.0, d, square / curvature, direction);
      combine(1.0, residual, -square / curvature, z);
    }
    return d;
  }

  const Problem<double>& problem_;
  const LineData& rows_;
  const bool holds_, had_ridge_;
  const double least_decrease_;
  double ridge_share_, variance_ = HUGE_VAL;
  double damping_ = tuning::kFirstDamping;
  SmallVector scales_;  // Of the damping, by component.
  std::optional<ProjectedMisfit> misfit_;
  int flat_steps_ = 0;
  bool stationary_ = false, stuck_ = false;
};

}  // namespace lrcore
