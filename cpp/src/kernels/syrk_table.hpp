// The Gram matrix of a tile of rows, which BLAS calls syrk. Here the rows are shifted and summed as
// they are packed, so that centring costs no pass. Plain data only, for the reason that
// kernel_table.hpp gives.
#pragma once

#include "kernels/levels.hpp"
#include "lrcore/index.hpp"

namespace lrcore::kernels {

// Buffers are padded to a multiple of this many columns, which suits every instruction set.
static constexpr Index kSyrkColumns = 48;

// With c = a - 1 shift', in the precision of Work: gram += c' c on the lower triangle and a little
// above it, and sums += c' 1.
template <class T, class Work>
struct SyrkTile {
  const T* a;
  Index rows, cols;
  Index down, along;  // The steps between a's rows, and between its columns.
  const T* shift;
  Index padded_cols;
  Work* packed;  // Room for rows x padded_cols.
  double* gram;  // padded_cols x padded_cols.
  double* sums;  // padded_cols.
};

struct SyrkTable {
  void (*float32)(SyrkTile<float, float>);
  void (*float32_widened)(SyrkTile<float, double>);
  void (*float64)(SyrkTile<double, double>);
};

LRCORE_DECLARE_KERNELS(SyrkTable, syrk)

}  // namespace lrcore::kernels
