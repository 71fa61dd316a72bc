#pragma once

#include "kernels/tiled_pattern.hpp"

namespace lrcore {

Coverage coverage_of(const TiledPattern& pattern);

}  // namespace lrcore
