// ADMiRA's constants. A decrease is the share of |e|^2 that a step removes.
#pragma once

#include "solvers/engine/tuning.hpp"

namespace lrcore::tuning {

// The published iteration converges linearly or not at all, so little patience is needed.
constexpr Patience kPublishedPatience{5, 0.01};
// Under noise its atoms change at every step, and |e|^2 with them by up to this share.
constexpr double kPublishedRest = 0.01;

// Rounds of conjugate gradients.

// A round must repay its preconditioner. Restarts cost most where convergence is slow, so slow
// rounds lengthen, up to where the preconditioner has gone stale.
constexpr Index kShortestRound = 10, kLongestRound = 40;
constexpr double kRoundGrowth = 1.5;
// What the shortest round leaves of |e|^2 when all is well: it halves the residual.
constexpr double kGoodRound = 0.25;
// Below this decrease, the missing components dominate the residual, and atoms can be found in it.
constexpr double kTimeToGrow = 0.05;
// Below this, the fit has settled under its ridge. It is also the least gain worth an exchange.
constexpr double kSettled = 1e-3;
// Over |e|: a component that the ridge has driven this low will not come back by gradient steps.
constexpr double kDeadComponent = 1e-4;
// In units of the working precision, over the fit's norm: likewise for one lost in rounding.
constexpr double kDeadRoundings = 4;
// Each pruning of spiky components is a setback, so the stages of one fit share this many.
constexpr int kPrunings = 4;

// Over-relaxed sweeps.

// Beyond this predicted rate per plain sweep, conjugate gradients are faster.
constexpr double kSlowestSweepRate = 0.7;
// Over |e|: a weaker component makes the rows' systems too ill-conditioned for single precision.
constexpr double kWeakestSwept = 1e-2;
// The lines' counts scatter, which raises the best omega - 1 above the law's.
constexpr double kOmegaMargin = 1.3;
// What a sweep may leave of |e|^2 and still beat gradient steps; and the same with stale matrices.
constexpr double kFastSweep = 0.5, kHopefulSweep = 0.8;
// The rows' matrices are formed again when the relative residual has fallen by this much. Above the
// second, a rank, that costs more passes and waits in proportion.
constexpr double kStaleAfter = 0.15, kCheapRefreshRank = 10;

// The heavy ball, and the leap to a high rank.

// How far the largest curvature may reach, over the law's spread. A finite mask and a rough fit
// both exceed that, and the steps would then diverge.
constexpr double kCurvatureMargin = 1.1;
// What a step may leave of |e|^2 however full the mask. A rough fit is slower than the law.
constexpr double kAlwaysFastBall = 0.25;
// Over the noise edge. With none, a rough start can overshoot; with 1, it takes a step or two more.
constexpr double kGramDamping = 0.3;
// Over the weakest component: a change in the damping that is worth new inverses.
constexpr double kStaleDamping = 0.01;
// A third power step, or more spare vectors, would cost as much as the sweep that it saves.
constexpr int kLeapPowerSteps = 2;
constexpr Index kTermsPerSpare = 16;
// A leap needs this share of its terms above the sampling error, and above the second times the
// strongest. The steps would lose weaker ones.
constexpr double kClearShare = 0.85, kWeakestLeapt = 0.1;
// Over the noise edge. A component that only fits the residual grows to about twice it.
constexpr double kClearAfterLeap = 3;

// What single precision can be trusted to reach, with room to spare for ill-conditioning.
constexpr double kSingleResidual = 3e-6, kSingleDecrease = 1e-8;

// Stopping at the noise. The statistical error is the change in the fitted values that the noise
// causes: its square is the noise's variance times the unknowns.

// A sweep or a step that moves the fit by less than these shares of it can add little to it. Sweeps
// count only while each is a fraction of the last; steps may have a long tail.
constexpr double kSettledSweep = 0.1, kSettledStep = 0.02;
// Spare components go on fitting the noise for hundreds of steps, and only make the error worse.
constexpr double kSettledWithSpare = 0.1;
// |e|^2 over the weakest component's measured square. Below 1 no exchange can gain; the rest is
// room for a component that the operator sees unevenly.
constexpr double kBeyondExchange = 0.25;
// With fewer measurements per unknown, a slow spell on exact data could pass for noise.
constexpr double kWellDetermined = 2.5;
// Above this relative residual, single precision's rounding is under a thousandth of the noise.
constexpr double kAboveSingleRounding = 1e-3;

// A whole matrix's singular triplets are found to this accuracy, or to rounding; and those that
// only show where the noise begins, to the second.
constexpr double kTripletAccuracy = 1e-10, kEdgeAccuracy = 1e-2;
constexpr int kMostTripletAdvances = 200;
// The last singular values of noise are tiny, and make any before them look like signal. So unless
// it is exact, a rank is at most this share of the shorter side.
constexpr double kMostNoisyShare = 0.6;

// Weights.

// From one stage to the next the floor falls so many times, which a warm start takes in its stride.
constexpr double kFloorStep = 100;
// A rough fit is repeated if it has lowered the floor so many times.
constexpr double kFloorWorthARefit = 10;

// Positive semidefinite fits.

// The held-out error is within about a per cent of its least on a path that falls by this factor.
constexpr double kRidgeStep = 0.6;
// A component's weight is half the ridge at so many times the least size that the ridge admits. A
// longer reach suits a decaying spectrum, and a shorter one a few components in noise.
constexpr double kRidgeReach = 4;
// Over the ridge: an atom that is pulled no harder than the first would be too small to matter, and
// a component below the second is dying.
constexpr double kPsdClearance = 1.05, kDeadEigenvalue = 0.02;
// The error of |F_i|^2 has this many times the variance of that of F_i . F_j.
constexpr double kDiagonalVariance = 2;
// A stride of atoms is half the rank, or at least so many.
constexpr Index kLeastPsdStride = 8;
// Steps before the axes and the weights are renewed.
constexpr Index kPsdRound = 15;
// Of the squared error of predictions. The last fit stops where the stages did: further on it would
// follow the noise more closely than the stage that was judged.
constexpr double kPsdDecrease = 3e-5;
// A lower ridge must win by so many standard errors, since too low a one does the more harm.
constexpr double kStandardErrors = 0.5;
// From a start, the ridge is the first share of the noise edge: all of it would sustain a residual
// of its own making. It is settled once a round leaves more than the second share of it.
constexpr double kResumedRidge = 0.25, kSettledRidge = 0.9;
// With fewer pairs none can be held out, nor the diagonal spared. With fewer than the second, a few
// hundred held-out errors can mislead, and a second path costs nothing.
constexpr Index kFewestPairs = 20, kFewToJudgeBy = 3000;

// Intensities.

// The start weighs an intensity y by (y - u) / (y + c u). A smaller c gives a better start, but
// stretches the spectrum, so that Lanczos takes longer.
constexpr double kSpectralBound = 0.5;
// Over the root mean square of those weights: a shift that puts the positive eigenvalues first.
constexpr double kSpectralShift = 2;
// Over that shift. The start is itself tens of degrees from the answer.
constexpr double kSpectralAccuracy = 0.02;
// Of the typical intensity: below it the first steps' weights, 1 / y, stop growing.
constexpr double kIntensityFloor = 0.2;
// Of the median weight. Weights that follow the brightness stay above it, and those that mark a
// broken measurement fall far below.
constexpr double kTrustedWeight = 0.01;
// Rounding builds up in an image that is moved along, so it is formed anew this often.
constexpr Index kStepsPerImage = 20;
// Of the sum of the magnitudes. Noise makes few intensities negative.
constexpr double kPositiveShare = 0.9;

// Trials.

// A trial that must get through a slow spell stops later than a rough fit does.
constexpr double kPatientDecrease = 1e-5;
// Between two growths, a fit ends as soon as it slows down.
constexpr Patience kStagePatience{4, 0.02};
// No fit to noise can lower its residual to this share, so one that does has left a false minimum.
constexpr double kCollapse = 0.05;
// A residual that the ridge alone sustains falls at once without it.
constexpr Patience kNoRidgePatience{8, 0.1};
// The way round a local minimum is longer.
constexpr Patience kDetourPatience{30, 0.2};
// What a detour must leave of the residual, at both ranks, to be more than a fit to noise.
constexpr double kDetourGain = 0.5;

}  // namespace lrcore::tuning
