// Fitting a table whose rows, or columns, are in time order. The process is blended with the best
// plain model, and the held-out cells decide how much each counts in each kind of gap.
#pragma once

#include "solvers/bayes/candidate.hpp"

namespace lrcore::series {

ModelKind series_kind();

}  // namespace lrcore::series
