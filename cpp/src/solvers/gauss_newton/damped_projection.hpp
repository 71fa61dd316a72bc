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

namespace lrcore {

class DampedProjection final : public Method<double> {
 public:
  enum class Ridge { none, fading, held };

  // With a ridge that is held, it calls itself stationary as soon as it slows down.
  DampedProjection(const Problem<double>& problem, const LineData& rows,
                   const LowRank<double>& start, Ridge ridge, double flatness)
      : problem_(problem),
        rows_(rows),
        holds_(ridge == Ridge::held),
        had_ridge_(ridge != Ridge::none),
        flatness_(flatness),
        caution_(ridge == Ridge::none ? 0 : 1) {
    Measurements<double> e;
    move_to(start, problem.A.residual(problem.b, balance(start), e));
  }

  void step() override {
    constexpr double kMostDamping = 1e6, kLeastDamping = 1e-13;
    const double before = misfit_->value();
    const Factor<double> g = misfit_->descent();
    const Matrix<double> H = explicit_is_cheaper() ? misfit_->matrix() : Matrix<double>();
    for (; damping_ < kMostDamping; damping_ *= 10) {
      std::optional<Factor<double>> Q = H.size() ? solve_directly(H, g) : solve_iteratively(g);
      if (!Q) continue;
      combine(1.0, *Q, 1.0, misfit_->factors().right);
      const ProjectedMisfit trial(problem_, rows_, std::move(*Q), misfit_->ridges());
      if (!(trial.value() < before)) continue;
      judge(1 - trial.value() / before);
      damping_ = std::max(damping_ / 10, kLeastDamping);
      return move_to(svd_of_product(trial.factors()), trial.squared_residual());
    }
    damping_ = 1;
    stuck_ = caution_ == 0;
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
    if (caution_ == 0) {
      flat_steps_ = gain <= flatness_ ? flat_steps_ + 1 : 0;
      stationary_ = flat_steps_ >= 2 || stuck_;
    } else if (gain < (holds_ ? 0.03 : 0.01)) {
      stationary_ = holds_;
      if (!holds_) caution_ = caution_ > 1e-3 ? caution_ / 2 : 0;
    }
  }

  void move_to(const LowRank<double>& x, double square) {
    const double m = x.rows(), n = x.cols(), size = problem_.A.size();
    const double spare = std::max(size - x.rank() * (m + n - x.rank()), 0.1 * size);
    // A ridge that followed the residual upwards would feed itself.
    variance_ = std::min(variance_, square / spare);
    const double noise = caution_ * std::min(variance_, problem_.norm * problem_.norm / size);
    // Without a floor at the noise's own singular values, a weak component could never recover.
    const double floor = noise * (m + n) / problem_.A.gain() + 1e-16 * x.s[0] * x.s[0] + 1e-100;
    const Eigen::ArrayXd s = (x.s.array().square() + floor).sqrt();
    // Beside a ridge, each component is damped at its own scale, so conditioning costs nothing.
    // Without one, even damping holds the weak components back, as the ridge would have.
    scales_ = problem_.A.gain() * s.square();
    if (!had_ridge_) scales_.setConstant(scales_[0]);
    misfit_.emplace(problem_, rows_, x.V, Ridges{noise * m / s.square(), noise * n});
  }

  bool explicit_is_cheaper() const {
    constexpr double kProductsPerSolve = 300;
    const double rank = scales_.size(), side = rank * problem_.A.cols();
    double pairs = 0;
    for (Index i = 0; i < problem_.A.rows(); ++i) pairs += 0.5 * rows_.count(i) * rows_.count(i);
    return side <= 2000 && side * side * side / 30 + pairs * rank * rank <
                               kProductsPerSolve * 4 * rank * problem_.A.size();
  }

  std::optional<Factor<double>> solve_directly(Matrix<double> H, const Factor<double>& g) const {
    H.diagonal() += (damping_ * scales_).replicate(g.rows(), 1);
    Matrix<double> d = g.eigen();
    if (!solve_definite(View<double>(H), d.data())) return std::nullopt;
    return Factor<double>(ConstView<double>(d));
  }

  // Preconditioned conjugate gradients. The outer iteration makes up for a rough solution.
  std::optional<Factor<double>> solve_iteratively(Factor<double> residual) const {
    constexpr int kMostRounds = 200;
    const SmallVector damping = damping_ * scales_;
    const LineInverses blocks = misfit_->diagonal_blocks(damping);
    Factor<double> d(residual.rows(), residual.cols()), direction = d;
    double first = 0, square = 0;
    for (int round = 0; round < kMostRounds; ++round) {
      Factor<double> z = residual;
      blocks.solve(z);
      const double last = std::exchange(square, dot(z, residual));
      if (round == 0) first = square;
      if (!(square > 1e-3 * first)) break;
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
  const double flatness_;
  double caution_, variance_ = HUGE_VAL;
  double damping_ = 1e-2;
  SmallVector scales_;  // Of the damping, by component.
  std::optional<ProjectedMisfit> misfit_;
  int flat_steps_ = 0;
  bool stationary_ = false, stuck_ = false;
};

}  // namespace lrcore
