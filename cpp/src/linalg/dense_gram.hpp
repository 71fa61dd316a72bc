// The Gram matrix of a tall dense matrix, in one pass over it.
#pragma once

#include <functional>

#include "lrcore/matrix.hpp"

namespace lrcore {

// Of c = B - 1 shift'.
struct ShiftedGram {
  Matrix<double> gram;  // c' c
  SmallVector sums;     // c' 1
};

// Gives `count` rows of B from the `first`, or their transpose. It may write them in the scratch.
template <class T>
using TileReader = std::function<ConstView<T>(Index first, Index count, Buffer<T>& scratch)>;

// B is real. Each tile's sums are taken in the precision of Work, and added up in double.
template <class Work, class T>
ShiftedGram shifted_gram(Index rows, const Buffer<T>& shift, const TileReader<T>& read,
                         bool transposed);

}  // namespace lrcore
