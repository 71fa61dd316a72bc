// NCARL's constants.
#pragma once

#include "solvers/engine/tuning.hpp"

namespace lrcore::tuning {

// The smoothing eps of the rank penalty. A fixed small one stalls, so it falls by a factor per
// iteration, to where its square is near the rounding of a Gram matrix.
constexpr double kFirstSmoothing = 0.1, kSmoothingDecay = 0.8, kLeastSmoothing = 1e-6;
// While eps is above this, X may be at rest and still far from where it will end.
constexpr double kSettledSmoothing = 1e-3;
// Over the columns' mean square: distances that differ by less are rounding, and count as tied.
constexpr double kTiedDistances = 1e-12;
// A dense product has this many times the speed of a sparse one, which makes up for some zeros.
constexpr Index kDenseSpeedup = 6;

}  // namespace lrcore::tuning
