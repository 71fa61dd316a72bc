#pragma once

#include <cstdint>

namespace lrcore {

// Counts and offsets. Only stored row and column numbers are narrower.
using Index = std::int64_t;

}  // namespace lrcore
