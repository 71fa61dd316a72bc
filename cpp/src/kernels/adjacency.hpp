#pragma once

#include <cstdint>

#include "lrcore/buffer.hpp"
#include "lrcore/index.hpp"

namespace lrcore {

// Line i, a row or a column, meets the other side at indices[offsets[i] .. offsets[i + 1]).
struct Adjacency {
  Buffer<Index> offsets;
  Buffer<std::int32_t> indices;

  Index lines() const { return static_cast<Index>(offsets.size()) - 1; }
};

}  // namespace lrcore
