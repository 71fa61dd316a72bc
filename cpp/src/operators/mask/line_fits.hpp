#pragma once

#include <memory>

#include "kernels/tiled_pattern.hpp"
#include "lrcore/operator.hpp"
#include "operators/mask/line_roots.hpp"

namespace lrcore {

// It borrows the pattern and any roots, and copies the values b by rows and by columns.
template <class T>
std::unique_ptr<LineFits<T>> line_fits_on(const TiledPattern& pattern, const Measurements<T>& b,
                                          const LineRoots<Real<T>>* roots = nullptr);

}  // namespace lrcore
