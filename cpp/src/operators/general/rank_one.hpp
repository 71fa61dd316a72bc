// Measurements y_k = a_k X b_k', where a_k and b_k are the rows of two maps A and B. For X = P Q',
//
//     y_k = (A P)_k (B Q)_k',     and the adjoint of y is A' diag(y) B,
//
// so nothing of the size of X is formed.
#pragma once

#include "lrcore/operator.hpp"

namespace lrcore {

template <class T>
struct RankOneSide {
  const LinearMap<T>& map;
  // The squared lengths of its rows and of its columns. They may be estimates.
  Eigen::ArrayXd row_squares, col_squares;

  // The columns' squares over their mean, and never zero.
  Eigen::ArrayXd col_shares() const;
};

template <class T>
class RankOneOperator final : public Operator<T> {
 public:
  // It borrows the maps, whose entries must be of moderate size.
  RankOneOperator(RankOneSide<T> left, RankOneSide<T> right, int exponent);

  // Whether B is A. The measurements of F F' are then intensities: |(A F)_k|^2.
  bool has_one_side() const { return &left_.map == &right_.map; }
  const RankOneSide<T>& left() const { return left_; }

  Index rows() const override { return left_.map.cols(); }
  Index cols() const override { return right_.map.cols(); }
  Index size() const override { return left_.map.rows(); }
  double gain() const override { return gain_; }
  int exponent() const override { return exponent_; }
  void forward(const FactorPair<T>& x, Measurements<T>& y) const override;
  std::unique_ptr<LinearMap<T>> adjoint(const Measurements<T>& y) const override;
  double residual_and_descent(const Measurements<T>& b, const FactorPair<T>& x, Measurements<T>& e,
                              FactorPair<T>& descent) const override;
  Quartic change_along(const Measurements<T>& e, const FactorPair<T>& x,
                       const FactorPair<T>& direction) const override;
  std::unique_ptr<Preconditioner<T>> preconditioner() const override;

 private:
  FactorPair<T> images(const FactorPair<T>& x) const;  // (A P, B Q)

  RankOneSide<T> left_, right_;
  int exponent_;
  double gain_;
};

template <class T>
const RankOneOperator<T>* as_rank_one(const Operator<T>& A) {
  return dynamic_cast<const RankOneOperator<T>*>(&A);
}

}  // namespace lrcore
