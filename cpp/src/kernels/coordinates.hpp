// Lists of (row, column, value), and the row-major order that masks need.
#pragma once

#include <cstdint>

#include "lrcore/buffer.hpp"
#include "lrcore/index.hpp"

namespace lrcore {

template <class Position>
struct Coordinates {
  const Position *rows, *cols;
  Index size;
};

// Whether they are in row-major order, with none repeated.
template <class Position>
bool strictly_ascend(const Coordinates<Position>& given);

// Values are only moved, so they are known by their size alone.
template <int Bytes>
struct Opaque {
  char bytes[Bytes];
};

template <class Value>
struct SortedEntries {
  Buffer<std::int32_t> rows, cols;
  Buffer<Value> values;
};

// A stable sort into row-major order. Throws std::out_of_range for a position outside the matrix.
template <class Position, class Value>
SortedEntries<Value> sort_entries(const Coordinates<Position>& given, const Value* values,
                                  Index rows, Index cols);

// The entries of a contiguous row-major matrix that are not NaN. Each side is below 2^31.
template <class Value>
SortedEntries<Value> list_entries(const Value* matrix, Index rows, Index cols);

// How often each of 0, ..., range - 1 occurs, as running totals from zero.
Buffer<Index> cumulative_counts(const std::int32_t* indices, Index size, Index range);

}  // namespace lrcore
