// The tangent space, at U diag(s) V', of the matrices of that rank. Its members are
//
//     D = left V' + U right',   with U' left = 0,
//
// so the pair (left, right) stands for D, and sums and inner products of pairs are those of D.
#pragma once

#include "linalg/tall.hpp"
#include "lrcore/linear_map.hpp"

namespace lrcore {

// It borrows the point.
template <class T>
class TangentSpace {
 public:
  explicit TangentSpace(const LowRank<T>& point) : x_(point) {}

  // U U'G + G V V' - U U'G V V'
  FactorPair<T> project(const LinearMap<T>& G) const {
    return from_products(G.times(x_.V), G.adjoint_times(x_.U));
  }

  // The same for the matrix g.left g.right'.
  FactorPair<T> project(const FactorPair<T>& g) const {
    return from_products(product(g.left, inner(g.right, x_.V)),
                         product(g.right, inner(g.left, x_.U)));
  }

  // The factors of D, which has twice the rank.
  FactorPair<T> as_matrix(const FactorPair<T>& d) const {
    return {join(d.left, x_.U), join(x_.V, d.right)};
  }

  // The nearest matrix of the point's rank to point + t D, which is
  // left (t V)' + U (V diag(s) + t right)'.
  LowRank<T> retract(const FactorPair<T>& d, double t) const {
    const Index rank = x_.rank();
    FactorPair<T> sum = as_matrix(d);
    scale_columns(sum.right, SmallVector::Constant(2 * rank, t));
    add_product(x_.V, Small<T>(x_.s.asDiagonal()), sum.right.columns(rank, rank));
    return svd_of_product(std::move(sum.left), SmallVector::Ones(2 * rank), std::move(sum.right),
                          rank);
  }

 private:
  FactorPair<T> from_products(Factor<T> g_v, Factor<T> gt_u) const {
    add_product(x_.U, -inner(x_.U, g_v), g_v);
    return {std::move(g_v), std::move(gt_u)};
  }

  const LowRank<T>& x_;
};

}  // namespace lrcore
