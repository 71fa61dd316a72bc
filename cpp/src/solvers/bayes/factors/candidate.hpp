// Fitting the factor model. Components are added with diagonal covariances, for as long as that
// lowers the error on held-out cells. Full covariances take over where they pay.
#pragma once

#include "solvers/bayes/candidate.hpp"

namespace lrcore {

ModelKind factor_kind();

}  // namespace lrcore
