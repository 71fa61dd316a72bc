// The constants of the solvers that shrink singular values.
#pragma once

#include "solvers/engine/tuning.hpp"

namespace lrcore::tuning {

// The first step, over 1 / gain. That would be exact for a mask that sampled every direction
// evenly.
constexpr double kFirstShrinkageStep = 0.8;
// soft_impute's step lengthens slowly, and keeps a margin below the longest that the last showed
// safe.
constexpr double kStepGrowth = 1.1, kStepMargin = 0.9;
// svt's keeps a wider one, since it does not take back a step that was too long.
constexpr double kDualStepMargin = 0.7;
// A shrinkage need only be accurate to a share of the last move, or for svt of the present error.
constexpr double kMoveAccuracy = 0.2, kErrorAccuracy = 0.05;
// In units of the working precision: the rounding of a move.
constexpr double kMoveRoundings = 32;
// svt's default threshold, over the largest singular value: the nuclear norm then dominates.
constexpr double kDefaultThreshold = 5;

// Lanczos steps in one shrinkage. The next carries on from where this one stops.
constexpr int kMostShrinkAdvances = 8;
// Vectors kept below the threshold, to show that none above is missing: at least the first number,
// and one for every so many above.
constexpr Index kGuardVectors = 3, kVectorsPerGuard = 6;
// While a raised threshold falls by this factor, what it hides is the residual, not the matrix.
constexpr double kFallingThreshold = 0.85;

}  // namespace lrcore::tuning
