// TARM for an operator that mixes all the entries. See tarm.hpp.
#pragma once

#include <algorithm>
#include <utility>

#include "lrcore/formed_operator.hpp"
#include "solvers/projected/tarm.hpp"

namespace lrcore {

// alpha is the divergence of the truncation at R, per entry. The paper's formula sums over all of
// R's singular values. This one takes those beyond the rank as Marchenko-Pastur noise of variance
// v, and recovers each signal's squared strength t from its observed s.
inline double truncation_divergence(double m, double n, const SmallVector& s, double rr) {
  const double rank = s.size(), a = m - rank, b = n - rank;
  const double v = a * b > 0 ? std::max(rr - s.squaredNorm(), 0.0) / (a * b) : 0;
  if (v == 0) return tangent_share(m, n, rank);
  const double edge = 2 * v * std::sqrt(a * b);
  const Eigen::ArrayXd w = (s.array().square() - (a + b) * v).max(edge);
  const Eigen::ArrayXd t = (w + ((w - edge) * (w + edge)).sqrt()) / 2;
  return tangent_share(m, n, rank) + 2 * a * b * v * t.inverse().sum() / (m * n);
}

template <class T>
class AffineTarm final : public Tarm<T> {
 public:
  AffineTarm(const Problem<T>& problem, const FormedOperator<T>& A, Index rank, LowRank<T> start,
             double least_decrease, Random& random)
      : Tarm<T>(problem, rank, std::move(start), least_decrease, random),
        A_(A),
        share_(measured_share(A)),
        matrix_(A.rows() * A.cols()),
        misfit_(this->residual()) {
    form(balance(this->x()), T{0}, A_.as_matrix(matrix_));
  }

  void step() override {
    add_gradient_step();
    this->denoise(DenseMap<T>(A_.as_matrix(matrix_)));

    const LowRank<T>& Z = this->x();
    const double rr = dot(matrix_, matrix_);
    const double alpha = truncation_divergence(A_.rows(), A_.cols(), Z.s, rr);
    const Extrinsic weights = extrinsic(alpha, Z.s.squaredNorm(), rr);

    FactorPair<T> weighted{Z.U, Z.V};
    scale_columns(weighted.left, weights.of_z * Z.s);
    form(weighted, static_cast<T>(weights.of_r), A_.as_matrix(matrix_));
    update_misfit(weights);
  }

 private:
  // mu = 1 / gain leaves R's error uncorrelated with X's, and its variance in proportion to the
  // operator's spread. Rows much less even than Gaussian ones are first made orthonormal, in
  // effect.
  void add_gradient_step() {
    if (A_.spread() > tuning::kTarmUnevenRows * (1 + share_))
      return add_least_norm_step(1 / std::min(share_, 1.0));
    A_.apply_adjoint(misfit_, step_);
    combine(1.0, matrix_, 1 / A_.gain(), step_);
  }

  // Adds mu times the least matrix that explains the misfit, by conjugate gradients (CGLS).
  void add_least_norm_step(double mu) {
    Measurements<T> rest = misfit_, image;
    Buffer<T> gradient;
    A_.apply_adjoint(rest, gradient);
    step_ = gradient;
    double square = dot(gradient, gradient);
    const double enough = tuning::kWhiteningAccuracy * square;
    for (int k = 0; k < tuning::kMostWhiteningSteps && square > enough; ++k) {
      A_.apply(step_, image);
      const double t = ratio_or_zero(square, dot(image, image));
      combine(1.0, matrix_, mu * t, step_);
      combine(1.0, rest, -t, image);
      A_.apply_adjoint(rest, gradient);
      const double previous = std::exchange(square, dot(gradient, gradient));
      combine(square / previous, step_, 1.0, gradient);
    }
  }

  void update_misfit(Extrinsic weights) {
    const Measurements<T>& b = this->problem_.b;
    if (std::abs(A_.spread() - 1) > tuning::kOrthonormalRoundings * epsilon<T> ||
        A_.size() < tuning::kFewestProvingRows) {
      A_.apply(matrix_, misfit_);
      return combine(-1.0, misfit_, 1.0, b);
    }
    // With orthonormal rows b - A R = (1 - 1 / share) misfit, which saves one transform of three.
    combine(weights.of_r * (1 - 1 / share_), misfit_, weights.of_z, this->residual());
    combine(1.0, misfit_, 1 - weights.of_z - weights.of_r, b);
  }

  const FormedOperator<T>& A_;
  const double share_;      // Measurements per entry.
  Buffer<T> matrix_;        // X, and R in mid-step.
  Measurements<T> misfit_;  // b - A X
  Buffer<T> step_;
};

}  // namespace lrcore
