#pragma once

#include "lrcore/complete.hpp"

namespace lrcore {

// The SVD of centre + scale x, with a centre and a scale per column. It is Jacobi's, which keeps
// each column accurate to its own size, however small its unit.
LowRank<double> in_units(const LowRank<double>& x, const Units& units);

}  // namespace lrcore
