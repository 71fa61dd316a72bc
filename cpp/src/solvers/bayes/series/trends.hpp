// Straight lines that are taken out of series, so that a stationary process can model the rest.
#pragma once

#include "solvers/bayes/series/grid.hpp"

namespace lrcore::series {

// Standardises the grid again, about a line for each series. Only `known` values decide that, and
// they are changed alike. `times` has one for each step. It returns the slopes, on the series'
// scales.
SmallVector take_out_trends(Grid& grid, Matrix<float>& known, const SmallVector& times);

}  // namespace lrcore::series
