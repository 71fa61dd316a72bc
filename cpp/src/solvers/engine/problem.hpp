// What a solver is asked, checked and brought to the order and the scale that it works in.
#pragma once

#include <cmath>

#include "linalg/vectors.hpp"
#include "operators/general/shapes.hpp"
#include "operators/mask/tiled_mask.hpp"

namespace lrcore {

// Measurements b of an unknown matrix through an operator A. It borrows both.
template <class T>
struct Problem {
  Problem(const Operator<T>& A, const Measurements<T>& b, int exponent = 0)
      : A(A), b(b), norm(std::sqrt(dot(A.height(), b, b))), exponent(exponent) {}

  // |e| / |b|, from |e|^2.
  double relative(double squared_residual) const {
    return squared_residual == 0 ? 0 : std::sqrt(squared_residual) / norm;
  }

  double squared_residual(const LowRank<T>& x) const {
    Measurements<T> e;
    return A.residual(b, balance(x), e);
  }

  // The part of |e|^2 that rounding alone could explain.
  double squared_rounding() const { return std::pow(2 * epsilon<T> * norm, 2); }

  const Operator<T>& A;
  const Measurements<T>& b;
  const double norm;   // |b|
  const int exponent;  // The caller's matrix is 2^exponent times the one sought.
};

// The degrees of freedom of a matrix of this rank. Here and below, A is anything with the sizes.
template <class Sized>
double unknowns(const Sized& A, Index rank) {
  return static_cast<double>(rank) * (A.rows() + A.cols() - rank);
}

// Measurements per entry. For a mask, the share that is observed.
template <class Sized>
double measured_share(const Sized& A) {
  return static_cast<double>(A.size()) / A.rows() / A.cols();
}

template <class Sized>
void check_rank(const Sized& A, Index rank, const char* name = "rank") {
  require_option(rank >= 1 && rank <= std::min(A.rows(), A.cols()), name, rank,
                 "from 1 to the shorter side");
}

enum class Shards { refused, allowed };

template <class T>
void check_sizes(const Operator<T>& A, const Measurements<T>& b, Shards shards = Shards::refused) {
  require(!A.height().peers || shards == Shards::allowed,
          "this solver needs the whole operator, not a shard");
  require(total(A.height(), static_cast<double>(b.size())) == A.size(), kOneValueEach);
}

// Every least-squares solver begins here. It reorders and normalises b, which the result borrows.
template <class T>
Problem<T> pose(const Operator<T>& A, Measurements<T>& b, Index rank,
                Shards shards = Shards::refused) {
  check_sizes(A, b, shards);
  check_rank(A, rank);
  const Operator<T>& working = arranged(A, b);
  const int exponent = normalise(b, A.height()) - A.exponent();
  return {working, b, exponent};
}

}  // namespace lrcore
