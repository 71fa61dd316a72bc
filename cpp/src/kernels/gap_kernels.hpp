// The free cells of rows, given the rest, under one Gaussian. As in kernel_table.hpp, this is plain
// data only.
#pragma once

#include <cstdint>

#include "kernels/levels.hpp"
#include "lrcore/index.hpp"

namespace lrcore::kernels {

// With P the precision, f the free cells and T their trusts, it solves (P_ff + T) x = h, where
// h = T targets - (P d)_f and d is the row less the mean, with zeros at f.
struct FreeRow {
  const std::int32_t* cells;  // Ascending.
  Index count;
  const float *trusts, *targets;  // For each. Both are null if every trust is zero.
  const float* mean;              // Of the Gaussian. It is taken from the targets.
  float* values;                  // d, padded with zeros to 16. The free cells get x.
  const float* pulls;             // P d, or null if the kernel is to form what it needs.
  float* variances;               // Of x, in the row's columns. If null, no covariance is formed.
  const float* noise;             // Standard normal, for each. If given, x is a draw.
  float weight;                   // Of its covariance in the sum.
  double evidence;                // With pulls, it gets h'x - log det(P_ff + T).
};

struct GapKernels {
  Index lanes;
  // Of up to `lanes` rows, the last of which has the most free cells. The precision's rows are
  // padded as the values are. The covariances are added to the lower triangle of `sum`, unless that
  // is null. The scratch holds lanes (count + 5) count / 2 numbers.
  void (*condition)(FreeRow* rows, Index size, const float* precision, Index stride, float* sum,
                    float* scratch);
};

LRCORE_DECLARE_KERNELS(GapKernels, gaps)

}  // namespace lrcore::kernels
