// The loops of top_k. Plain data only, for the reason that kernel_table.hpp gives.
#pragma once

#include <cstdint>

#include "kernels/levels.hpp"
#include "lrcore/index.hpp"

namespace lrcore::kernels {

// A bit for each of so many rows.
using Passed = std::uint32_t;
static constexpr Index kPassedRows = 32;

// Matrices are row-major.
template <class T>
struct RankingLoops {
  // out = a x. Nothing need be padded.
  void (*multiply)(const T* a, Index rows, Index cols, Index stride, const T* x, T* out);
  // Bit j of passed[i] says whether a(j, i) > bars[i]. The rows are padded as a Factor's, and so
  // are `bars` and `passed`.
  void (*compare)(const T* a, Index rows, Index width, const T* bars, Passed* passed);
};

struct RankingKernels {
  RankingLoops<float> float32;
  RankingLoops<double> float64;
};

LRCORE_DECLARE_KERNELS(RankingKernels, ranking)

}  // namespace lrcore::kernels
