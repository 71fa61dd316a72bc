// How far the process expects each cell to be from its conditional mean.
#pragma once

#include "solvers/bayes/series/gaps.hpp"
#include "solvers/bayes/series/process.hpp"

namespace lrcore::series {

// By the process alone.
Matrix<float> deviations(const Circle& circle, const ProcessPrecision& precision,
                         const GapShapes& shapes);

// The same in the light of the values. `pull` is Q x at the conditional mean. The period is the
// shortest, or 1.
Matrix<float> deviations(const Circle& circle, const ProcessPrecision& precision,
                         const Matrix<float>& known, const GapShapes& shapes,
                         const Matrix<float>& pull, Index period);

}  // namespace lrcore::series
