#pragma once

#include "kernels/tiled_pattern.hpp"
#include "lrcore/mask.hpp"

namespace lrcore {

Coverage coverage_of(const TiledPattern& pattern);

}  // namespace lrcore
