// Matrices known by their products, which is all that Lanczos asks of them.
#pragma once

#include "lrcore/borrowed.hpp"
#include "lrcore/compressed_rows.hpp"
#include "lrcore/low_rank.hpp"
#include "lrcore/matrix.hpp"

namespace lrcore {

template <class T>
class LinearMap {
 public:
  virtual ~LinearMap() = default;

  virtual Index rows() const = 0;
  virtual Index cols() const = 0;
  virtual Height height() const { return rows(); }
  virtual void add_product(const Factor<T>& x, Factor<T>& y) const = 0;          // y += A x
  virtual void add_adjoint_product(const Factor<T>& y, Factor<T>& x) const = 0;  // x += A' y

  Factor<T> times(const Factor<T>& x) const {
    Factor<T> y(height(), x.cols());
    add_product(x, y);
    return y;
  }
  Factor<T> adjoint_times(const Factor<T>& y) const {
    Factor<T> x(cols(), y.cols());
    add_adjoint_product(y, x);
    return x;
  }
};

// It borrows the matrix, unless that is a temporary.
template <class T>
class DenseMap final : public LinearMap<T> {
 public:
  explicit DenseMap(const ConstView<T>& matrix) : matrix_(matrix) {}
  explicit DenseMap(Factor<T>&& matrix) : matrix_(std::move(matrix)) {}

  Index rows() const override { return matrix_.rows(); }
  Index cols() const override { return matrix_.cols(); }
  void add_product(const Factor<T>& x, Factor<T>& y) const override;
  void add_adjoint_product(const Factor<T>& y, Factor<T>& x) const override;

  const ConstView<T>& matrix() const { return matrix_; }

 private:
  ConstView<T> matrix_;
};

// A sparse matrix, or with `transpose` the transpose of one, which is how compressed columns are
// given. It borrows the values, and copies the positions. Throws std::invalid_argument if they are
// out of range or out of order.
template <class T>
std::unique_ptr<LinearMap<T>> sparse_map(const CompressedRows& positions, const T* values,
                                         bool transpose = false);

// A low-rank matrix plus another map, typically a sparse one. It borrows that map, unless it is a
// temporary.
template <class T>
class LowRankPlusMap final : public LinearMap<T> {
 public:
  LowRankPlusMap(FactorPair<T> low_rank, const LinearMap<T>& rest)
      : LowRankPlusMap(std::move(low_rank), detail::borrowed(rest)) {}
  template <class Map, class = detail::IfTemporary<LinearMap<T>, Map>>
  LowRankPlusMap(FactorPair<T> low_rank, Map&& rest)
      : LowRankPlusMap(std::move(low_rank), detail::taken_over<LinearMap<T>>(std::move(rest))) {}
  LowRankPlusMap(FactorPair<T> low_rank, std::shared_ptr<const LinearMap<T>> rest);

  Index rows() const override { return rest_->rows(); }
  Index cols() const override { return rest_->cols(); }
  void add_product(const Factor<T>& x, Factor<T>& y) const override;
  void add_adjoint_product(const Factor<T>& y, Factor<T>& x) const override;

 private:
  FactorPair<T> low_rank_;
  std::shared_ptr<const LinearMap<T>> rest_;
};

}  // namespace lrcore
