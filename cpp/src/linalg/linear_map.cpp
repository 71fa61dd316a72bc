#include "lrcore/linear_map.hpp"

#include "linalg/tall.hpp"
#include "runtime/checks.hpp"

namespace lrcore {

template <class T>
void DenseMap<T>::add_product(const Factor<T>& x, Factor<T>& y) const {
  lrcore::add_product(matrix_, x, y);
}

template <class T>
void DenseMap<T>::add_adjoint_product(const Factor<T>& y, Factor<T>& x) const {
  // Strips of columns, so that the threads' partial sums stay small however wide the matrix is.
  constexpr Index kStrip = 2048;
  for (Index first = 0; first < cols(); first += kStrip) {
    const Index count = std::min(kStrip, cols() - first);
    x.row_range(first, count).eigen() += inner(matrix_.columns(first, count), y).template cast<T>();
  }
}

template <class T>
LowRankPlusMap<T>::LowRankPlusMap(FactorPair<T> low_rank, std::shared_ptr<const LinearMap<T>> rest)
    : low_rank_(std::move(low_rank)), rest_(std::move(rest)) {
  require(rest_ && low_rank_.left.rows() == rows() && low_rank_.right.rows() == cols(),
          "the terms of a sum must have one shape");
  require(low_rank_.left.cols() == low_rank_.right.cols(), "the factors' ranks differ");
}

template <class T>
void LowRankPlusMap<T>::add_product(const Factor<T>& x, Factor<T>& y) const {
  rest_->add_product(x, y);
  lrcore::add_product(low_rank_.left, inner(low_rank_.right, x), y);
}

template <class T>
void LowRankPlusMap<T>::add_adjoint_product(const Factor<T>& y, Factor<T>& x) const {
  rest_->add_adjoint_product(y, x);
  lrcore::add_product(low_rank_.right, inner(low_rank_.left, y), x);
}

#define LRCORE_INSTANTIATE(T) \
  template class DenseMap<T>; \
  template class LowRankPlusMap<T>;
LRCORE_FOR_ALL_SCALARS(LRCORE_INSTANTIATE)

}  // namespace lrcore
