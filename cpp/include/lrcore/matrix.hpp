// Dense matrices. All are row-major: a mask gathers whole rows of a factor.
#pragma once

#include <Eigen/Core>
#include <memory>

#include "lrcore/buffer.hpp"
#include "lrcore/height.hpp"
#include "lrcore/scalar.hpp"

namespace lrcore {

template <class T>
using Matrix = Eigen::Matrix<T, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

// Small matrices, whose sides are ranks, are in double precision whatever T's.
template <class T>
using Small = Matrix<Wide<T>>;
using SmallVector = Eigen::VectorXd;

template <class T>
class Factor;

// A read-only window on rows that lie `stride` elements apart. It borrows them, except that a view
// of a temporary keeps it alive.
template <class T>
class ConstView {
 public:
  ConstView() = default;
  ConstView(const T* data, Height rows, Index cols, Index stride)
      : data_(data), height_(rows), cols_(cols), stride_(stride) {}
  explicit ConstView(const Matrix<T>& matrix)
      : ConstView(matrix.data(), matrix.rows(), matrix.cols(), matrix.cols()) {}
  explicit ConstView(Matrix<T>&& matrix) { keep(std::move(matrix)); }
  ConstView(Factor<T>&& factor) { keep(std::move(factor)); }

  const Height& height() const { return height_; }
  Index rows() const { return height_.here; }
  Index cols() const { return cols_; }
  Index stride() const { return stride_; }
  const T* row(Index i) const { return data_ + i * stride_; }

  ConstView row_range(Index first, Index count) const { return window(row(first), count, cols_); }
  ConstView columns(Index first, Index count) const {
    return window(data_ + first, height_, count);
  }
  Eigen::Map<const Matrix<T>, 0, Eigen::OuterStride<>> eigen() const {
    return {data_, rows(), cols_, Eigen::OuterStride<>(stride_)};
  }

 private:
  template <class Owner>
  void keep(Owner&& temporary) {
    const auto owner = std::make_shared<const Owner>(std::move(temporary));
    *this = ConstView(*owner);
    owner_ = owner;
  }
  ConstView window(const T* data, Height rows, Index cols) const {
    ConstView part(data, rows, cols, stride_);
    part.owner_ = owner_;
    return part;
  }

  std::shared_ptr<const void> owner_;
  const T* data_ = nullptr;
  Height height_;
  Index cols_ = 0, stride_ = 0;
};

// A window that can be written through. It derives from ConstView so that templates deduce T from
// either, and from a Factor.
template <class T>
class View : public ConstView<T> {
 public:
  View() = default;
  View(T* data, Height rows, Index cols, Index stride) : ConstView<T>(data, rows, cols, stride) {}
  explicit View(Matrix<T>& matrix) : ConstView<T>(matrix) {}
  View(Factor<T>&& factor) : ConstView<T>(std::move(factor)) {}

  T* row(Index i) const { return const_cast<T*>(ConstView<T>::row(i)); }

  View row_range(Index first, Index count) const {
    return {ConstView<T>::row_range(first, count), Writable()};
  }
  View columns(Index first, Index count) const {
    return {ConstView<T>::columns(first, count), Writable()};
  }
  Eigen::Map<Matrix<T>, 0, Eigen::OuterStride<>> eigen() const {
    return {row(0), this->rows(), this->cols(), Eigen::OuterStride<>(this->stride())};
  }

 private:
  struct Writable {};
  View(ConstView<T> window, Writable) : ConstView<T>(std::move(window)) {}
};

// The same storage as real numbers, with real and imaginary parts in alternate columns.
template <class T>
ConstView<Real<T>> as_real(const ConstView<T>& a) {
  constexpr Index kParts = is_complex<T> ? 2 : 1;
  return {reinterpret_cast<const Real<T>*>(a.row(0)), a.height(), kParts * a.cols(),
          kParts * a.stride()};
}

template <class T>
View<Real<T>> as_real(const View<T>& a) {
  const ConstView<Real<T>> parts = as_real(static_cast<const ConstView<T>&>(a));
  return {const_cast<Real<T>*>(parts.row(0)), parts.height(), parts.cols(), parts.stride()};
}

// The length of a Factor's row: 16 or 32 bytes, or whole cache lines.
template <class T>
constexpr Index padded_width(Index cols) {
  const Index bytes = cols * Index{sizeof(T)};
  return (bytes <= 16 ? 16 : bytes <= 32 ? 32 : (bytes + 63) / 64 * 64) / Index{sizeof(T)};
}

// A tall matrix that owns its storage. Rows are aligned, and padded with zeros, so that kernels
// read them as whole vectors.
template <class T>
class Factor : public View<T> {
 public:
  Factor() = default;
  Factor(Height rows, Index cols);  // All zeros.
  template <class From>
  explicit Factor(const ConstView<From>& source);
  Factor(const Factor& other) : View<T>() { *this = other; }
  Factor(Factor&& other) noexcept { swap(other); }
  Factor& operator=(const Factor& other);  // Reuses the storage when the shapes agree.
  Factor& operator=(Factor&& other) noexcept {
    swap(other);
    return *this;
  }

  void set_zero();

 private:
  void allocate(Height rows, Index cols);
  void swap(Factor& other) noexcept {
    std::swap<View<T>>(*this, other);
    storage_.swap(other.storage_);
  }

  Buffer<T> storage_;
};

}  // namespace lrcore
