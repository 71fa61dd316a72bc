// The constants of the methods that step, and then project on the matrices of a rank.
#pragma once

#include "solvers/engine/tuning.hpp"

namespace lrcore::tuning {

// Power steps that stand in for an exact truncated SVD, from the last iterate's vectors. SVP and
// NIHT need four to follow their papers' iteration counts; TARM's input changes less.
constexpr int kPowerSteps = 4, kTarmPowerSteps = 2;

// SVP's step, over 1 / gain: the published 1 / (1 + delta) at delta = 1/3.
constexpr double kSvpStep = 0.75;
// A step that raises the residual by more than the first share is shortened by the second factor,
// up to so many times that it has become nothing.
constexpr double kSvpRise = 1e-5, kSvpBacktrack = 0.6;
constexpr int kSvpBacktracks = 40;

// TARM does not minimise |e|^2, so near its fixed point that changes to first order. It is at rest
// at the root of the least decrease, over this.
constexpr double kTarmRestDivisor = 30;
// Beyond this divergence Z is nearly all of R, and there is nothing to subtract.
constexpr double kTarmHighestDivergence = 0.9;
// On a mask the divergence formula fails. This is the authors' multiple of the tangent share.
constexpr double kTarmMaskDivergence = 1.3;
// The weights of past Z's fall by about alpha per iteration, so only the latest few are kept.
constexpr std::size_t kTarmTerms = 4;
// Rows whose spread is this many times a Gaussian operator's break TARM's theory, and are whitened.
constexpr double kTarmUnevenRows = 1.25;
// That whitening is as accurate as a step needs at this share of its squared gradient.
constexpr double kWhiteningAccuracy = 1e-5;
constexpr int kMostWhiteningSteps = 50;
// Rows are orthonormal if their spread is 1 to so many roundings. Fewer rows than the second number
// could show that by chance.
constexpr double kOrthonormalRoundings = 64;
constexpr Index kFewestProvingRows = 64;

// At the right rank these methods gain a digit in well under so many iterations.
constexpr Patience kProjectedPause{25, 0.9};
// If descent from TARM's best iterate gets below this share of its residual, TARM was not circling
// a minimum. A nearby one is found within the patience.
constexpr double kCirclingResidual = 0.75;
constexpr Patience kCirclingPatience{60, 0.01};

// Between two growths, iSVD ends as soon as it slows down.
constexpr Patience kIsvdStagePatience{2, 0.02};
// With no ridge, rows that have few observations drift for ever, and gain next to nothing. So its
// least decrease is this many times the tolerance.
constexpr double kIsvdDecreaseRatio = 1e3;

}  // namespace lrcore::tuning
