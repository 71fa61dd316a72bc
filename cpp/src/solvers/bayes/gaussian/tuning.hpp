// The constants of the Gaussian model and its mixtures. A line is a row, or a column of a wide
// table.
#pragma once

#include "solvers/bayes/tuning.hpp"

namespace lrcore::tuning {

// The gaps' systems may cost this many times the Gram matrix. Beyond, factors are cheaper.
constexpr double kGapCost = 5;
// Added to each variance, so that single precision can invert the covariance.
constexpr double kLeastNoise = 1e-5;
// The ridge is tried at multiples of this, from one line for each variable.
constexpr double kRidgeStep = 4;
// Of EM on a covariance alone, which is cheap beside a pass over the lines.
constexpr int kLoadingSteps = 25;
// A component stands this far above the largest eigenvalue of noise, which finite sizes scatter.
constexpr double kAboveNoise = 1.1;
// On a large table, EM ends with the variances within this share. That costs under 1% in error.
constexpr double kRoughVariances = 0.08;
// Of a stage that only leads to another, even if the caller's tolerance is zero.
constexpr Index kMostRounds = 200;

// With so many lines for each variable, a covariance is known to within a thousandth of the error.
constexpr Index kAmpleLinesEach = 500;
// Of EM on reweighted lines, for a draw. That goes 99% of the way if 60% is missing.
constexpr int kDrawRounds = 10;
// A limit's measurement takes this share of its step, so many times.
constexpr double kLimitStep = 0.7;
constexpr int kLimitRounds = 6;

// Mixtures.

// So many are averaged, in pairs whose numbers of parts double from the least.
// One alone is hardly better than a Gaussian, since it fits the noise too.
constexpr Index kMixtures = 8, kSketchMixtures = 3, kFewestParts = 4;
// A start weighs each column by this power of a normal number, so that a few columns lead it.
constexpr double kSeedingPower = 1.5;
// The pooled covariance counts as so many rows for each column. It has this share of the whole
// table's, which is of full rank even where all the parts are flat.
constexpr double kPooledRows = 0.5, kShareOfWhole = 0.1;
// Of k-means for a start, and of EM. More rounds make the mixtures alike, and their mean worse.
constexpr int kSeedingRounds = 3, kMixtureRounds = 6;
// A row with a smaller share in a part is left out of it.
constexpr float kLeastShare = 0.01f;
// Each mixture learns from so many rows at most, and a sketch from the second number.
constexpr Index kMixtureRows = 8000, kSketchRows = 2000;
// Added to a part's variance of a column with two values, and of any other. Tied values would
// otherwise leave it none.
constexpr double kFlagNoise = 0.1, kPartNoise = 2e-4;
// The knots of a column's warp.
constexpr Index kKnots = 33;
// With fewer values, a column that curves may still look Gaussian, and a trial takes only 10 ms.
constexpr Index kValuesForShapes = 5000;
// With more columns, each part's covariance costs more than it is likely to repay.
constexpr Index kWidestMixture = 128;
// Beyond so many multiply-adds for a pass over the rows, the mixtures take a second or more, and
// must lower the error by this share.
constexpr double kCheapPass = 4e6, kDearGain = 0.03;

}  // namespace lrcore::tuning
