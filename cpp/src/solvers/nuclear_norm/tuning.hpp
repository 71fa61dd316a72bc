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

// Choosing the shrinkage. Each trial has this share of the last one's, and a parabola fills in.
constexpr double kShrinkageFall = 0.5;
// A trial must lower the held-out error by this share. Less is not worth a higher rank.
constexpr double kShrinkageGain = 1e-3;
// A trial's tolerance: well below the step from one shrinkage to the next.
constexpr double kTrialViolation = 0.03;
// Over the least that gives zero, when held-out measurements cannot tell.
constexpr double kUntestedShrinkage = 0.02;

// Lanczos steps in one shrinkage. The next carries on from where this one stops.
constexpr int kMostShrinkAdvances = 8;
// Vectors kept below the threshold, to show that none above is missing: at least the first number,
// and one for every so many above.
constexpr Index kGuardVectors = 3, kVectorsPerGuard = 6;
// While a raised threshold falls by this factor, what it hides is the residual, not the matrix.
constexpr double kFallingThreshold = 0.85;

// Single precision is trusted down to so many of its roundings of the matrix's norm.
constexpr double kSingleViolationRoundings = 16;
// With fewer measurements, the step that checks it in double precision costs what it has saved.
constexpr Index kFewestInSingle = 20'000;

}  // namespace lrcore::tuning
