#pragma once

#include <optional>
#include <stdexcept>

#include "linalg/tall.hpp"
#include "solvers/engine/problem.hpp"

namespace lrcore {

// The caller's start, cut to the rank and divided by 2^exponent as the problem was; or zero.
// A start that fits worse than zero does is shrunk to its best multiple, so that no iteration
// begins from numbers that could overflow.
template <class T>
LowRank<T> warm_start(const Problem<T>& problem, const std::optional<LowRank<T>>& given, Index rank,
                      int exponent) {
  const Operator<T>& A = problem.A;
  if (given && (given->rows() != A.rows() || given->cols() != A.cols())) {
    throw std::invalid_argument("the start must have the shape of the problem");
  }
  if (!given || given->norm() == 0 || problem.norm == 0)
    return LowRank<T>::zero(A.height(), A.cols());

  LowRank<T> start = truncate(*given, std::min<Index>(rank, (given->s.array() > 0).count()));
  const double given_size = std::ldexp(start.s[0], -exponent);
  start.s /= double{start.s[0]};

  // |b - t A(X)|^2 is least at t = best, and exceeds |b|^2 beyond twice that.
  Measurements<T> image;
  A.forward(balance(start), image);
  const double square = dot(A.height(), image, image),
               best = square > 0 ? dot(A.height(), problem.b, image) / square : 0;
  if (!(best > 0) || given_size < 1e-6 * best) return LowRank<T>::zero(A.height(), A.cols());
  start.s *= given_size <= 2 * best ? given_size : best;
  return start;
}

}  // namespace lrcore
