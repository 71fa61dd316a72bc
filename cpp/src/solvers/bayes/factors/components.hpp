// The principal components of the factors, and which of them are worth keeping.
#pragma once

#include "linalg/small.hpp"
#include "lrcore/complete.hpp"
#include "solvers/bayes/factors/tuning.hpp"
#include "solvers/bayes/table.hpp"

namespace lrcore {

// The mean and covariance of one side's factors, over its lines.
struct Scatter {
  // Both take the mean of z z'. Centring moves a part of the factors into the other side's offsets.
  // A diagonal prior cannot follow that, so it takes the second moments about zero.
  static Scatter centred(const Matrix<double>& moments) {
    const SmallVector mean = moments.col(0).tail(moments.rows() - 2);
    return {mean, about_zero(moments).covariance - mean * mean.transpose()};
  }
  static Scatter about_zero(const Matrix<double>& moments) {
    const Index rank = moments.rows() - 2;
    return {SmallVector::Zero(rank), moments.bottomRightCorner(rank, rank)};
  }

  Matrix<double> root() const {
    const auto svd = small_svd<double>(covariance);
    return svd.U * svd.s.cwiseSqrt().asDiagonal();
  }

  SmallVector mean;
  Matrix<double> covariance;
};

// The changes z <- M z, of the rows and of the columns, that leave every fitted value as it is and
// give both sides' factors the same diagonal scatter, about zero.
class PrincipalAxes {
 public:
  PrincipalAxes(const Scatter& rows, const Scatter& cols)
      : a_(rows.mean),
        b_(cols.mean),
        a_root_(rows.root()),
        b_root_(cols.root()),
        svd_(small_svd<double>(a_root_.transpose() * b_root_)) {}

  // Each component's share of the variance of the values, descending.
  Eigen::ArrayXd variances() const { return svd_.s.array().square(); }

  // For the first so many. They rest on a . b = (a - A) . (b - B) + B . a + A . (b - B).
  Matrix<double> of_rows(Index kept) const {
    return change(a_, b_, b_root_ * svd_.V.leftCols(kept), 0);
  }
  Matrix<double> of_cols(Index kept) const {
    return change(b_, a_, a_root_ * svd_.U.leftCols(kept), -a_.dot(b_));
  }

 private:
  Matrix<double> change(const SmallVector& own_mean, const SmallVector& other_mean,
                        const Matrix<double>& axes, double shift) const {
    const Index rank = own_mean.size(), kept = axes.cols();
    const Matrix<double> turn =
        (axes * svd_.s.head(kept).cwiseSqrt().cwiseInverse().asDiagonal()).transpose();
    Matrix<double> M = Matrix<double>::Identity(kept + 2, rank + 2);
    M(1, 0) = shift;
    M.row(1).tail(rank) = other_mean;
    M.col(0).tail(kept) = -turn * own_mean;
    M.bottomRightCorner(kept, rank) = turn;
    return M;
  }

  SmallVector a_, b_;
  Matrix<double> a_root_, b_root_;
  SmallSvd<double> svd_;
};

// Of each side's factors in so many new components, which together are to explain half the
// residual.
inline double new_factor_variance(double mean_square, Index count) {
  return std::sqrt(std::max(mean_square, tuning::kLeastVariance) / 2 / count);
}

// The variance below which a component is shrinking away: well under the weakest that noise lets
// through.
inline double least_useful_variance(const Table& table, double mean_weight,
                                    const SmallVector& row_noise, const SmallVector& col_noise) {
  const Height& rows = table.rows().modelled;
  const double precision =
      total(rows, row_noise.cwiseInverse().sum()) / rows.all * col_noise.cwiseInverse().mean();
  const double detectable =
      (rows.all + col_noise.size()) / (precision * mean_weight * table.size());
  return std::max(tuning::kPrunedShare * detectable,
                  10 * tuning::kExactTable * tuning::kExactTable);
}

}  // namespace lrcore
