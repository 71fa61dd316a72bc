// The constants of the factor model.
#pragma once

#include "solvers/bayes/tuning.hpp"

namespace lrcore {

// A run of sweeps ends once one moves the fit by less than this share of the residual.
struct Settling {
  double tolerance;
  Index most_sweeps = std::numeric_limits<Index>::max();
};

// How long a stage of growth lasts, and the share to which the noise is cut for the first
// components and for later ones. Otherwise it would explain them away before they had formed.
struct Growth {
  Settling stage;
  double first_cut, later_cut;
};

}  // namespace lrcore

namespace lrcore::tuning {

// Smooth series with long gaps take thousands of sweeps to settle, which a sketch has no need of.
constexpr Index kSketchSweeps = 60;

// Noise. A short row's is hard to tell from its factors, so rows are pooled more than columns. Both
// are the least weights of the pooled value, in observations.
constexpr double kRowNoiseWeight = 30, kColNoiseWeight = 2;
// Lines are never taken to differ by less than this relative variance.
constexpr double kLeastNoiseSpread = 2e-3;
// The columns' pooled value is at most so many times their median.
constexpr double kPooledOverMedian = 2;
// A new row's factors and its noise depend on each other, but only weakly.
constexpr int kFoldInRounds = 4;
// The floor of weighted noise stays within this factor of 1. That keeps the lines' systems within
// single precision, and leaves it a way back.
constexpr double kFloorRange = 1e6;
// Of updates to the floor, per sweep. Together they cost less than predicting their sample.
constexpr int kFloorRounds = 10;

// Priors.

// A chain's correlation is believed from the first value on. It is capped, since the chain's
// precision grows without bound.
constexpr double kWeakestCorrelation = 0.3, kStrongestCorrelation = 0.98;
// So many of the mask's singular vectors are features.
constexpr Index kMaskDirections = 32;
// The test of whether to try them looks at so many rows. It must be so many standard errors above
// chance, since a trial costs as much as the fit.
constexpr Index kMaskTestRows = 1000;
constexpr double kMaskTestErrors = 8;

// Diagonal covariances.

// Mean-field theory adds all of the other side's variance to a line's ridge. That keeps out noise,
// but on a decaying spectrum it also kills weak components that would lower the error. A trial with
// this share of it tells the two apart.
constexpr double kLenientRidge = 0.5;
// MacKay's rule may move a prior variance by this factor beyond the plain one, but not to zero at
// once.
constexpr double kFastestPriorChange = 4;

// Where full covariances pay. Costs are multiply-adds per sweep, of which a second has about 1e10.

// Up to this shorter side they cost little more, and a short line's factors are strongly
// correlated.
constexpr Index kNarrowTable = 32;
// Otherwise they finish a fit if nobody would notice; or if half of the table is observed, so that
// its gaps are few and seldom random; or, within the third cost, if the diagonal loses so many
// nats.
constexpr double kTrivialCost = 2e7, kDenseTableCost = 1e9, kMostFullCost = 6e9,
                 kDiagonalLoss = 0.08;
// Components are then offered again at a trivial cost; or at ten times that, if full covariances
// lowered the held-out error by this share.
constexpr double kHeldBack = 0.01;

// Components.

// Diagonal sweeps rotate and prune as they go, so their stages are short, and need little help.
constexpr Growth kDiagonalGrowth{{0.02, 10}, 0.5, 0.7};
// Full ones are three reviews long. Components that the diagonal rejected need a deeper cut.
constexpr Growth kNarrowGrowth{{0.01, 24}, 0.3, 0.5}, kFullGrowth{{0.01, 24}, 0.3, 0.2};
// From high noise, a few rows cannot show that they follow a rule exactly. From low noise they can.
constexpr Growth kTinyGrowth{{0.01, 24}, 0.01, 0.5};
// With full covariances: sweeps for which the cut is held, and between looks at what has shrunk
// away.
constexpr Index kFormingSweeps = 3, kReviewPeriod = 8;
// A new component's posterior variance, over its prior one.
constexpr double kNewUncertainty = 0.1;
// The fewest that are offered, which fill a cache line. After some have gone, it is a third.
constexpr Index kLeastGrowth = 12;
// A sketch stops growing below this gain. Weaker components are mostly the series' own courses.
constexpr double kSketchGain = 0.05;
// Over the weakest variance that noise lets through: a component below this is shrinking away.
constexpr double kPrunedShare = 0.03;
// Sweeps are power steps too, so a few will do for a start.
constexpr int kResidualPowerSteps = 3;
// If the first of their squared values is within this factor of the last, the residual is noise.
constexpr double kFlatSpectrum = 1.15;

}  // namespace lrcore::tuning
