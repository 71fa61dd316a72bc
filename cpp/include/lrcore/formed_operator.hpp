// Operators that need the whole m x n matrix: dense ones, fast transforms, and a host's callbacks.
#pragma once

#include <optional>

#include "lrcore/operator.hpp"

namespace lrcore {

// A linear map from matrices, flattened by rows, to measurements. It may have any scale.
template <class T>
class Transform {
 public:
  virtual ~Transform() = default;

  virtual void apply(const Buffer<T>& x, Measurements<T>& y) const = 0;          // y = A x
  virtual void apply_adjoint(const Measurements<T>& y, Buffer<T>& x) const = 0;  // x = A' y

  // The squared Frobenius norm of scale A, if it can be had exactly.
  virtual std::optional<double> squared_norm(double /*scale*/) const { return std::nullopt; }
};

// The matrix has a row per measurement. It is borrowed, unless it is a temporary.
template <class T>
class MatrixTransform final : public Transform<T> {
 public:
  explicit MatrixTransform(const ConstView<T>& matrix) : matrix_(matrix) {}
  explicit MatrixTransform(Factor<T>&& matrix) : matrix_(std::move(matrix)) {}

  void apply(const Buffer<T>& x, Measurements<T>& y) const override;
  void apply_adjoint(const Measurements<T>& y, Buffer<T>& x) const override;
  std::optional<double> squared_norm(double scale) const override;

 private:
  ConstView<T> matrix_;
};

template <class T>
class FormedOperator final : public Operator<T> {
 public:
  // Borrows the transform, unless that is a temporary, and applies it a few times to learn its gain
  // and spread. Throws std::invalid_argument if it is zero.
  FormedOperator(const Transform<T>& transform, Index rows, Index cols, Index size)
      : FormedOperator(detail::borrowed(transform), rows, cols, size) {}
  template <class Given, class = detail::IfTemporary<Transform<T>, Given>>
  FormedOperator(Given&& transform, Index rows, Index cols, Index size)
      : FormedOperator(detail::taken_over<Transform<T>>(std::move(transform)), rows, cols, size) {}

  // The mean square of the eigenvalues of A A*, over their squared mean. It is 1 for orthogonal
  // rows of equal length, and about 1 + size / (m n) for Gaussian ones.
  double spread() const { return spread_; }

  void apply(const Buffer<T>& x, Measurements<T>& y) const;
  void apply_adjoint(const Measurements<T>& y, Buffer<T>& x) const;
  View<T> as_matrix(Buffer<T>& x) const { return {x.data(), rows_, cols_, cols_}; }

  Index rows() const override { return rows_; }
  Index cols() const override { return cols_; }
  Index size() const override { return size_; }
  double gain() const override { return gain_; }
  int exponent() const override { return exponent_; }
  void forward(const FactorPair<T>& x, Measurements<T>& y) const override;
  std::unique_ptr<LinearMap<T>> adjoint(const Measurements<T>& y) const override;
  Subset<T> subset(const Measurements<T>& b, const Selection& keep) const override;

 private:
  FormedOperator(std::shared_ptr<const Transform<T>> transform, Index rows, Index cols, Index size);
  void probe();

  std::shared_ptr<const Transform<T>> transform_;
  Index rows_, cols_, size_;
  int exponent_ = 0;
  double gain_ = 1, spread_ = 1;
};

}  // namespace lrcore
