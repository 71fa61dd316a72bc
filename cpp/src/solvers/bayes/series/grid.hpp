// A table's values as standardised series, one in each column, at even steps of time.
#pragma once

#include <algorithm>

#include "solvers/bayes/table.hpp"

namespace lrcore::series {

struct Spot {
  Index step, series;
};

// How time runs through a table.
struct Timeline {
  bool along_rows = true;  // Each row is then a moment, and each column a series.
  // For each such moment, its step, or -1 if it has none. They may skip, repeat or be in any order.
  std::vector<Index> steps;
  // The rows' steps before any long gap was cut short, if that is how new rows will be placed.
  std::vector<Index> clock = {};

  Index length() const { return 1 + *std::max_element(steps.begin(), steps.end()); }
  Spot spot_of(Index row, Index col) const {
    return along_rows ? Spot{steps[row], col} : Spot{steps[col], row};
  }
};

struct Grid {
  // Of every `stride`-th series. Values that share a spot are averaged.
  Grid(const Table& table, const Timeline& timeline, Index stride = 1);

  Matrix<float> values;  // With NaN for a gap.
  // On its column's scale, a value is centre + scale * its standardised form. A series that is left
  // out has the scale zero.
  SmallVector centre, scale;
};

}  // namespace lrcore::series
