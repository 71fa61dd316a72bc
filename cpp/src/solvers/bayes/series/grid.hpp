// A table's values as standardised series, one in each column, at even steps of time.
#pragma once

#include <algorithm>

#include "solvers/bayes/table.hpp"

namespace lrcore::series {

// How time runs through a table.
struct Timeline {
  bool along_rows = true;  // Each row is then a moment, and each column a series.
  // For each such moment, its step, or -1 if it has none. They may skip, repeat or be in any order.
  std::vector<Index> steps;

  Index length() const { return 1 + *std::max_element(steps.begin(), steps.end()); }
};

struct Spot {
  Index step, series;
};

struct Grid {
  // Of every `stride`-th series. Values that share a spot are averaged.
  Grid(const Table& table, Timeline given, Index stride = 1);

  Spot spot_of(Index row, Index col) const {
    return timeline.along_rows ? Spot{timeline.steps[row], col} : Spot{timeline.steps[col], row};
  }

  Timeline timeline;
  Matrix<float> values;  // With NaN for a gap.
  // A value is centre + scale * its standardised form. A series that is left out has the scale
  // zero.
  SmallVector centre, scale;
};

}  // namespace lrcore::series
