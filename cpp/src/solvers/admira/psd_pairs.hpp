// The observations of a Hermitian matrix: each pair (i, j) and (j, i) once, and the diagonal apart.
#pragma once

#include "lrcore/mask.hpp"

namespace lrcore {

// What is known of each index. The weights are relative to the pairs' mean.
struct Diagonal {
  SmallVector values, weights;  // The weight is zero where there is no value.
  SmallVector degrees;          // The sum of the weights of its pairs, over the mean such sum.

  static Diagonal unknown(Index side) {
    return {SmallVector::Zero(side), SmallVector::Zero(side), SmallVector::Ones(side)};
  }
};

template <class T>
struct Pairs {
  Mask<T> mask;  // Above the diagonal.
  Measurements<T> values;
  Buffer<double> weights;
  Diagonal diagonal;
};

// A pair that is given twice has the mean of its weights, and the weighted mean of its values. If
// there are fewer than `fewest` pairs, the diagonal stays among them. The weights may be empty.
template <class T>
Pairs<T> fold(const Mask<T>& mask, const Measurements<T>& b, const Buffer<double>& weights,
              Index fewest);

}  // namespace lrcore
