// The constants of the solvers for data with outliers. Q is the lower quartile of |E|.
#pragma once

#include "solvers/engine/tuning.hpp"

namespace lrcore::tuning {

// The threshold of Huber's loss.

// The first, over Q: about two and a half deviations of Gaussian data, so that few are clipped.
constexpr double kFirstThreshold = 8;
// Later ones, over the worst line's error or Q. A lower one would leave that line behind.
constexpr double kThresholdMargin = 2;
// Q is a higher quantile where that is needed to pass this share of the entries that the unknowns
// cannot fit. That is from an eighth of an unknown per observation on.
constexpr double kLeastUnfitted = 0.15;
// The least, in units of the working precision. Typical values are near 1.
constexpr double kLeastThreshold = 1.0 / 16;
// Steps in which the default may undo a learned threshold that fell too far.
constexpr Index kRecoverySteps = 2;
// Under an exact fit, an outlier is beyond so many thresholds.
constexpr double kOutlierCutoff = 8;

// The step.

// The long step of each pair: near the 1 / (1 - spread)^2 of a well-sampled problem, and short of
// 2, beyond which the mean curvature would diverge.
constexpr double kLongStep = 1.4;
// If a pair of steps leaves this share of the threshold, the short one is checked for overshoot.
constexpr double kSlowThreshold = 0.7;
// A slope of this share of the first, left at the end of a step, shows that it was too long or
// short.
constexpr double kSlopeLeft = 0.25;
// An overshoot ends all progress, so steps shorten fast and lengthen slowly.
constexpr double kShorten = 0.75, kLengthen = 1.03;
// In units of the working precision: what a Gram matrix cannot resolve, and a term that is zero.
constexpr double kGramRoundings = 8, kZeroTermRoundings = 64;

// The sprint. If this share of the observations are inliers, a whole step should leave at most the
// second of the error.
constexpr double kSprintInliers = 0.9, kSprintSpread = 0.15;
// It ends when the threshold would keep the first of these shares of itself. It keeps at least the
// second, since a step that happens to be short would otherwise pass for a small error.
constexpr double kSprintFall = 0.8, kSteepestFall = 0.1;
// With fewer observations, the lines differ too much from the mean that this assumes.
constexpr Index kFewestToSprint = 100'000;

// Stationary: a step is a thousandth of the residual, far less than the error that noise causes,
// and the threshold would keep this share of itself.
constexpr double kRobustDecrease = 1e-6, kSettledThreshold = 0.9;

// Growing the rank.

// Two spare vectors and two power steps separate terms that stand clear of the noise.
constexpr Index kSpareVectors = 2;
constexpr int kTermPowerSteps = 2;
// Over the noise edge. Outliers are less even than Gaussian noise, and reach a little beyond it.
constexpr double kClearOfNoise = 1.25;
// A vector is not new if this share of its square lies in the present span, or if one entry is this
// large, in a vector longer than the last number.
constexpr double kInSpan = 0.5, kSingleEntry = 0.7;
constexpr Index kShortVector = 16;
// New terms are looked for as soon as the present ones slow down. After a stretch longer than the
// second number, they are added whether or not they show.
constexpr Patience kGrowthPause{2, 0.4};
constexpr Index kLongestWait = 16;
// A start beyond this many times the data's size would overflow in single precision.
constexpr double kLargestStart = 1e15;

// Retrying at a lower rank.

// At the right rank, the residual halves in well under so many iterations.
constexpr Patience kRobustPause{10, 0.5};
// Terms that showed clearly are not doubted before a stretch this long.
constexpr Index kDoubtAfter = 80;
// A trial starts again from a high threshold, so it needs more patience than one by least squares.
constexpr Patience kRobustTrialPatience{100, 0.3};
// Two fits have got down to the same noise if their thresholds are within this ratio.
constexpr double kComparableThresholds = 2;

// With no rank: Cauchy's loss.

// Its width, in deviations of the noise. This keeps 93% of least squares' efficiency.
constexpr double kWide = 2;
// Where 70% are outliers the noise looks nearly four times its size, and this is as wide. It is
// kept only if it divides the noise by the second number, which on plain noise it does not.
constexpr double kNarrow = 0.6, kNarrowGain = 3;
// A fit that leaves this share of zero's residual is sought again under losses that are each so
// many times wider.
constexpr double kHardlyBetterThanZero = 0.8, kWidening = 3;
// The least width, over the worst line's error. At 3, a sparse mask already loses lines.
constexpr double kWidthMargin = 4;
// With this share of zeros among the observations, their quartile alone can make a fit look exact.
constexpr double kManyZeros = 0.25;
// Exact fits are compared as if they had this noise. Typical values are near 1.
constexpr double kNominalNoise = 1e-4;
// While a fit settles, its width falls by this ratio or not at all, lest it jitter for ever.
constexpr double kWidthStep = 0.98;
// Under an exact fit, an outlier is beyond so many widths.
constexpr double kExactCutoff = 4;

// With no rank: terms.

// The edge, over the largest singular value of random entries, which finite sizes scatter.
constexpr double kEdgeMargin = 1.1;
// The ridge is halved at so many edges. Gaussian noise would ask for one, but a line that is half
// outliers needs more of a prior.
constexpr double kRidgeReach = 3;
// Terms are sought so many at a time, and join together if within this ratio of the strongest.
constexpr Index kTermsSought = 6;
constexpr double kComparableTerm = 0.65;
// Over the edge: the least size at which a term starts, and the size at which it has vanished.
constexpr double kLeastNewTerm = 0.1, kVanishedTerm = 0.02;
// Over the strongest term of an exact fit. A weaker one may only have been on its way to vanish.
constexpr double kFaintTerm = 1e-4;
// A stage rests when a step would remove the first share of |C|^2, the last one kept the second
// share of the noise, and the width is within the third of its floor. Or else when it is slow.
constexpr double kPauseDecrease = 1e-2, kSettledNoise = 0.95, kSettledWidth = 1.5;
constexpr Patience kStagePatience{30, 0.1};
// The last step, over the error that the noise causes, squared.
constexpr double kFinalDecrease = 1e-3;
// Unknowns per observation. With more, a fit through half of the entries would prove nothing.
constexpr double kMostUnknowns = 0.5;
// A group of terms is in doubt if outliers have this much more than their share of its change.
// True terms under scattered outliers give under 0.07; cars, clouds and shadows give 0.2 to 0.7.
constexpr double kDoubtfulExcess = 0.1;
// It is cleared if the noise's logarithm has fallen by this much for each term since the first
// stage. Clouds give up to 0.1; the lighting of a face and the shake of a camera give over 0.16.
constexpr double kTellingFall = 0.13;
// And by this much for each of its own terms, which is more than the sample's scatter.
constexpr double kLeastFall = 0.015;

// The noise.

// Gaussian noise passes so many deviations less than once in a million.
constexpr double kOutlierDeviations = 5;
// Each unknown pulls about this many residuals to zero: one in an L1 fit, none in least squares.
constexpr double kFittedPerUnknown = 0.5;
// A matrix has as many unknowns as entries at its full rank, and something must be left to measure.
constexpr double kMostFitted = 0.9;
// A line's own noise is read from its mean weight at this many deviations, if it has so many
// entries. It is then known to about a quarter.
constexpr double kLineNoiseWidth = 2, kLeastLineEntries = 16;

// Training. Over the truth's norm: an error this small is rounding, and not worth learning from.
constexpr double kLeastLearnedError = 1e-12;

}  // namespace lrcore::tuning
