// The constants of `locate`.
#pragma once

#include "solvers/engine/tuning.hpp"

namespace lrcore::tuning {

// The start.

// For each axis and one more. Each costs a search of the graph, and descent undoes what more gain.
constexpr Index kLandmarksPerAxis = 6;
// Of the landmarks' Gram matrix: an eigenvalue below this share is rounding.
constexpr double kLeastAxis = 1e-12;
// Of the mean distance. Points that start in one place, or one plane, would never leave it.
constexpr double kJitter = 1e-3;

// A side is plainly wrong if it has so many times the stress of the other.
constexpr double kClearSide = 4;

// Descent.

// More moves cost more than the steps that they save.
constexpr std::size_t kRememberedMoves = 6;
// A step that has been halved this often is lost in rounding.
constexpr int kMostHalvings = 20;

// Repairs.

// Over the mean: a point with less stress than this on its edges is not worth moving.
constexpr double kSuspectStress = 1.5;
// Steps from a guess, and the share of the point's stress that they must get below. A smaller gain
// could be the same minimum, which rough descent had not quite reached.
constexpr int kRelocationSteps = 5;
constexpr double kRelocationGain = 0.8;
// A moved point may free its neighbours, but seldom for long.
constexpr int kMostRelocations = 8;
// Of the mean distance: how far points are scattered along the extra axis.
constexpr double kLift = 0.3;
// A fold swings back early. After that the extra axis only fits noise.
constexpr double kLiftedDecrease = 1e-3;
// A lift that leaves less than this share of the stress has undone a fold, and there may be more.
constexpr double kUnfoldingGain = 0.95;
constexpr int kMostLifts = 4;

// Weights.

// Of the mean distance. The error changes little between these. Below the last, the shortest edges
// would be fitted exactly, and so seem to deserve it.
constexpr double kErrorOffsets[] = {2, 0.6, 0.2, 0.05};
// The first misfits come from even weights, and overstate the errors of short edges.
constexpr int kWeightRounds = 2;
// So many tell those offsets apart.
constexpr Index kEnoughMisfits = 4000;

// Seeds may fall in a small part that hangs on the rest, but seldom so often.
constexpr Index kSeedAttempts = 8;

}  // namespace lrcore::tuning
