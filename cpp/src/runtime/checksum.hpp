#pragma once

#include <cstddef>
#include <cstdint>

namespace lrcore {

// A hash that notices a change of any bit, or of the order, at the speed of memory. It does not
// depend on the thread count, and is no defence against someone who means to collide.
std::uint64_t checksum(const void* data, std::size_t bytes, std::uint64_t seed);

}  // namespace lrcore
