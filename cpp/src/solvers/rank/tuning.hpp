// The constants by which ranks are grown, chosen and lowered, for all solvers.
#pragma once

#include "solvers/engine/tuning.hpp"

namespace lrcore::tuning {

// Choosing atoms.

// Rough atoms serve, since a fit follows. This is each one's residual, over its value.
constexpr double kAtomAccuracy = 0.1;
// Over that accuracy: the orthogonality that their bases may lose.
constexpr double kAtomLoss = 1e-2;
// For the same reason, a proxy that converges slowly is not waited for.
constexpr int kMostAtomAdvances = 100;
// Bounds the Lanczos basis at high ranks.
constexpr Index kMostStrongAtoms = 128;
// An atom weaker than this share of the first may be only the sampling error of the stronger ones.
constexpr double kStrongShare = 0.65;
// A share that no second atom reaches.
constexpr double kFirstAlone = 1 - 1e-9;
// Keeps the clipping limit finite, and out of reach, when everything is observed.
constexpr double kLeastUnobserved = 1e-6;
// In units of the working precision: what Lanczos, and normal equations, cannot tell from zero.
constexpr double kAtomRoundings = 8, kNormalEquationRoundings = 64;

// Spiky components, by kurtosis.

constexpr double kGaussianKurtosis = 3;
// Beyond what sampling gives a Gaussian vector of a few hundred entries.
constexpr double kSpikyKurtosis = 4;
// Skewed data make every component uneven. Only one this many times the first's is dropped.
constexpr double kSpikyTailRatio = 4;

// Telling noise from what is left to fit.

// Over the noise edge: Lanczos finds noise a little below it, and any component that is worth its
// unknowns well above.
constexpr double kNoiseClearance = 1.03;
// Near the limit of recovery, many equal components together also look like noise. So a fit must
// have brought the relative residual below this.
constexpr double kLargestNoise = 0.5;
// Over the noise edge. A component of a whole matrix lowers the error only from 2 / sqrt(3) on.
constexpr double kHardThreshold = 1.1547;
// A fitted component this many times the edge is not spare, however few the observations.
constexpr double kPlainComponent = 4;

// The floor of a weighted residual.

// So many errors give a variance to 2%.
constexpr Index kFloorSample = 5000;
// Each round halves the logarithm of the error, so these reach any floor from 1.
constexpr int kFloorRoundsAfresh = 20;

// The ridge.

// Over the noise edge. It holds short rows, and leaves any component above the edge alive.
constexpr double kSearchRidge = 0.3;
// Near the limit of recovery few measurements are spare, and dividing by them would inflate the
// noise.
constexpr double kLeastSpareShare = 0.1;

// Choosing a rank on held-out measurements.

// One in so many is held out: enough to compare fits, and few enough to leave the best rank alone.
constexpr Index kHeldOutGroup = 10;
// The error is not monotone in the rank, so one failure proves little.
constexpr int kGrowthFailures = 3;
// A higher rank must lower the error by the first share. A lower one may raise it by the second.
constexpr double kGrowthGain = 1e-3, kShrinkLoss = 2e-3;
// A spare component can gain up to the first share by luck, so a smaller gain must also be so many
// standard errors. So must the last fit's over zero.
constexpr double kEvidentGain = 0.02, kErrorsOfAGain = 1;
// Or so many, if even its first component is near the noise: it is the luckiest of several fits.
constexpr double kErrorsOfAFaintFit = 2;
// Bold steps double the rank, and ask for at least a cache line of atoms. Only the evident come.
constexpr Index kBoldStride = 16;
// They stop at so many measurements per unknown. With fewer, noise gives evident atoms too, and a
// rough fit cannot shed them.
constexpr double kLeapOversampling = 2.5;
// Careful steps add one component, and one more for every so many: a high rank needs less
// precision.
constexpr Index kCarefulStride = 16;

// Retrying at a lower rank.

// Neighbours in a true spectrum seldom differ by more than this; a spare component soon does.
constexpr double kSpectralGap = 1.0 / 3;
// A last component this near the first is not spare, unless it is spiky.
constexpr double kWeakComponent = 0.7;
// Over the tolerance: a component this small could be left over from stopping there.
constexpr double kNegligibleComponent = 1e3;
// A true component is measured at the operator's mean gain, to within this share.
constexpr double kUnevenGain = 0.1;
// With a looser tolerance, meeting it at a lower rank would not prove a component spare.
constexpr double kLoosestExact = 1e-4;
// At the true rank convergence is linear, so a trial that slows to this has failed.
constexpr Patience kLowerRankPatience{30, 0.3};

}  // namespace lrcore::tuning
