// The pass of a robust fit over a dense array. As in kernel_table.hpp, this is plain data only.
#pragma once

#include "kernels/kernel_table.hpp"
#include "lrcore/stored.hpp"

namespace lrcore::kernels {

// A rectangle of a row-major array in which NaN marks what is missing.
template <class T>
struct DenseTile {
  const char* values;
  Stored stored;
  Index rows, cols, row_bytes;
  T scale;      // Each value is multiplied by this as it is read.
  bool paired;  // The columns are real and imaginary parts in turn, and a pair shares one weight.
};

template <class T>
struct DenseFactors {
  Corner<const T> corner;
  Index rank, width;
};

// Returns |C|^2, for E = tile - x. The P and Q of the descent are `multipliers`. Either side of the
// descent may be null, and so may leverage and curvature, all four together.
template <class T>
using DenseSweep = double (*)(DenseTile<T> tile, DenseFactors<T> x, DenseFactors<T> multipliers,
                              Clipping<T> clipping, T* scratch);

// How many values of scratch it needs, at any instruction set.
static constexpr Index dense_scratch(Index cols, Index rank, Index multipliers) {
  return (cols + 32) * (rank + 2 * multipliers + 2);
}

// The step between the products, where those are made apart. It turns `cells`, which hold P Q' on
// the tile in rows padded as a Factor's, into C, adds to the curvatures, and returns |C|^2. The
// leverage and the curvature of the columns are padded likewise. It takes no pairs.
template <class T>
using DenseClip = double (*)(DenseTile<T> tile, T* cells, Index stride, Clipping<T> clipping);

template <class T>
struct DenseLoopTable {
  DenseSweep<T> sweep;
  DenseClip<T> clip;
};

struct DenseKernels {
  DenseLoopTable<float> float32;
  DenseLoopTable<double> float64;
};

LRCORE_DECLARE_KERNELS(DenseKernels, dense)

}  // namespace lrcore::kernels
