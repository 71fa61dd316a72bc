// Observations as lists, line by line, for methods that treat one line at a time.
#pragma once

#include "kernels/adjacency.hpp"
#include "lrcore/matrix.hpp"

namespace lrcore {

// Of an observation whose noise has this variance above a floor. It is 1 for a variance of 1.
inline double floored_weight(double variance, double floor) {
  return (floor + 1) / (floor + variance);
}

template <class T>
struct LineList {
  Adjacency lines;
  Buffer<T> values;
  // Of the other side. If that is a shard, the peers hold the rest of each line's observations.
  Height others;
  Eigen::VectorXd counts;  // Per line, the peers' included.
  // Per observation, or empty if all are 1. The weights follow from the variances and a floor.
  Buffer<T> variances = {}, weights = {};

  bool is_weighted() const { return !weights.empty(); }
  T weight(Index k) const { return is_weighted() ? weights[k] : 1; }
  Index count_here(Index line) const { return lines.offsets[line + 1] - lines.offsets[line]; }

  // For a list that begins with the one offset 0. It leaves `counts` alone.
  void add_line() { lines.offsets.push_back(values.size()); }
  void add_cell(Index index, T value) {
    lines.indices.push_back(static_cast<std::int32_t>(index));
    values.push_back(value);
    ++lines.offsets.back();
  }
};

// The same observations by rows and by columns.
template <class T>
struct LineLists {
  LineLists(Adjacency by_row, Buffer<T> values, const Height& height, Index cols,
            Buffer<T> variances = {});

  // Sets the weights, if there are variances.
  void weigh(double floor);

  LineList<T> rows, cols;
  double size, squared_norm;  // Over all shards. The norm is weighted.
  double mean_weight = 1;
};

// Some of a side's lines: first, first + stride, ... Lines whose priors link neighbours are updated
// in two such turns, which converges twice as fast as all at once, and does not oscillate.
struct Turn {
  Index first = 0, stride = 1;

  // The first line of the turn from this one on.
  Index from(Index line) const { return line + (line + first) % stride; }
};

}  // namespace lrcore
