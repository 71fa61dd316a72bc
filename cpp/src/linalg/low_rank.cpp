#include "lrcore/low_rank.hpp"

#include <stdexcept>

#include "linalg/leading_eigen.hpp"
#include "linalg/tall.hpp"
#include "linalg/tall_qr.hpp"
#include "runtime/checks.hpp"
#include "runtime/parallel.hpp"

namespace lrcore {
namespace {

template <class T>
Factor<T> extend_basis(const Factor<T>& basis, Index cols, Random& random) {
  Factor<T> extra(basis.height(), cols - basis.cols());
  random.fill(extra);
  orthonormalise(extra, basis, basis.cols(), random);
  return join(basis, extra);
}

}  // namespace

template <class T>
LowRank<T> svd_of_product(Factor<T> left, const SmallVector& weights, Factor<T> right,
                          Index max_rank) {
  require(left.cols() == weights.size() && right.cols() == weights.size(),
          "the factors and their weights differ in rank");
  require_not_negative("max_rank", max_rank);
  const Small<T> left_r = tall_qr(left), right_r = tall_qr(right);
  const Index rank = std::min<Index>({max_rank, left_r.rows(), right_r.rows()});
  const auto core =
      leading_svd_for<T>(times<Wide<T>>(left_r * weights.asDiagonal(), right_r.adjoint()), rank);
  left = product(left, core.U.leftCols(rank));
  right = product(right, core.V.leftCols(rank));
  return {std::move(left), core.s.head(rank), std::move(right)};
}

template <class T>
LowRank<T> svd_of(Factor<T> a) {
  const auto rounded = [](const Small<T>& vectors) {
    return Factor<T>(ConstView<Wide<T>>(vectors));
  };
  // A QR factorisation runs on all threads, which repays it only if the matrix is tall.
  const bool tall = a.rows() > 8 * a.cols();
  const auto core =
      small_svd<Wide<T>>(tall ? tall_qr(a) : a.eigen().template cast<Wide<T>>().eval());
  return {tall ? product(a, core.U) : rounded(core.U), core.s, rounded(core.V)};
}

template <class T>
LowRank<T> truncate(const LowRank<T>& x, Index rank) {
  require_not_negative("rank", rank);
  rank = std::min(rank, x.rank());
  return {Factor<T>(x.U.columns(0, rank)), x.s.head(rank), Factor<T>(x.V.columns(0, rank))};
}

template <class T>
LowRank<T> pad(LowRank<T> x, Index rank) {
  if (rank <= x.rank()) return x;
  require_option(rank <= std::min(x.rows(), x.cols()), "rank", rank, "at most the shorter side");
  Random random(0);
  SmallVector s = SmallVector::Zero(rank);
  s.head(x.rank()) = x.s;
  return {extend_basis(x.U, rank, random), s, extend_basis(x.V, rank, random)};
}

template <class T>
FactorPair<T> balance(const LowRank<T>& x) {
  FactorPair<T> pair{x.U, x.V};
  scale_columns(pair.left, x.s.cwiseSqrt());
  scale_columns(pair.right, x.s.cwiseSqrt());
  return pair;
}

template <class T>
void entries_of_product(const ConstView<T>& left, const SmallVector& weights,
                        const ConstView<T>& right, const Index* rows, const Index* cols,
                        Index count, T* out) {
  require(left.cols() == weights.size() && right.cols() == weights.size(),
          "the factors and their weights differ in rank");
  Blocks(count, 4 * weights.size() + 16, 4096).for_each([&](Index first, Index size) {
    for (Index k = first; k < first + size; ++k) {
      const Index i = rows[k], j = cols[k];
      if (i < 0 || i >= left.rows() || j < 0 || j >= right.rows()) {
        throw std::out_of_range("an index is outside the matrix");
      }
      const T *p = left.row(i), *q = right.row(j);
      Wide<T> sum = 0;
      for (Index c = 0; c < weights.size(); ++c)
        sum += weights[c] * Wide<T>(p[c]) * Wide<T>(Eigen::numext::conj(q[c]));
      out[k] = static_cast<T>(sum);
    }
  });
}

#define LRCORE_INSTANTIATE(T)                                                                    \
  template LowRank<T> svd_of_product(Factor<T>, const SmallVector&, Factor<T>, Index);           \
  template LowRank<T> svd_of(Factor<T>);                                                         \
  template LowRank<T> truncate(const LowRank<T>&, Index);                                        \
  template LowRank<T> pad(LowRank<T>, Index);                                                    \
  template FactorPair<T> balance(const LowRank<T>&);                                             \
  template void entries_of_product(const ConstView<T>&, const SmallVector&, const ConstView<T>&, \
                                   const Index*, const Index*, Index, T*);
LRCORE_FOR_ALL_SCALARS(LRCORE_INSTANTIATE)

}  // namespace lrcore
