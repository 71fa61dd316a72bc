// Factored matrices. Nothing here forms a rows x columns array.
#pragma once

#include <algorithm>
#include <type_traits>

#include "lrcore/matrix.hpp"

namespace lrcore {

// The matrix left right', or a direction in which to move its two factors.
template <class T>
struct FactorPair {
  Factor<T> left, right;

  static FactorPair zeros(Height rows, Index cols, Index rank) {
    return {Factor<T>(rows, rank), Factor<T>(cols, rank)};
  }
  Index rank() const { return left.cols(); }
};

// The matrix U diag(s) V' as a thin SVD: U and V have orthonormal columns and s descends.
template <class T>
struct LowRank {
  Factor<T> U;
  SmallVector s;
  Factor<T> V;

  static LowRank zero(Height rows, Index cols) {
    return {Factor<T>(rows, 0), SmallVector(), Factor<T>(cols, 0)};
  }
  Index rows() const { return U.height().all; }
  Index cols() const { return V.rows(); }
  Index rank() const { return s.size(); }
  double norm() const {
    // Eigen's stableNorm fails an assertion when the heap is more aligned than the stack, as here.
    const double top = std::max(s.lpNorm<Eigen::Infinity>(), std::numeric_limits<double>::min());
    return std::isinf(top) ? top : top * (s * (1 / top)).norm();
  }
};

// The SVD of left diag(weights) right', cut to at most `max_rank` terms. The factors may be
// neither orthogonal nor of full rank, but the squares of their entries must not overflow.
template <class T>
LowRank<T> svd_of_product(Factor<T> left, const SmallVector& weights, Factor<T> right,
                          Index max_rank);

template <class T>
LowRank<T> svd_of_product(const FactorPair<T>& x) {
  return svd_of_product(x.left, SmallVector::Ones(x.rank()), x.right, x.rank());
}

// The SVD of a dense matrix, with as many terms as its shorter side.
template <class T>
LowRank<T> svd_of(Factor<T> a);

// The best approximation of at most this rank.
template <class T>
LowRank<T> truncate(const LowRank<T>& x, Index rank);

// The same matrix with `rank` terms: those added are orthonormal and have singular value zero.
template <class T>
LowRank<T> pad(LowRank<T> x, Index rank);

// U sqrt(s) and V sqrt(s): of all factorisations, those of least norm.
template <class T>
FactorPair<T> balance(const LowRank<T>& x);

// Factors are orthonormal only to the precision they were computed in, so widening repeats the SVD.
template <class To, class From>
LowRank<To> convert(LowRank<From> x) {
  if constexpr (std::is_same_v<To, From>) {
    return x;
  } else if constexpr (sizeof(To) < sizeof(From)) {
    return {Factor<To>(x.U), x.s, Factor<To>(x.V)};
  } else {
    return svd_of_product(Factor<To>(x.U), x.s, Factor<To>(x.V), x.rank());
  }
}

// out[k] = (left diag(weights) right')(rows[k], cols[k]). Throws std::out_of_range.
template <class T>
void entries_of_product(const ConstView<T>& left, const SmallVector& weights,
                        const ConstView<T>& right, const Index* rows, const Index* cols,
                        Index count, T* out);

}  // namespace lrcore
