// The constants of `hankel`.
#pragma once

#include "solvers/engine/tuning.hpp"

namespace lrcore::tuning {

// Atoms.

// Each step doubles a tone's lead over the sampling error, or better, where atoms can be found.
constexpr int kHankelPowerSteps = 4;
// A round looks at half as many atoms as the fit has, or at least so many.
constexpr Index kLeastHankelStride = 8;
// Of the first. Weaker atoms wait, since the sampling error of the strong ones distorts them.
constexpr double kStrongHankelShare = 0.5;
// Over the rough value that random signs give, which falls short of the true one.
constexpr double kHankelClearance = 1.2;
// The two atoms of a real tone are about this close, and enter together.
constexpr double kTwinShare = 0.85;

// Descent.

// Between rounds of atoms, a fit ends once a step removes less than this share of the misfit.
constexpr double kHankelDecrease = 1e-3;
// Times the relative residual and the mean singular value. It keeps spare columns from running
// away.
constexpr double kHankelDamping = 0.1;
// The ridge between rounds. Three times as much would drown the weak terms of a sparse sample.
constexpr double kHankelRidge = 0.5;
// At the right rank, the residual falls far faster than this.
constexpr Patience kHankelPatience{40, 0.5};
// Of the samples' weights, in the last fit to noise. At this the error is within about a tenth of
// that of least squares on the true tones, and less would only slow the steps.
constexpr double kNoisyWeight = 0.1;

// The rank.

// What a term must gain beyond log length: it has a damping too, and the best of noise scatters.
constexpr double kTermCost = 4;
// With few samples, one round's atoms may be false and the next one's true.
constexpr int kHankelFailures = 2;
// Over the misfit, as a share of the matrix.
constexpr double kDoubtfulTerm = 3;
// Of the matrix: where descent crawls, terms below this share may be making up for each other.
constexpr double kCrawlingShare = 0.05;
// At a given rank, it tries so many more atoms, at most so many times.
constexpr Index kExchangedAtoms = 2;
constexpr int kMostExchanges = 4;

}  // namespace lrcore::tuning
