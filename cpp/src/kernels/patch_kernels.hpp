// Products on a strip of a mask, for factors with long rows. As in kernel_table.hpp, this is plain
// data only.
//
// Gathering entry by entry waits for L2. Here the strip is cut into square patches, whose rows of a
// factor stay in L1. A line's own row is held in registers, so a multiply-add takes one load and no
// store. The columns' sums take a second visit to the patch, by columns.
#pragma once

#include "kernels/kernel_table.hpp"

namespace lrcore::kernels {

// A bit for each cell of a line.
using PatchLine = std::uint64_t;
static constexpr Index kPatchSide = 64;

struct Patch {
  PatchLine rows[kPatchSide], cols[kPatchSide];
};

// Patches side by side. Values lie row after row.
struct PatchStrip {
  const Patch* patches;
  Index count;
  const Index* row_starts;  // Among the values, for each of a patch's rows.
  Index rank, width;        // Of the factors' rows, without and with their padding.
};

template <class T>
struct PatchLoopTable {
  // values += (P Q') on the strip. It adds zeros to at most kPatchSide values past the last.
  void (*add_sample)(PatchStrip strip, Corner<const T> x, T* values);
  // descent += (S Q, S' P), for the matrix S of the values. Either side may be null.
  void (*add_products)(PatchStrip strip, const T* values, Corner<const T> x, Corner<T> descent);
};

struct PatchKernels {
  PatchLoopTable<float> float32;
  PatchLoopTable<double> float64;
};

LRCORE_DECLARE_KERNELS(PatchKernels, patches)

}  // namespace lrcore::kernels
