#pragma once

#include <cmath>
#include <stdexcept>

#include "linalg/vectors.hpp"
#include "lrcore/operator.hpp"

namespace lrcore {

// Measurements b of an unknown matrix through an operator A. It borrows both.
template <class T>
struct Problem {
  Problem(const Operator<T>& A, const Measurements<T>& b)
      : A(A), b(b), norm(std::sqrt(dot(A.height(), b, b))) {}

  // |e| / |b|, from |e|^2.
  double relative(double squared_residual) const {
    return squared_residual == 0 ? 0 : std::sqrt(squared_residual) / norm;
  }

  // The part of |e|^2 that rounding alone could explain.
  double squared_rounding() const { return std::pow(2 * epsilon<T> * norm, 2); }

  const Operator<T>& A;
  const Measurements<T>& b;
  const double norm;  // |b|
};

inline void check_rank(Index rank, Index rows, Index cols) {
  if (rank < 1 || rank > std::min(rows, cols)) {
    throw std::invalid_argument("the rank must be from 1 to the shorter side");
  }
}

enum class Shards { refused, allowed };

template <class T>
void check_sizes(const Operator<T>& A, const Measurements<T>& b, Index rank,
                 Shards shards = Shards::refused) {
  if (A.height().peers && shards == Shards::refused) {
    throw std::invalid_argument("this solver needs the whole operator, not a shard");
  }
  if (total(A.height(), static_cast<double>(b.size())) != A.size()) {
    throw std::invalid_argument("there must be one value per measurement");
  }
  check_rank(rank, A.rows(), A.cols());
}

// Checks the sizes and normalises b. The caller's matrix is 2^exponent times the one then sought.
template <class T>
int prepare(const Operator<T>& A, Measurements<T>& b, Index rank, Shards shards = Shards::refused) {
  check_sizes(A, b, rank, shards);
  return normalise(b, A.height()) - A.exponent();
}

}  // namespace lrcore
