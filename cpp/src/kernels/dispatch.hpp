#pragma once

#include <type_traits>

#include "kernels/complex_kernels.hpp"
#include "kernels/kernel_table.hpp"
#include "lrcore/runtime.hpp"
#include "lrcore/scalar.hpp"

namespace lrcore::kernels {

inline const KernelTable& active_kernels() { return LRCORE_ACTIVE_KERNELS(general); }

template <class T>
const RealKernels<T>& real_kernels() {
  if constexpr (std::is_same_v<T, float>) {
    return active_kernels().float32;
  } else {
    return active_kernels().float64;
  }
}

// Has the `tiles` and the `line_descent` for any scalar.
template <class T>
const auto& mask_kernels() {
  if constexpr (!is_complex<T>) {
    return real_kernels<T>();
  } else if constexpr (std::is_same_v<Real<T>, float>) {
    return LRCORE_ACTIVE_KERNELS(complex_masks).complex64;
  } else {
    return LRCORE_ACTIVE_KERNELS(complex_masks).complex128;
  }
}

// The kernels for factors of this many columns.
template <class T>
TileKernels<T> tile_kernels(Index rank) {
  return mask_kernels<T>().tiles(rank);
}

}  // namespace lrcore::kernels
