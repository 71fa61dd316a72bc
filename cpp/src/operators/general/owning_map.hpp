#pragma once

#include <memory>

#include "lrcore/linear_map.hpp"

namespace lrcore {

// A map together with the values that it borrows.
template <class T>
class OwningMap final : public LinearMap<T> {
 public:
  template <class Make>
  OwningMap(Buffer<T> values, const Make& make) : values_(std::move(values)), map_(make(values_)) {}

  Height height() const override { return map_->height(); }
  Index rows() const override { return map_->rows(); }
  Index cols() const override { return map_->cols(); }
  void add_product(const Factor<T>& x, Factor<T>& y) const override { map_->add_product(x, y); }
  void add_adjoint_product(const Factor<T>& y, Factor<T>& x) const override {
    map_->add_adjoint_product(y, x);
  }

 private:
  Buffer<T> values_;
  std::unique_ptr<LinearMap<T>> map_;
};

// The map make(values), which may borrow them.
template <class T, class Make>
std::unique_ptr<LinearMap<T>> with_own_values(Buffer<T> values, const Make& make) {
  return std::make_unique<OwningMap<T>>(std::move(values), make);
}

// The matrix A*(y).
template <class T, template <class> class Operator>
std::unique_ptr<LinearMap<T>> adjoint_of_own(const Operator<T>& A, Buffer<T> y) {
  return with_own_values(std::move(y), [&](const Buffer<T>& kept) { return A.adjoint(kept); });
}

}  // namespace lrcore
