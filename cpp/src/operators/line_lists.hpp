// Observations as lists, line by line, for methods that treat one line at a time.
#pragma once

#include "kernels/adjacency.hpp"
#include "lrcore/matrix.hpp"

namespace lrcore {

template <class T>
struct LineList {
  Adjacency lines;
  Buffer<T> values;
  // Of the other side. If that is a shard, the peers hold the rest of each line's observations.
  Height others;
  Eigen::VectorXd counts;  // Per line, the peers' included.

  Index count_here(Index line) const { return lines.offsets[line + 1] - lines.offsets[line]; }
};

// The same observations by rows and by columns.
template <class T>
struct LineLists {
  LineLists(Adjacency by_row, Buffer<T> values, const Height& height, Index cols);

  LineList<T> rows, cols;
  double size, squared_norm;  // Over all shards.
};

// Some of a side's lines: first, first + stride, ... Lines whose priors link neighbours are updated
// in two such turns, which converges twice as fast as all at once, and does not oscillate.
struct Turn {
  Index first = 0, stride = 1;

  // The first line of the turn from this one on.
  Index from(Index line) const { return line + (line + first) % stride; }
};

}  // namespace lrcore
