// Filling values that a process has not seen. They are standardised, with NaN for a gap.
#pragma once

#include "solvers/bayes/series/gaps.hpp"
#include "solvers/bayes/series/process.hpp"

namespace lrcore::series {

struct Filled {
  Matrix<float> values;
  Kinds kinds;
};

// Any number of steps of the process's own series.
Filled fill_new_steps(const Process& process, const Matrix<float>& known);

// Other series over the process's own steps, given its factors. Each is filled by itself, as one
// whose loadings and residual are typical.
Filled fill_new_series(const Process& process, const Matrix<float>& factors,
                       const Matrix<float>& known);

}  // namespace lrcore::series
