#pragma once

#include "linalg/tall.hpp"
#include "lrcore/formed_operator.hpp"

namespace lrcore {

// Any operator as a map on whole matrices, X = X I', for methods that hold one. It borrows A.
template <class T>
class OperatorTransform final : public Transform<T> {
 public:
  explicit OperatorTransform(const Operator<T>& A) : A_(A), identity_(A.cols(), A.cols()) {
    set_diagonal_to_one(identity_);
  }

  void apply(const Buffer<T>& x, Measurements<T>& y) const override {
    A_.forward({Factor<T>(ConstView<T>(x.data(), A_.rows(), A_.cols(), A_.cols())), identity_}, y);
  }
  void apply_adjoint(const Measurements<T>& y, Buffer<T>& x) const override {
    copy(A_.adjoint(y)->times(identity_), View<T>(x.data(), A_.rows(), A_.cols(), A_.cols()));
  }

 private:
  const Operator<T>& A_;
  Factor<T> identity_;
};

}  // namespace lrcore
