// The constants of stopping and starting. A decrease is a share of |e|^2.
#pragma once

#include <limits>

#include "lrcore/index.hpp"

namespace lrcore {

// A method has stalled when so many iterations have not lowered its residual by this share. The
// default outlasts the longest plateau from which a method has been seen to recover.
struct Patience {
  Index iterations = 500;
  double fall = 0;

  // Whether a stall is an expected answer, as in a trial, rather than a failure.
  bool gives_up_early() const { return fall > 0; }
  bool is_limited() const { return iterations < std::numeric_limits<Index>::max(); }
};

// For a method whose residual need not fall, so that only its own test ends a run.
inline constexpr Patience kEndless{std::numeric_limits<Index>::max()};

namespace tuning {

// Zero has relative residual 1, so this is far worse than no answer at all.
constexpr double kDivergedResidual = 1e6;
// A ridge may cost a fit some of its start's residual, but one that doubles it has lost its way.
constexpr double kWorseThanStart = 2;
// Two measurements of one relative residual, in single and in double precision, agree this well.
constexpr double kSameResidual = 1e-6;
// A trial's own patience should end it. This is the backstop.
constexpr Index kTrialIterations = 1000;
// A loose tolerance is about the residual; it must not pass a slow spell off as a minimum.
constexpr double kLoosestDecrease = 1e-6;
// A fit that only informs a decision can stop well short of a minimum.
constexpr double kRoughDecrease = 1e-4;
// In units of the working precision: the least relative residual that iterations reliably reach.
constexpr double kReachableRoundings = 16;

// One small change may be a turning point of an iteration that oscillates.
constexpr int kStillSteps = 3;
// Truncated SVDs add to the rounding of the residual itself, by about this factor in its square.
constexpr double kSvdRoundings = 64;
// What a gradient step may still remove at a stationary point of a method that minimises |e|^2.
constexpr double kRemovableAtMinimum = 1e-3;
// The same for a method whose fixed point, under noise, lies beside a minimum. With too few
// observations it can also rest far from any, and a step would then remove a third or more.
constexpr double kRemovableBesideMinimum = 0.06;

// A start this far below the data's size says nothing, and would cost iterations to grow.
constexpr double kNegligibleStart = 1e-6;

}  // namespace tuning

}  // namespace lrcore
