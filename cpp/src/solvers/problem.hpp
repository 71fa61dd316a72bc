#pragma once

#include <cmath>

#include "linalg/vectors.hpp"
#include "lrcore/operator.hpp"

namespace lrcore {

// Measurements b of an unknown matrix through an operator A. It borrows both.
template <class T>
struct Problem {
  Problem(const Operator<T>& A, const Measurements<T>& b)
      : A(A), b(b), norm(std::sqrt(dot(b, b))) {}

  // |e| / |b|, from |e|^2.
  double relative(double squared_residual) const {
    return squared_residual == 0 ? 0 : std::sqrt(squared_residual) / norm;
  }

  const Operator<T>& A;
  const Measurements<T>& b;
  const double norm;  // |b|
};

}  // namespace lrcore
