// Intensities y_k = |(A F)_k|^2 are fitted by conjugate gradients, with an exact line search, on
//
//     f(F) = sum_k w_k (y_k - |(A F)_k|^2)^2.
//
// The image A F moves along with F, so a step takes one product with A and one with A'.
#pragma once

#include "linalg/small.hpp"
#include "operators/general/rank_one.hpp"
#include "solvers/admira/psd_descent.hpp"

namespace lrcore {

// out_k = weights_k a_k, for the rows of a. They may be one matrix.
template <class T>
void assign_weighted(const Factor<T>& a, const Eigen::ArrayXd& weights, const Factor<T>& out) {
  Blocks(a.rows(), 4 * a.cols(), 4096).for_each([&](Index first, Index count) {
    for (Index k = first; k < first + count; ++k) {
      const auto weight = static_cast<Real<T>>(weights[k]);
      for (Index j = 0; j < a.cols(); ++j) out.row(k)[j] = weight * a.row(k)[j];
    }
  });
}

// The real part of a_k b_k'.
template <class T>
double row_dot(const Factor<T>& a, const Factor<T>& b, Index k) {
  double sum = 0;
  for (Index j = 0; j < a.cols(); ++j) {
    const T p = a.row(k)[j], q = b.row(k)[j];
    sum += std::real(p) * std::real(q);
    if constexpr (is_complex<T>) sum += p.imag() * q.imag();
  }
  return sum;
}

// The measurements, and how a fit to them is judged.
struct Intensities {
  Eigen::ArrayXd y, weights;
  double imaginary;  // The weighted square of what no Hermitian matrix can fit.
  double square;     // Of the measurements, weighted.

  double relative(double misfit) const { return std::sqrt((misfit + imaginary) / square); }
};

template <class T>
class IntensityDescent final : public Method<T> {
 public:
  // It borrows all but F. The steps lower the misfit under `w`, which need not be the judge's.
  IntensityDescent(const RankOneSide<T>& A, const Intensities& data, const Eigen::ArrayXd& w,
                   Factor<T> F, double least_decrease)
      : A_(A.map),
        data_(data),
        w_(w),
        shares_(A.col_shares()),
        inverse_shares_(shares_.inverse()),
        least_decrease_(least_decrease),
        rounding_(std::pow(tuning::kDeadRoundings * epsilon<T>, 2) * (w * data.y.square()).sum()),
        F_(std::move(F)),
        direction_(F_.rows(), F_.cols()),
        preconditioned_(direction_),
        image_(A_.times(F_)),
        work_(image_),
        e_(w.size()) {
    evaluate(0);
  }

  void step() override {
    update_direction();
    work_.set_zero();
    A_.add_product(direction_, work_);
    const Quartic change = change_along_work();
    const double t = downhill_minimum(change);
    stationary_ = -value_at(change, t) <= least_decrease_ * objective_ + rounding_;
    stuck_ = t == 0;

    combine(1.0, F_, t, direction_);
    const bool renews = ++steps_ % tuning::kStepsPerImage == 0;
    if (renews) image_ = A_.times(F_);
    evaluate(renews ? 0 : t);
  }

  Progress progress() const override { return {data_.relative(misfit_), stationary_, stuck_}; }
  LowRank<T> iterate() const override { return square_of(F_); }
  bool latest_is_best() const override { return true; }

 private:
  // Moves the image by t times `work_`, and leaves diag(w e) times the image there.
  void evaluate(double t) {
    const auto move = static_cast<Real<T>>(t);
    const auto add = [&](Index first, Index count, Eigen::Array2d& sums) {
      for (Index k = first; k < first + count; ++k) {
        T *u = image_.row(k), *work = work_.row(k);
        for (Index j = 0; j < F_.cols(); ++j) u[j] += move * work[j];
        const double e = e_[k] = data_.y[k] - row_dot(image_, image_, k);
        for (Index j = 0; j < F_.cols(); ++j) work[j] = static_cast<Real<T>>(w_[k] * e) * u[j];
        sums += e * e * Eigen::Array2d(w_[k], data_.weights[k]);
      }
    };
    const Eigen::Array2d sums = rows().sum(Eigen::Array2d(0, 0), add);
    objective_ = sums[0], misfit_ = sums[1];
  }

  // Polak and Ribiere's rule, clipped at zero. The preconditioner is the columns' shares C on one
  // side, and F' C F on the other, damped so that spare columns do not run away.
  void update_direction() {
    const Factor<T> descent = A_.adjoint_times(work_);
    const double overlap = dot(descent, preconditioned_);
    assign_weighted(F_, shares_, preconditioned_);
    Small<T> gram = inner(F_, preconditioned_);
    gram.diagonal().array() += progress().residual * std::real(gram.trace()) / F_.cols();
    assign_product(descent, invert_semidefinite(gram, epsilon<T>), preconditioned_);
    assign_weighted(preconditioned_, inverse_shares_, preconditioned_);

    const double old_square = std::exchange(descent_square_, dot(descent, preconditioned_));
    const double beta =
        old_square > 0 ? std::max(0.0, (descent_square_ - overlap) / old_square) : 0;
    combine(beta, direction_, 1.0, preconditioned_);
  }

  Quartic change_along_work() const {
    using Sums = Eigen::Array<double, 5, 1>;
    const Sums s = rows().sum(Sums(Sums::Zero()), [&](Index first, Index count, Sums& sums) {
      double ea = 0, aa = 0, ec = 0, ac = 0, cc = 0;
      for (Index k = first; k < first + count; ++k) {
        const double a = 2 * row_dot(image_, work_, k), c = row_dot(work_, work_, k);
        const double wa = w_[k] * a, wc = w_[k] * c;
        ea += e_[k] * wa, aa += a * wa, ec += e_[k] * wc, ac += a * wc, cc += c * wc;
      }
      sums += Sums(ea, aa, ec, ac, cc);
    });
    return quartic_from_line_sums(s[0], s[1], s[2], s[3], s[4]);
  }

  Blocks rows() const { return Blocks(w_.size(), 8 + 8 * F_.cols(), 4096); }

  const LinearMap<T>& A_;
  const Intensities& data_;
  const Eigen::ArrayXd& w_;
  const Eigen::ArrayXd shares_, inverse_shares_;
  const double least_decrease_, rounding_;

  Factor<T> F_, direction_, preconditioned_;
  Factor<T> image_, work_;
  Eigen::ArrayXd e_;
  double objective_ = 0, misfit_ = 0, descent_square_ = 0;
  Index steps_ = 0;
  bool stationary_ = false, stuck_ = false;
};

}  // namespace lrcore
