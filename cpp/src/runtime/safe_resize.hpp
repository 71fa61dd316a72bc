// Eigen's resize frees a matrix's storage, and then allocates. If that throws, the destructor frees
// the old storage again. This overload is a better match for Eigen's call, and clears the pointer.
// It must be declared before Eigen, so CMake puts it first in every source file that could use it.
#pragma once

#include <cstddef>
#include <utility>

namespace Eigen::internal {
template <class T, bool Align>
void conditional_aligned_delete_auto(T*& data, std::ptrdiff_t size);
}

#include <Eigen/Core>

template <class T, bool Align>
void Eigen::internal::conditional_aligned_delete_auto(T*& data, std::ptrdiff_t size) {
  conditional_aligned_delete_auto<T, Align>(std::exchange(data, nullptr), std::size_t(size));
}
