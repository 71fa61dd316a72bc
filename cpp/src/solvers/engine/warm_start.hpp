#pragma once

#include <optional>

#include "linalg/tall.hpp"
#include "solvers/engine/problem.hpp"
#include "solvers/engine/tuning.hpp"

namespace lrcore {

template <class T>
void check_start(const std::optional<LowRank<T>>& start, const Height& rows, Index cols) {
  if (!start) return;
  require(start->U.rows() == rows.here && start->rows() == rows.all && start->cols() == cols,
          "the start must have the shape of the problem");
  require(start->U.cols() == start->rank() && start->V.cols() == start->rank(),
          "the start's U, s and V differ in rank");
  require(start->s.allFinite() && start->U.eigen().allFinite() && start->V.eigen().allFinite(),
          "the start must be finite");
}

// x, cut to the rank and divided by 2^exponent. If that fits worse than zero does, it is shrunk to
// its best multiple, so that no iteration begins from numbers that could overflow.
template <class T>
LowRank<T> shrunk_to_fit(const Problem<T>& problem, const LowRank<T>& x, Index rank,
                         int exponent = 0) {
  const Operator<T>& A = problem.A;
  if (!(x.s.array() > 0).any() || problem.norm == 0) return LowRank<T>::zero(A.height(), A.cols());

  LowRank<T> start = truncate(x, std::min<Index>(rank, (x.s.array() > 0).count()));
  const double given_size = std::ldexp(start.s[0], -exponent);
  start.s /= double{start.s[0]};

  // |b - t A(X)|^2 is least at t = best, and exceeds |b|^2 beyond twice that.
  Measurements<T> image;
  A.forward(balance(start), image);
  const double square = dot(A.height(), image, image),
               best = square > 0 ? dot(A.height(), problem.b, image) / square : 0;
  if (!(best > 0) || given_size < tuning::kNegligibleStart * best)
    return LowRank<T>::zero(A.height(), A.cols());
  start.s *= given_size <= 2 * best ? given_size : best;
  return start;
}

// The caller's start at the problem's scale, or zero.
template <class T>
LowRank<T> warm_start(const Problem<T>& problem, const std::optional<LowRank<T>>& given,
                      Index rank) {
  check_start(given, problem.A.height(), problem.A.cols());
  return given ? shrunk_to_fit(problem, *given, rank, problem.exponent)
               : LowRank<T>::zero(problem.A.height(), problem.A.cols());
}

}  // namespace lrcore
