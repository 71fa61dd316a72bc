#pragma once

#include "kernels/adjacency.hpp"
#include "lrcore/mask.hpp"

namespace lrcore {

// Of positions that have been checked. The columns are given as running totals of their counts.
Coverage coverage_of(const CompressedRows& positions, const Buffer<Index>& col_offsets);
Coverage coverage_of(const CompressedRows& positions);

inline CompressedRows positions_of(const Adjacency& rows, Index cols) {
  return {rows.lines(), cols, rows.offsets.data(), rows.indices.data()};
}

}  // namespace lrcore
