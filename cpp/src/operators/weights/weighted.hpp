// Weighted least squares as plain least squares: each measurement, and its value, times the root of
// its weight.
#pragma once

#include <memory>

#include "lrcore/operator.hpp"

namespace lrcore {

template <class T>
using Roots = Buffer<Real<T>>;

// diag(roots) A. The weights average about 1. A shard has the roots of its own measurements.
template <class T>
class WeightedOperator : public Operator<T> {
 public:
  // On a TiledMask, the result has the mask's own kernels.
  static std::unique_ptr<WeightedOperator> of(std::shared_ptr<const Operator<T>> plain,
                                              Roots<T> roots);
  WeightedOperator(std::shared_ptr<const Operator<T>> plain, Roots<T> roots);

  const Operator<T>& plain() const { return *plain_; }
  const Roots<T>& roots() const { return roots_; }
  double heaviest() const { return heaviest_; }  // Of the weights.

  // The same problem with the weights 1 / (floor + 1 / weight), which are more even.
  Subset<T> with_floor(const Measurements<T>& b, double floor) const;

  Index rows() const override { return plain_->rows(); }
  Index cols() const override { return plain_->cols(); }
  Index size() const override { return plain_->size(); }
  Height height() const override { return plain_->height(); }
  double gain() const override { return mean_weight_ * plain_->gain(); }
  int exponent() const override { return plain_->exponent(); }
  void forward(const FactorPair<T>& x, Measurements<T>& y) const override;
  std::unique_ptr<LinearMap<T>> adjoint(const Measurements<T>& y) const override;
  Subset<T> subset(const Measurements<T>& b, const Selection& keep) const override;

 private:
  std::shared_ptr<const Operator<T>> plain_;
  Roots<T> roots_;
  double mean_weight_, heaviest_;
};

template <class T>
const WeightedOperator<T>* as_weighted(const Operator<T>& A) {
  return dynamic_cast<const WeightedOperator<T>*>(&A);
}

// Throws std::invalid_argument unless there are none, or one for each of so many measurements that
// is finite and not negative, and some are positive. Returns whether they differ. Each shard gives
// its own weights, and the count of all.
bool weights_differ(const Buffer<double>& weights, Index count, const Height& height = {});

// The problem of minimising sum weights |b - A(X)|^2, without the measurements of weight zero. It
// may borrow A.
template <class T>
Subset<T> with_weights(const Operator<T>& A, Measurements<T> b, Buffer<double> weights);

}  // namespace lrcore
