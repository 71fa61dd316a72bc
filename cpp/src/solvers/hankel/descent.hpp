// Preconditioned conjugate gradients, with an exact line search, on
//
//     f(Z) = sum_t w_t |b_t - y_t|^2 + |X - H(y)|^2 + 2 ridge |Z|^2,     X = Z Z^T,
//
// where y has the means of X's antidiagonals, or for a real signal their real parts. A Hankel
// matrix is symmetric, so one factor is enough. With c_t entries on antidiagonal t, the second term
// is |X|^2 - sum_t c_t |y_t|^2. A step takes 2 rank + 3 transforms.
//
// The ridge follows the residual. It starves spare columns, which would settle in the gaps.
#pragma once

#include "solvers/engine/method.hpp"
#include "solvers/hankel/hankel_matrix.hpp"

namespace lrcore::hankel {

struct Samples {
  Signal values;        // Zero in the gaps.
  Eigen::ArrayXd seen;  // 1, or 0 in the gaps.
  bool are_real;

  double residual_of(const Signal& y) const {
    return std::sqrt((seen * (values - y).abs2()).sum() / values.abs2().sum());
  }
};

class HankelDescent final : public Method<Complex> {
 public:
  // It borrows the first two.
  HankelDescent(const HankelProducts& H, const Samples& samples, Eigen::ArrayXd weights, Columns Z,
                double ridge_share, double least_decrease);

  void step() override;
  Progress progress() const override { return progress_; }
  // Z Z^T, and no SVD.
  LowRank<Complex> iterate() const override;
  bool latest_is_best() const override { return true; }

  const Columns& factor() const { return Z_; }
  const Signal& signal() const { return y_; }

 private:
  std::pair<Signal, Signal> means(const Spectra& D) const;
  // Returns the inner product of the new direction with minus half the gradient.
  double update_direction(const Signal& h, const Matrix<Complex>& gram, double ridge);

  const HankelProducts& H_;
  const Samples& samples_;
  const Eigen::ArrayXd w_;
  const double ridge_share_, least_decrease_;
  Columns Z_, direction_, preconditioned_;
  Spectra spectra_;  // Of Z.
  Signal y_;
  double descent_square_ = 0;
  Progress progress_{1};
};

}  // namespace lrcore::hankel
