// The constants of damped variable projection, and of its search for the global minimum.
#pragma once

#include "solvers/engine/tuning.hpp"

namespace lrcore::tuning {

// Levenberg and Marquardt's damping, relative to each component's curvature. It changes by the
// usual factor, between where it is lost in rounding and where a step no longer moves anything.
constexpr double kFirstDamping = 1e-2, kDampingFactor = 10, kLeastDamping = 1e-13,
                 kMostDamping = 1e6;
// One small decrease may come from heavy damping alone.
constexpr int kFlatSteps = 2;

// The share of f below which a step shows that the fit has settled under its ridge. A stage of
// growth need not wait as long as a ridge that fades.
constexpr double kSettledInStage = 0.03, kSettledUnderRidge = 0.01;
// Below this share the ridge changes nothing, and is dropped.
constexpr double kLeastRidgeShare = 1e-3;
// Floors that keep a squared singular value or a pivot positive: by rounding, and outright.
constexpr double kRelativeFloor = 1e-16, kPivotFloor = 1e-14, kAbsoluteFloor = 1e-100;
// Over its trace: lifts a short line's singular matrix clear of rounding.
constexpr double kShortLineRidge = 1e-11;
// An observation that its row fits exactly still counts for this much in the preconditioner.
constexpr double kLeastFreedom = 1e-3;

// Forming H is weighed against the products of a typical iterative solve. Cholesky's multiply-adds
// run at several times the speed of the mask's, hence its divisor. Beyond the side, H leaves the
// cache.
constexpr double kProductsPerSolve = 300, kCholeskyDivisor = 30, kLongestExplicitSide = 2000;
// The outer iteration makes up for a rough solution. The accuracy is on the squared residual.
constexpr double kInnerAccuracy = 1e-3;
constexpr int kMostInnerSteps = 200;

// A narrow valley can take many steps with little to show.
constexpr Patience kValleyPatience{100, 1e-3};
constexpr Patience kGrowthStagePatience{10, 0.1};
// Near the limit of recovery only the residual's first singular pair can be trusted. So a stage
// adds one component, and one more for every so many.
constexpr Index kGrowthStride = 10;
// Starts that are tried by default, unless the least residual repeats to the second number.
constexpr Index kMostStarts = 10;
constexpr double kSameMinimum = 1e-6;
// A row with this many times its share of an orthonormal basis has run away. The largest hide the
// others, so finding them takes a few passes, and the cure a few rounds.
constexpr double kRunawayLeverage = 5;
constexpr int kRunawayPasses = 3, kRunawayRounds = 4;

}  // namespace lrcore::tuning
