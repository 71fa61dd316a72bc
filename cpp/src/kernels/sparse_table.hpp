// Products of a matrix B in compressed rows with a block of vectors. Plain data only, for the
// reason that kernel_table.hpp gives.
#pragma once

#include <cstdint>

#include "kernels/levels.hpp"
#include "lrcore/index.hpp"

namespace lrcore::kernels {

// So many indices may be read past the last, to prefetch without a test.
static constexpr Index kIndicesAhead = 32;

// Some rows of B, and two blocks whose rows are `width` long, as a Factor pads them.
template <class T>
struct SparsePass {
  const Index* offsets;
  const std::int32_t* indices;
  const T* values;
  Index first, end;
  Index width;
  bool is_far;  // Whether a block with a row for each of B's columns overflows L2.
  const T* in;
  T* out;
};

// What is done to t = B in, on its way to out += B' t: each row becomes weight^2 (t - offset).
template <class T>
struct Midway {
  const T* offset;   // A row.
  const T* weights;  // One for each row of B, or null.
  T* total;          // A row, to which those of t are added.
};

template <class T>
struct SparseKernels {
  void (*add_product)(SparsePass<T>);                  // out += B in
  void (*add_adjoint_product)(SparsePass<T>);          // out += B' in
  void (*add_gram_product)(SparsePass<T>, Midway<T>);  // out += B' B in, reading B once
};

struct SparseTable {
  SparseKernels<float> float32;
  SparseKernels<double> float64;
};

LRCORE_DECLARE_KERNELS(SparseTable, sparse)

}  // namespace lrcore::kernels
