// From a solution to a fit.
#pragma once

#include "c/handles.hpp"
#include "lrcore/iteration.hpp"
#include "lrcore/mask.hpp"

namespace lrcore::c {

template <class T>
lrcore_fit fit_of(Solution<T> solution, lrcore_type type);

// Whether a matrix of this rank has more unknowns than that.
bool has_too_few(Index measurements, const lrcore_fit& fit, Index rank);

// Lists the lines of the coverage's shortfall. The fit is underdetermined if there are any, or
// fewer observations in all than unknowns.
void judge_coverage(lrcore_fit& fit, const Coverage& coverage, Index rank);

}  // namespace lrcore::c
