// Taming an operator whose strongest rows drown out the rest.
#pragma once

#include <complex>
#include <functional>
#include <vector>

#include "lrcore/index.hpp"

namespace lrcore {

// The measurements of a real matrix, whatever the operator's own type.
using Probe = std::function<std::vector<std::complex<double>>(const std::vector<double>& entries)>;

// Weights for the measurements, or none if the operator needs none.
//
// Beside a row a thousand times as long, the others hardly count in the residual, and a solver
// comes to rest having fitted that row alone. Long rows are brought down to the length of the
// shortest that the rank needs. Shorter ones are not raised, which would magnify their noise.
std::vector<double> row_weights(const Probe& measure, Index rows, Index cols, Index rank);

// The same, for an operator that knows the lengths of its rows.
std::vector<double> weights_for_lengths(std::vector<double> lengths, Index rows, Index cols,
                                        Index rank);

}  // namespace lrcore
