#pragma once

#include <type_traits>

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

template <class T>
TileKernels<T> complex_tile_kernels();

// The kernels for factors of this many columns.
template <class T>
TileKernels<T> tile_kernels([[maybe_unused]] Index rank) {
  if constexpr (is_complex<T>) {
    return complex_tile_kernels<T>();
  } else {
    return real_kernels<T>().tiles(rank);
  }
}

}  // namespace lrcore::kernels
