#pragma once

#include <memory>

#include "kernels/tiled_pattern.hpp"
#include "lrcore/operator.hpp"

namespace lrcore {

// It borrows the pattern, and copies the real values b by rows and by columns.
template <class T>
std::unique_ptr<LineFits<T>> line_fits_on(const TiledPattern& pattern, const Measurements<T>& b);

}  // namespace lrcore
