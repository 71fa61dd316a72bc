#pragma once

#include "linalg/small.hpp"

namespace lrcore {

// The first `count` pairs of semidefinite_eigen, for a matrix that has both of its triangles. When
// they are few it takes a fraction of the time, and it uses every thread.
// It ends early with the first value that is not above `least`.
SmallEigen leading_eigen(Matrix<double> a, Index count, double least = -1);

// At least the first `count` triplets of small_svd. They come from the Gram matrix, in a fraction
// of the time, if that leaves each this relative accuracy.
template <class W>
SmallSvd<W> leading_svd(Matrix<W> a, Index count, double accuracy);

// The same to the precision of T, for a matrix large enough to be worth the attempt.
template <class T>
SmallSvd<Wide<T>> leading_svd_for(Small<T> a, Index count) {
  constexpr Index kLeastSide = 32;
  const double accuracy = std::min(a.rows(), a.cols()) >= kLeastSide ? epsilon<T> : 0;
  return leading_svd(std::move(a), count, accuracy);
}

}  // namespace lrcore
