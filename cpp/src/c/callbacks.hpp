// The core's operators, from a caller's pair of products.
#pragma once

#include "c/arguments.hpp"
#include "lrcore/formed_operator.hpp"
#include "operators/weights/row_weights.hpp"

namespace lrcore::c {

enum class Direction { forward, adjoint };

// y has the size of the result.
template <class T>
void call(const lrcore_data& data, Direction direction, Index width, const T* x, T* y, Index size) {
  const auto& [forward, adjoint, context] = data.callbacks;
  const bool is_forward = direction == Direction::forward;
  const char* name = is_forward ? "forward" : "adjoint";
  std::fill_n(y, size, T{0});
  if (const int code = (is_forward ? forward : adjoint)(context, width, x, y)) {
    throw Failure(LRCORE_CALLBACK_FAILED, text_of(name, " returned ", code));
  }
  if (const T* bad = std::find_if_not(y, y + size, is_finite<T>); bad != y + size) {
    throw Failure(LRCORE_CALLBACK_FAILED,
                  text_of(name, " set y[", bad - y, "] to ", *bad, "; each value must be finite"));
  }
}

// The measurements, with any rows that would drown out the rest weighted down.
template <class T>
class CallbackTransform final : public Transform<T> {
 public:
  CallbackTransform(const lrcore_data& data, Index rank) : data_(data) {
    const auto measure = [&](const std::vector<double>& entries) {
      const std::vector<T> x(entries.begin(), entries.end());
      std::vector<T> y(data.count);
      call(data, Direction::forward, 1, x.data(), y.data(), data.count);
      return std::vector<std::complex<double>>(y.begin(), y.end());
    };
    const std::vector<double> weights = row_weights(measure, data.rows, data.cols, rank);
    weights_.assign(weights.begin(), weights.end());
  }

  Measurements<T> weighted(Measurements<T> y) const {
    for (std::size_t k = 0; k < weights_.size(); ++k) y[k] *= weights_[k];
    return y;
  }

  void apply(const Buffer<T>& x, Measurements<T>& y) const override {
    call(data_, Direction::forward, 1, x.data(), y.data(), y.size());
    y = weighted(std::move(y));
  }
  void apply_adjoint(const Measurements<T>& y, Buffer<T>& x) const override {
    call(data_, Direction::adjoint, 1, weighted(y).data(), x.data(), x.size());
  }

 private:
  const lrcore_data& data_;
  std::vector<Real<T>> weights_;
};

template <class T>
class CallbackMap final : public LinearMap<T> {
 public:
  explicit CallbackMap(const lrcore_data& data) : data_(data) {}

  Index rows() const override { return data_.rows; }
  Index cols() const override { return data_.cols; }
  void add_product(const Factor<T>& x, Factor<T>& y) const override {
    add(Direction::forward, x, y);
  }
  void add_adjoint_product(const Factor<T>& y, Factor<T>& x) const override {
    add(Direction::adjoint, y, x);
  }

 private:
  // The callback sees rows with no padding.
  void add(Direction direction, const Factor<T>& in, Factor<T>& out) const {
    const Matrix<T> x = in.eigen();
    Matrix<T> y(out.rows(), out.cols());
    call(data_, direction, x.cols(), x.data(), y.data(), y.size());
    out.eigen() += y;
  }

  const lrcore_data& data_;
};

}  // namespace lrcore::c
