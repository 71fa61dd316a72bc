// The constants of variational Bayes. Values are standardised, with a variance near 1.
#pragma once

#include "solvers/engine/tuning.hpp"

namespace lrcore::tuning {

// As a relative residual. Sums of squares cannot resolve much less.
constexpr double kExactTable = 1e-5;
// Below this, a variance is lost in the rounding of the second moments.
constexpr double kLeastVariance = 1e-12;
// A prior's covariance is singular in directions that are smaller than this.
constexpr double kSingularPrior = 1e-15;
// The offsets' first prior variance: a third each for rows, columns and the rest.
constexpr double kFirstOffsetVariance = 0.3;

// Noise. A short row's is hard to tell from its factors, so rows are pooled more than columns. Both
// are the least weights of the pooled value, in observations.
constexpr double kRowNoiseWeight = 30, kColNoiseWeight = 2;
// A line with so many observations has half a vote on how much the lines' noise differs.
constexpr double kHalfVoteCount = 10;
// Lines are never taken to differ by less than this relative variance.
constexpr double kLeastNoiseSpread = 2e-3;
// A new row's factors and its noise depend on each other, but only weakly.
constexpr int kFoldInRounds = 4;

// Order. A correlation is believed from so many lines on, if it is this strong and so many standard
// errors from zero. It is capped, since the chain's precision grows without bound.
constexpr Index kFewestOrderedLines = 30;
constexpr double kWeakestCorrelation = 0.3, kCorrelationErrors = 5, kStrongestCorrelation = 0.98;

// Components.

// A sweep's time grows as the square of the rank, and then the cube.
constexpr Index kMostComponents = 60;
// Sweeps between looks at the rank: enough for a useless component to shrink. Offsets need fewer.
constexpr Index kReviewPeriod = 8, kOffsetSweeps = 3;
// The fewest that one growth adds. A sweep at this rank is still bound by memory.
constexpr Index kLeastGrowth = 16;
// Over the weakest variance that noise lets through: a component below this is shrinking away.
constexpr double kPrunedShare = 0.03;
// A new component's posterior variance, over its prior one.
constexpr double kNewUncertainty = 0.1;
// After growth the noise is lowered, at first and later, and held for a few sweeps. Otherwise it
// would explain the new components away before they had formed.
constexpr double kFirstNoiseCut = 0.3, kLaterNoiseCut = 0.5;
constexpr Index kNoiseHeldSweeps = 3;
// Sweeps with free noise before a small move means convergence.
constexpr Index kFreeNoiseSweeps = 2;

// Calibration. Fewer observations cannot spare any; more scores would not sharpen a quantile.
constexpr Index kFewestToSplit = 200, kEnoughScores = 20'000;

// Units. Values whose deviation is within this factor of 1 suit the priors as they are.
constexpr double kNearlyStandard = 2;
// A table with one in so many observed has enough in each column to give it a scale.
constexpr Index kWellFilled = 4;
// A column is in another unit if it varies so many times less, or more, than the typical one.
// Chance does neither to a few ratings. It takes more than two values to show the first.
constexpr double kNarrowColumn = 30, kWideColumn = 15;

}  // namespace lrcore::tuning
