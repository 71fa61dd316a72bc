// The constants of the solvers for data with outliers. Q is the lower quartile of |E|.
#pragma once

#include "solvers/engine/tuning.hpp"

namespace lrcore::tuning {

// The threshold of Huber's loss.

// The first, over Q: about two and a half deviations of Gaussian data, so that few are clipped.
constexpr double kFirstThreshold = 8;
// Later ones, over the worst line's error or Q. A lower one would leave that line behind.
constexpr double kThresholdMargin = 2;
// The least, in units of the working precision. Typical values are near 1.
constexpr double kLeastThreshold = 1.0 / 16;
// Steps in which the default may undo a learned threshold that fell too far.
constexpr Index kRecoverySteps = 2;
// Under Gaussian noise the threshold settles at 0.64 deviations, so an outlier is beyond five.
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

// Training. Over the truth's norm: an error this small is rounding, and not worth learning from.
constexpr double kLeastLearnedError = 1e-12;

}  // namespace lrcore::tuning
