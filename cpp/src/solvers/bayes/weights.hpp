// The caller's weights, which are inverse noise variances up to a factor.
//
// A cell's `variance` is the weight of a precise cell in its unit, over its own. Its noise is
//
//     u_i v_j (floor + variance) / (floor + 1),
//
// with a floor that is learned, as rank/noise_floor.hpp explains.
#pragma once

#include "lrcore/matrix.hpp"
#include "solvers/bayes/cells.hpp"

namespace lrcore {

// The values, each drawn towards its column's median until it is no noisier than a precise one.
// Units and gross errors are judged on these.
Buffer<double> calmed_values(const Cells& cells);

// For each column, the weight of a precise cell among all that share its scale.
SmallVector precise_weights(const Cells& cells, const SmallVector& scale);

// The variance that stands in for that of a cell whose weight is not known.
double usual_variance(const Cells& cells, const SmallVector& precise);

// A cell's variance, within what single precision can square.
double variance_of(double weight, double precise);

}  // namespace lrcore
