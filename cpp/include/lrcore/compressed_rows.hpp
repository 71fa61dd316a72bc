#pragma once

#include <cstdint>

#include "lrcore/index.hpp"

namespace lrcore {

// Positions in compressed-row form: row i has the columns indices[offsets[i] .. offsets[i + 1]),
// strictly ascending.
struct CompressedRows {
  Index rows, cols;
  const Index* offsets;
  const std::int32_t* indices;
};

}  // namespace lrcore
