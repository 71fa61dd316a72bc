#pragma once

#include <cstdint>

#include "lrcore/buffer.hpp"
#include "lrcore/compressed_rows.hpp"
#include "lrcore/index.hpp"

namespace lrcore {

// Line i, a row or a column, meets the other side at indices[offsets[i] .. offsets[i + 1]).
struct Adjacency {
  Buffer<Index> offsets;
  Buffer<std::int32_t> indices;

  Index lines() const { return static_cast<Index>(offsets.size()) - 1; }
};

// It checks the copy, not the original, which its owner could change in between. So many spare
// zeros follow the indices. Throws std::invalid_argument for a position out of range or out of
// order.
Adjacency checked_copy(const CompressedRows& positions, Index spare);

}  // namespace lrcore
