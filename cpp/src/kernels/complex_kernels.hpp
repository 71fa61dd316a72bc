// The mask's kernels for complex values. They compute what the real ones do.
#pragma once

#include "kernels/kernel_table.hpp"

namespace lrcore::kernels {

template <class T>
struct MaskKernels {
  TileKernels<T> (*tiles)(Index rank);
  LineDescent<T> (*line_descent)(Index rank);
};

struct ComplexKernels {
  MaskKernels<std::complex<float>> complex64;
  MaskKernels<std::complex<double>> complex128;
};

LRCORE_DECLARE_KERNELS(ComplexKernels, complex_masks)

}  // namespace lrcore::kernels
